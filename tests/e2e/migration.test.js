// Two systems, joined by SIP over TLS.
import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import { eventually, shows } from "./support/desk.js";
import { journalIn } from "./support/gateway.js";
import { certificate, freeAddress, serve } from "./support/site.js";
import { assertIsSpeech, record, speech } from "./support/sound.js";
import { useDesks } from "./support/stage.js";

const said = speech("said", "Engine one, proceed to the warehouse on Dock Street. Smoke showing, two casualties.");
const other = speech("other", "All units stand by for a message about the weather this evening, over.");
const desks = useDesks(() => [`--use-file-for-fake-audio-capture=${said.file}`, "--ignore-certificate-errors"]);
const recordable = { bypassCSP: true, width: 1280, height: 720 };

async function twoSystems(t, { isTrusted = true } = {}) {
  const [north, south] = await Promise.all([1, 2].map(freeAddress));
  const [pem, stranger] = [certificate("systems"), certificate("stranger")];
  const files = { ...pem, "trusted.pem": (isTrusted ? pem : stranger)["cert.pem"] };
  const settings = (own, far, farDomain) => `[http]\nlisten = "${own.split(":")[0]}:0"\n[tls]\ncertificate = "cert.pem"\nkey = "key.pem"\nauthorities = "trusted.pem"
    [media]\naddress = "${own.split(":")[0]}"\nrelay_to = ["${far.split(":")[0]}"]\n[sip]\ntls = "${own}"
    [[peer]]\nrole = "partner"\naddress = "${far}"\ntransport = "tls"\ndomain = "${farDomain}"\nmay_migrate = "agency=fire"`;
  const home = "id,name,role,agency\ndispatch1,Dispatch 1,dispatcher,control\nchief,Chief,dispatcher,fire\nmedic,Medic,radio,ems";
  const away = "id,name,role,primary_id\nvisitor1,Visitor 1,dispatcher,sip:chief@north.example\nvisitor2,Visitor 2,radio,sip:medic@north.example";
  return [await serve(t, settings(north, south, "south.example"), { domain: "north.example", roster: home, files }),
    await serve(t, settings(south, north, "north.example"), { domain: "south.example", roster: away, files })];
}

test("a user migrates, a private call follows them, even after a restart, and they come home", async (t) => {
  const [primary, partner] = await twoSystems(t);
  const desk = await desks.signIn(t, primary, "dispatch1", recordable);
  const visitor = await desks.signIn(t, partner, "visitor1", recordable);
  await shows(desk.units, /Chief[^]*Migrated/);

  await desk.act("Chief", "Ring");
  await shows(visitor.tile, /dispatch1[^]*Ringing/);
  await visitor.press("Answer");
  await shows(desk.tile, /Chief[^]*Connected/);
  const heard = await record(visitor);
  await desk.hold();
  await sleep(5000);
  await desk.letGo();
  assertIsSpeech(t, await heard(), said.envelope, other.envelope);
  await visitor.hold();
  await shows(desk.tile, /Chief is talking/);
  await visitor.letGo();
  await visitor.press("End");
  await eventually(async () => assert.equal(await desk.tile.count(), 0));

  const restarted = await primary.restart();
  const later = await desks.signIn(t, restarted, "dispatch1");
  await later.act("Chief", "Connect");
  await shows(visitor.tile, /Connected/);
  await later.press("End");
  await eventually(async () => assert.equal(await visitor.tile.count(), 0));

  await desks.signIn(t, restarted, "chief");
  await shows(later.units, /Chief[^]*Available/);
  const migrations = () => journalIn(primary.data).filter(({ kind }) => kind === "migration").map(({ other, text }) => `${other} ${text}`);
  await eventually(() => assert.deepEqual(migrations(), ["sip:visitor1@south.example has migrated", "sip:visitor1@south.example is back"]));
});

test("a user whom the primary system does not let go is told so", async (t) => {
  const [, partner] = await twoSystems(t);
  const visitor = await desks.open(t, partner);
  await visitor.signIn("visitor2");
  await shows(visitor.page.getByRole("alert"), /primary system does not let them migrate/);
});

test("a partner whose certificate is not believed is not spoken to", async (t) => {
  const [, partner] = await twoSystems(t, { isTrusted: false });
  const visitor = await desks.open(t, partner);
  await visitor.signIn("visitor1");
  await shows(visitor.page.getByRole("alert"), /primary system does not answer/);
  assert.match(partner.entries().find(({ message }) => message === "cannot connect to a peer").cause, /certificate/);
});
