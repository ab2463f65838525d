import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import { button, eventually, fallsSilent, isFocused, shows, sounds } from "./support/desk.js";
import { amrFile, clip, startRadio } from "./support/radio.js";
import { assertIsSpeech, decodeWithSox, envelope, record, speech } from "./support/sound.js";
import { useBrowser } from "./support/stage.js";

const said = speech("said", "Engine one, proceed to the warehouse on Dock Street. Smoke showing, two casualties.");
const other = speech("other", "All units stand by for a message about the weather this evening, over.");
const stage = useBrowser(() => [`--use-file-for-fake-audio-capture=${said.file}`]);
const recordable = { bypassCSP: true, width: 1280, height: 720 };
const hasTiles = (desk, count) => eventually(async () => assert.equal(await desk.tile.count(), count));

async function twoDesks(t, ...flags) {
  const { signIn, gateway } = await stage(t, ...flags);
  return [await signIn("dispatch1", recordable), await signIn("dispatch2", recordable), gateway];
}

test("a private call rings until it is answered, carries speech, and ends for both", async (t) => {
  const [first, second] = await twoDesks(t, "--no-radios");
  await first.act("Dispatch 2", "Ring");
  await shows(second.tile, /Dispatch 1[^]*Ringing/);
  await shows(second.log, /Incoming private call: Dispatch 1/);
  await sounds(second);
  await second.screenshot("ringing");
  await second.press("Answer");
  await shows(first.tile, /Dispatch 2[^]*Connected/);
  await shows(first.panel, /Private · answered by hand/);
  await fallsSilent(second);

  const heard = await record(second);
  await first.hold();
  await shows(second.tile, /Dispatch 1 is talking/);
  await sleep(5000);
  await first.letGo();
  assertIsSpeech(t, await heard(), said.envelope, other.envelope);
  await second.press("End");
  await shows(first.log, /The other party ended the call: Dispatch 2/);
});

test("in a full-duplex call a tap latches Talk, and each desk hears the other at once", async (t) => {
  const desks = (await twoDesks(t, "--no-radios")).slice(0, 2);
  await desks[0].act("Dispatch 2", "Connect", "Full duplex");
  for (const desk of desks) {
    await shows(desk.tile, /Connected/);
    await desk.press("Talk", desk.tile);
    await shows(desk.panel, /full duplex/);
  }
  await shows(desks[0].tile, /You are talking, latched · Dispatch 2 is talking/);
  const recordings = await Promise.all(desks.map((desk) => record(desk)));
  await sleep(5000);
  for (const heard of recordings) assertIsSpeech(t, await heard(), said.envelope, other.envelope);
  await desks[1].page.keyboard.press("Escape");
  await shows(desks[0].tile, /You are talking, latched\n/);
});

test("a radio written apart from the product is called privately on demand, and speaks", async (t) => {
  const { signIn, gateway } = await stage(t, "--no-radios");
  const radio = await startRadio(t, gateway, "engine2");
  const desk = await signIn("dispatch1", recordable);
  await desk.act("Engine 2", "Ring", "On demand");
  await shows(desk.tile, /Connected/);
  const heard = await record(desk);
  await radio.talk(clip("distress"));
  assertIsSpeech(t, await heard(), envelope(decodeWithSox(amrFile(clip("distress")))), other.envelope);
});

test("a refused private call says why, in either way of making it", async (t) => {
  const desk = await (await stage(t)).signIn("dispatch1");
  await desk.act("Engine 10", "Ring");
  await shows(desk.log, /Call failed[^]*Next: [^]*110 user declined the call invitation/);
  await desk.act("Trainee 1", "Ring", "On demand");
  await shows(desk.log, /SIP 403 Forbidden\s+127 user not authorised to be called in private call/);
});

test("first to answer rings all, and the others are told that someone was quicker", async (t) => {
  const [first, second] = await twoDesks(t);
  await first.page.getByText("Options").click();
  await first.page.getByLabel("First to answer").check();
  await first.callUnits("Dispatch 2", "Engine 3");
  await shows(second.tile, /Ringing/);
  await second.select(second.tile);
  await shows(second.panel, /First to answer/);
  await shows(first.tile, /^Engine 3[^]*Connected/);
  await shows(second.log, /Someone else answered first: Dispatch 1/);
  await fallsSilent(second);
  await first.press("End");

  await first.errand(/rings every desk/);
  await shows(first.tile, /Ringing/);
  await second.press("Answer");
  await shows(first.log, /Someone else answered first/);
  await shows(second.tile, /Connected[^]*\(simulated\) is talking/);
});

