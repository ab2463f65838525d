// What users stored with the release opens whole in today's gateway. tests/released/README.md describes the files.
import assert from "node:assert/strict";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { eventually } from "./support/desk.js";
import { journalIn, launch, muster, temporaryFolder } from "./support/gateway.js";
import { alert } from "./support/messages.js";
import { asker, authenticate, openSip, register } from "./support/radio.js";
import { PASSWORD, certificate } from "./support/site.js";

const RELEASED = "tests/released";
const read = (file) => readFileSync(join(RELEASED, file), "utf8");
const ENTRIES = read("answers/history.jsonl").trim().split("\n").map((line) => JSON.parse(line));

/** `value` without the fields that `released` lacks, since a later release may add some. */
function narrowed(value, released) {
  if (Array.isArray(value) && Array.isArray(released)) return value.map((item, index) => narrowed(item, released[index]));
  if (value?.constructor !== Object || released?.constructor !== Object) return value;
  return Object.fromEntries(Object.keys(released).map((key) => [key, narrowed(value[key], released[key])]));
}

const assertKept = (value, released) => assert.deepEqual(narrowed(value, released), released);

/** Opening a journal may migrate it, so each test works on a copy. */
function copyOf(name) {
  const folder = temporaryFolder();
  cpSync(join(RELEASED, name), folder, { recursive: true });
  return folder;
}

async function serveIn(t, folder) {
  const gateway = await launch([process.env.MUSTER_BINARY, "serve", "--config", join(folder, "muster.toml")]);
  t.after(gateway.stop);
  return { ...gateway, password: PASSWORD };
}

const asDispatcher = async (gateway, path) => (await gateway.ask("dispatch1", path)).json();

test("the configuration and the roster of `muster init` are accepted", () => {
  const config = join(copyOf("init"), "muster.toml");
  muster("serve", "--check", "--config", config);
  assert.equal(muster("user", "list", "--config", config), "dispatch1\thas no password\n");
});

test("the configurations of a server with peers, an edge and a key service are accepted", () => {
  const folder = copyOf("site");
  for (const [name, pem] of Object.entries(certificate("released"))) writeFileSync(join(folder, name), pem);
  for (const name of ["federated.toml", "edge.toml", "key-service.toml"]) assert.equal(muster("serve", "--check", "--config", join(folder, name)), "");
});

test("every column of the roster means what it meant", () => {
  assertKept(JSON.parse(muster("roster", join(RELEASED, "site/roster.csv"))), JSON.parse(read("answers/roster.json")));
});

test("the configuration, and the documents that it names, are in force", async (t) => {
  const gateway = await serveIn(t, copyOf("site"));
  const site = await (await fetch(`${gateway.url}/config.json`)).json();
  assertKept(site, { domain: "muster.example", embed_origins: ["https://cad.muster.example"], tiles: { credit: "The county's survey" } });
  const grant = await fetch(site.token_url, { method: "POST", body: new URLSearchParams({ username: "dispatch1", password: PASSWORD }) });
  assert.equal((await grant.json()).expires_in, 1800);
  const ask = asker(await openSip(t, gateway), "engine1");
  assert.match(await ask("OPTIONS", "sip:muster.example", ["Content-Type: text/plain"], "x".repeat(32_768)), /^SIP\/2.0 513 [^]*limit is 32768/);
  assert.match(await (await gateway.ask("dispatch1", "/api/service-config")).text(), /max-no-participants>250</);
  assert.match(await (await gateway.ask("ladder1", "/api/user-profile")).text(), /PrivateCallURI[^]*sip:engine2@muster.example/);
});

test("the master secret gives the same keys", async (t) => {
  const { community } = await asDispatcher(await serveIn(t, copyOf("site")), "/api/keys");
  assertKept(community, JSON.parse(read("answers/community.json")));
});

// Any of these may be the first to open the journal after an upgrade.
test("the commands read the journal's entries, users and kiosks", () => {
  assertKept(journalIn(join(copyOf("site"), "data")), ENTRIES);
  assert.match(muster("position", "list", "--data", join(copyOf("site"), "data")), /^wall screen\tdispatch2\t20\S+\n$/);
  assert.match(muster("user", "list", "--config", join(copyOf("site"), "muster.toml")),
    /^dispatch1\thas a password\ndispatch2\thas no password\nengine1\thas a password\nengine2\tdisabled\n/);
});

test("passwords and the kiosk's credential sign in, and the disabled user does not", async (t) => {
  const gateway = await serveIn(t, copyOf("site"));
  const { user, key } = JSON.parse(read("browser/muster.position.json"));
  const signsIn = async (name, password) => {
    const registration = await authenticate(asker(await openSip(t, gateway), name), name, password);
    return [registration.startsWith("SIP/2.0 200"), Boolean(await gateway.token(name, password))];
  };
  assert.deepEqual(await signsIn("dispatch1", PASSWORD), [true, true]);
  assert.deepEqual(await signsIn(user, key), [true, true]);
  assert.deepEqual(await signsIn("engine2", PASSWORD), [false, false]);
});

test("entries, speech, the open alert and the waiting call-back are there at the first start, and at the next", async (t) => {
  const folder = copyOf("site");
  const recorded = ENTRIES.find((entry) => entry.recorded);
  for (const start of ["first", "next"]) {
    await t.test(`the ${start} start`, async (t) => {
      const gateway = await serveIn(t, folder);
      const { records } = await asDispatcher(gateway, "/api/history");
      assertKept(records.toReversed().slice(0, ENTRIES.length), ENTRIES);
      const speech = await gateway.ask("dispatch1", `/api/recordings/${recorded.id}`);
      assert.ok(Buffer.from(await speech.arrayBuffer()).equals(readFileSync(join(RELEASED, "answers/recording.wav"))), "the speech is the same");

      const { room } = await asDispatcher(gateway, "/api/presence");
      assertKept(room.acknowledgements, [{ sender: "sip:engine1@muster.example", by: "sip:dispatch1@muster.example" }]);
      const socket = await openSip(t, gateway);
      const received = [];
      socket.on("message", (message) => received.push(String(message)));
      await register(socket, gateway, "dispatch1");
      const isTold = (...facts) => received.some((message) => message.startsWith("MESSAGE") && facts.every((fact) => message.includes(fact)));
      await eventually(() => {
        assert.ok(isTold("adhoc-alert-ind>true<", "sip:engine1@muster.example", "Roof collapse", "CurrentCoordinate"), received.join("\n"));
        assert.ok(isTold("private-call-call-back-request", "sip:medic1@muster.example", ">high<"), received.join("\n"));
      });
    });
  }
});

test("the journal takes new entries, and the open alert keeps its incident", async (t) => {
  const folder = copyOf("site");
  const gateway = await serveIn(t, folder);
  const ask = await register(await openSip(t, gateway), gateway, "engine1");
  assert.match(await ask(...alert()), /^SIP\/2.0 200 /);
  const { incident } = ENTRIES.find((entry) => entry.kind === "alert-raised");
  await eventually(() => {
    const added = journalIn(join(folder, "data")).filter((entry) => entry.id > ENTRIES.at(-1).id);
    assertKept(added.find((entry) => entry.kind === "alert-raised"), { incident, unit: "sip:engine1@muster.example" });
  });
});
