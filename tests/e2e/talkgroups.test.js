import assert from "node:assert/strict";
import { test } from "node:test";

import { button, shows, sounds } from "./support/desk.js";
import { useBrowser } from "./support/stage.js";

const stage = useBrowser();

test("Talk on a quiet talkgroup starts its call in the same press, and the tile outlasts the call", async (t) => {
  const { signIn } = await stage(t, "--no-radios");
  const [first, second] = [await signIn("dispatch1"), await signIn("dispatch2")];
  await second.monitor("fire-north");
  const [near, far] = [first.named("fire-north"), second.named("fire-north")];
  await shows(near, /Monitoring/);
  const before = await button(near, "Talk").boundingBox();
  await first.hold("Talk", near);
  await shows(far, /Dispatch 1 is talking/);
  await sounds(second);
  assert.deepEqual(await button(near, "Talk").boundingBox(), before);
  await first.letGo();
  await shows(far, /Last: Dispatch 1/);

  await first.press("End");
  await shows(near, /Monitoring/);
  await shows(first.transmit, /fire-north/);
  await first.page.keyboard.down("Space");
  await shows(far, /Dispatch 1 is talking/);
  await first.page.keyboard.up("Space");
  await second.select(far);
  await second.press("Close");
  await far.waitFor({ state: "detached" });
  await shows(first.panel, /1 joined/);
});

test("a talkgroup's alert sounds at a desk that does not monitor it, and one press makes an emergency call", async (t) => {
  const { signIn } = await stage(t);
  const [first, second] = [await signIn("dispatch1"), await signIn("dispatch2")];
  await first.errand(/raises an alert on fire-east/);
  await shows(second.alerts, /Emergency: Engine 2[^]*on fire-east/);
  await sounds(second);
  await second.press("Call group");
  await shows(second.named("fire-east"), /Emergency\s+Connected[^]*Engine 2 \(simulated\) is talking/);

  await shows(first.named("fire-east"), /Emergency\s+Connected/);
  await second.press("Cancel emergency");
  await shows(first.log, /Back to normal: fire-east/);
  await second.clear();
  await shows(first.log, /The alert from Engine 2 was cleared by Dispatch 2/);
  await shows(first.alerts, /None open/);
});

test("a chat group is joined by monitoring it, answers, and is still there after a reload", async (t) => {
  const desk = await (await stage(t)).signIn("dispatch1");
  await desk.monitor("command");
  const tile = desk.named("command");
  await desk.select(tile);
  await shows(desk.panel, /Chat group[^]*4 joined/);
  await desk.hold();
  await shows(tile, /You are talking/);
  await desk.letGo();
  await shows(tile, /\(simulated\) is talking/);
  await desk.page.reload();
  await shows(tile, /Connected/);
});
