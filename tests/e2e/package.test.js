// The packages that `cargo xtask dist` makes, around the binary under test.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { shows } from "./support/desk.js";
import { launch, temporaryFolder } from "./support/gateway.js";
import { useDesks } from "./support/stage.js";

const desks = useDesks();
const packageOf = (ending) => join(process.env.MUSTER_PACKAGES, readdirSync(process.env.MUSTER_PACKAGES).find((name) => name.endsWith(ending)));

async function runsTheDemo(t, binary) {
  const gateway = await launch([binary, "demo", "--port", "0"], temporaryFolder());
  t.after(gateway.stop);
  const desk = await desks.signIn(t, gateway, "dispatch1");
  await shows(desk.units, /[1-9]\d of/);
  await desk.callUnits("Engine 1");
  await shows(desk.tile, /Connected/);
}

test("the tarball runs the demo from an empty folder", async (t) => {
  const folder = temporaryFolder();
  execFileSync("tar", ["-xzf", packageOf(".tar.gz"), "--strip-components=1", "-C", folder]);
  assert.ok(existsSync(join(folder, "deploy/kamailio.cfg")));
  await runsTheDemo(t, join(folder, "muster"));
});

test("the program that the Debian package's unit starts runs the demo from an empty folder", async (t) => {
  const folder = temporaryFolder();
  execFileSync("dpkg-deb", ["--extract", packageOf(".deb"), folder]);
  const unit = readFileSync(join(folder, "lib/systemd/system/muster.service"), "utf8");
  assert.ok(existsSync(join(folder, /^Documentation=file:(\S+)/m.exec(unit)[1])));
  await runsTheDemo(t, join(folder, /^ExecStart=(\S+)/m.exec(unit)[1]));
});
