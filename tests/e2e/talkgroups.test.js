import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import { button, eventually, shows, sounds } from "./support/desk.js";
import { useBrowser } from "./support/stage.js";

const stage = useBrowser();

async function bothMonitor(t, group, ...flags) {
  const { signIn } = await stage(t, ...flags);
  const desks = [await signIn("dispatch1"), await signIn("dispatch2")];
  for (const desk of desks) {
    await desk.monitor(group);
    await shows(desk.tile, new RegExp(`^${group}`));
  }
  return desks;
}

test("Talk on a quiet talkgroup starts its call in the same press, and the tile outlasts the call", async (t) => {
  const [first, second] = await bothMonitor(t, "fire-north", "--no-radios");
  const before = await button(first.tile, "Talk").boundingBox();
  await first.hold();
  await shows(second.tile, /Dispatch 1 is talking/);
  await sounds(second);
  const during = await button(first.tile, "Talk").boundingBox();
  assert.deepEqual([during.x, during.y], [before.x, before.y]);
  await first.letGo();
  await shows(second.tile, /Nobody is talking/);

  await first.press("End");
  await shows(first.tile, /Monitoring[^]*Selected/);
  await first.page.keyboard.down("Space");
  await shows(second.tile, /Dispatch 1 is talking/);
  await first.page.keyboard.up("Space");
  await second.press("Close");
  await eventually(async () => assert.equal(await second.tile.count(), 0));
  await shows(first.tile, /1 joined/);
});

test("a press that is over before the call appears leaves the microphone shut", async (t) => {
  const [first, second] = await bothMonitor(t, "fire-north", "--no-radios");
  await button(first.tile, "Talk").evaluate((talk) => {
    for (const type of ["pointerdown", "pointerup"]) talk.dispatchEvent(new PointerEvent(type, { bubbles: true, pointerId: 1 }));
  });
  await shows(second.tile, /Connected/);
  await sleep(1000);
  await shows(second.tile, /Nobody is talking/, 1);
  assert.equal(await first.page.getByText("Talk is held").count(), 0);
});

test("a talkgroup's alert sounds at a desk that does not monitor it, and one press makes an emergency call", async (t) => {
  const { signIn } = await stage(t);
  const [first, second] = [await signIn("dispatch1"), await signIn("dispatch2")];
  await first.errand(/raises an alert on fire-east/);
  await shows(second.alerts, /Emergency: Engine 2[^]*on fire-east/);
  await sounds(second);
  await second.press("Call group");
  await shows(second.tile, /^fire-east[^]*Connected\s+talkgroup\s+emergency[^]*Engine 2 \(simulated\) is talking/i);

  await first.monitor("fire-east");
  await shows(first.tile, /Connected\s+talkgroup\s+emergency/i);
  await second.press("Cancel emergency");
  await shows(first.log, /Back to normal: fire-east/);
  await second.press("Clear");
  await shows(first.log, /The alert from Engine 2 was cleared by Dispatch 2/);
  await shows(first.alerts, /None open/);
});

test("a radio turns a talkgroup's call into an emergency, and the desk is told who", async (t) => {
  const desk = await (await stage(t)).signIn("dispatch1");
  await desk.monitor("fire-north");
  await desk.press("Declare peril");
  await shows(desk.tile, /Connected\s+talkgroup\s+imminent peril/i);
  await desk.errand(/declares an emergency on fire-north/);
  await shows(desk.tile, /talkgroup\s+emergency[^]*from Engine 1/i);
  await shows(desk.log, /Now an emergency: fire-north/);
  await shows(desk.alerts, /Emergency: Engine 1/);
});

test("a chat group is joined by monitoring it, answers, and is still there after a reload", async (t) => {
  const desk = await (await stage(t)).signIn("dispatch1");
  await desk.monitor("command");
  await shows(desk.tile, /Connected\s+chat group[^]*4 joined/i);
  await desk.hold();
  await shows(desk.tile, /You are talking/);
  await desk.letGo();
  await shows(desk.tile, /\(simulated\) is talking/);
  await desk.page.reload();
  await shows(desk.tile, /^command[^]*Connected/);
});

test("a broadcast on a talkgroup lets only its maker talk", async (t) => {
  const [first, second] = await bothMonitor(t, "ems-west", "--no-radios");
  await first.press("Broadcast");
  await shows(second.tile, /Connected\s+talkgroup\s+broadcast/i);
  assert.deepEqual([await button(first.tile, "Talk").isEnabled(), await button(second.tile, "Talk").isEnabled()], [true, false]);
});