test("call-backs wait by urgency, and one press returns one and clears it", async (t) => {
  const desk = await (await stage(t)).signIn("dispatch1");
  const queue = desk.page.getByRole("region", { name: "Call-backs" });
  await desk.errand(/urgency normal/);
  await shows(queue, /Engine 2/);
  await desk.errand(/urgency high/);
  await shows(queue, /Engine 3\s+simulated\s+High[^]*Engine 2\s+simulated\s+Normal/);
  await button(queue, "Return").first().click();
  await shows(desk.tile, /Engine 3[^]*Connected/);
  await shows(queue, /1 waiting\s+Engine 2/);
  await desk.press("End");

  const actions = await desk.act("Engine 4", "High");
  await shows(actions, /They have your request/);
  await shows(desk.tile, /Engine 4[^]*Ringing/);
  await desk.press("Answer");
  await shows(await desk.act("Engine 4"), /Ask for a call-back/);
});

test("an emergency private call sounds its alert, and the desk takes it back to normal", async (t) => {
  const desk = await (await stage(t)).signIn("dispatch1");
  await desk.errand(/reaches you in an emergency/);
  await shows(desk.alerts, /Emergency: Engine 1[^]*sent to you alone/);
  await shows(desk.tile, /Emergency\s+Connected/);
  await desk.press("Call sender");
  await shows(desk.panel, /^Engine 1[^]*Emergency\s+Private/);
  await shows(desk.alerts, /Acknowledged/);
  await desk.press("Cancel emergency");
  await shows(desk.log, /Back to normal: Engine 1/);
  await desk.clear();
  await shows(desk.alerts, /None open/);
  assert.equal(await desk.tile.count(), 1);
});

test("a call is transferred with and without an announcement, and a radio transfers the desk", async (t) => {
  const [first, second] = await twoDesks(t);
  await first.act("Engine 4", "Connect");
  await shows(first.tile, /Connected/);
  await first.act("Dispatch 2", "Announce first");
  await second.select(second.tile);
  await shows(second.panel, /Dispatch 1[^]*announces a transfer/);
  await first.press("Put Engine 4 through");
  await hasTiles(first, 0);
  await shows(second.tile, /Engine 4[^]*Connected/);
  await second.select(second.tile);
  await shows(second.panel, /^Engine 4[^]*transferred/);

  await second.act("Engine 7", "Transfer now");
  await shows(second.log, /The call was transferred: Engine 4/);

  await first.errand(/transfers you to Engine 2/);
  await shows(first.tile, /^Engine 2[^]*Connected/);
  await first.select(first.tile);
  await shows(first.panel, /^Engine 2[^]*transferred/);
});

test("an alias is taken over, shown to those called, reached, and lost again", async (t) => {
  const [first, second] = await twoDesks(t);
  for (const desk of [first, second]) {
    await desk.page.getByText("Functional aliases").click();
    await desk.page.getByLabel("Functional alias", { exact: true }).selectOption({ label: "fire-commander" });
  }
  await first.press("Activate");
  await first.press("Take over");
  await shows(first.page.getByRole("banner"), /as fire-commander/);
  await first.callUnits("Dispatch 2");
  await second.select(second.tile);
  await shows(second.panel, /from Dispatch 1 · as fire-commander/);
  await first.press("End");

  await second.press("Ring its holder");
  await shows(first.tile, /Dispatch 2[^]*Ringing/);
  await first.select(first.tile);
  await shows(first.panel, /for fire-commander/);
  await first.errand(/takes fire-commander back/);
  await shows(first.log, /You are no longer fire-commander/);
});

test("a unit's actions are reached and left by keyboard", async (t) => {
  const desk = await (await stage(t)).signIn("dispatch1");
  const card = desk.page.getByRole("group", { name: "Engine 1", exact: true });
  await desk.unit("Engine 1").focus();
  for (const [key, focused] of [["ArrowRight", card], ["Escape", desk.unit("Engine 1")], ["ArrowRight", card], ...["Close the card", "Ring", "Connect"].map((name) => ["Tab", button(card, name)])]) {
    await desk.page.keyboard.press(key);
    await isFocused(focused);
  }
  await desk.page.keyboard.press("Enter");
  await shows(desk.tile, /Engine 1[^]*Connected/);
});
