// The demo's county and its traffic, through the API and the journal.
import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { eventually } from "./support/desk.js";
import { startCounty, startGateway, temporaryFile } from "./support/gateway.js";
import { clip, startRadio } from "./support/radio.js";

const [TAKEN, IDLE] = [2, 5];

const json = async (gateway, path) => (await gateway.ask("dispatch2", path)).json();
/** The newest entries of one kind, the oldest first. */
const entries = async (gateway, kind) => (await json(gateway, `/api/history?kind=${kind}`)).records.reverse();
const userOf = (id) => decodeURIComponent(/^sip:(.*)@/.exec(id)[1]);

async function start(t, starter, ...flags) {
  const gateway = await starter(...flags);
  t.after(gateway.stop);
  return gateway;
}

test("the county has 24 prearranged talkgroups, each of one agency, and only dispatch1 starts on them", async (t) => {
  const gateway = await start(t, startGateway, "--no-radios");
  const { units } = await json(gateway, "/api/directory");
  const radios = units.filter((unit) => unit.role === "radio");
  const groups = [...new Set(radios.flatMap((unit) => unit.groups))].filter((name) => name !== "command").sort();
  assert.equal(radios.length, 61);
  assert.equal(groups.length, 24);
  assert.ok(groups.includes("Fire Ops 2") && groups.includes("Fire Ops 10"));
  for (const name of groups) {
    const members = radios.filter((unit) => unit.groups.includes(name));
    assert.ok(members.length >= 3 && members.every((unit) => name.toLowerCase().startsWith(unit.attributes.agency[0])), name);
  }
  assert.deepEqual(radios.filter((unit) => unit.groups[0] === "fire-north").map((unit) => userOf(unit.id)), ["engine1", "engine5", "engine9", "ladder1", "ladder5", "rescue4"]);

  const affiliations = async (user) => {
    const profile = await (await gateway.ask(user, "/api/user-profile")).text();
    return (/<ImplicitAffiliations[^]*<\/ImplicitAffiliations>/.exec(profile)?.[0].match(/sip:[^<]+/g) ?? []).map(userOf).sort();
  };
  assert.deepEqual(await affiliations("dispatch1"), groups.map((name) => name.toLowerCase()).sort());
  assert.deepEqual(await affiliations("dispatch2"), []);
});

test("radios call and reply on their own talkgroups, most stay available, and the flags turn it off", async (t) => {
  const roster = temporaryFile("own.csv", "id,name,role,agency,groups\ndispatch2,Desk,dispatcher\na,A,radio,fire,ops\nb,B,radio,fire,ops\n");
  const quiet = [await start(t, startGateway), await start(t, startCounty, "--roster", roster), await start(t, startCounty, "--no-radios")];
  const gateway = await start(t, startCounty);
  const { units } = await json(gateway, "/api/directory");

  let mostBusy = 0;
  const ended = await eventually(async () => {
    await sleep(500);
    const { changes } = await json(gateway, "/api/presence?since=0");
    mostBusy = Math.max(mostBusy, changes.filter(([, presence]) => presence === "in-call").length);
    const calls = await entries(gateway, "call-ended");
    assert.ok(calls.length >= 4);
    return calls;
  }, 120);
  assert.ok(mostBusy >= 2 && mostBusy < 28, `${mostBusy} of 56 radios were busy`);

  const speech = await entries(gateway, "transmission");
  for (const { incident, other: group } of ended) {
    const turns = speech.filter((entry) => entry.incident === incident);
    const talkers = turns.map((entry) => units.find((unit) => unit.id === entry.unit));
    assert.ok(turns.length === 2 && talkers[0] !== talkers[1] && turns.every((entry) => entry.recorded), JSON.stringify(turns));
    assert.ok(talkers.every((unit) => unit.groups.some((name) => name.toLowerCase() === userOf(group))));
  }
  assert.ok(new Set(ended.map((entry) => entry.other)).size >= 4);
  for (const kind of ["alert-raised", "refusal"]) assert.deepEqual(await entries(gateway, kind), []);
  for (const other of quiet) assert.deepEqual(await entries(other, "transmission"), []);
});

test("a dispatcher who talks after an exchange is heard, and gets an answer", async (t) => {
  const gateway = await start(t, startCounty);
  const desk = await startRadio(t, gateway, "dispatch1");
  // This radio has no floor priority, so it waits for a call and its reply.
  await eventually(() => assert.match(desk.floor.join(), new RegExp(`${TAKEN},.*${IDLE},.*${TAKEN},.*${IDLE}$`)), 60);
  await desk.talk(clip("reply-2"));
  await eventually(async () => {
    const speech = await entries(gateway, "transmission");
    const own = speech.find((entry) => userOf(entry.unit) === "dispatch1");
    assert.ok(own && parseFloat(own.text) > 2.5, "the dispatcher was heard to the end");
    assert.ok(speech.some((entry) => entry.incident === own.incident && entry.id > own.id), "a radio answered");
  });
});
