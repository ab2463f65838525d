import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import { fallsSilent, shows, sounds } from "./support/desk.js";
import { useBrowser } from "./support/stage.js";

const stage = useBrowser();

test("an alert sounds at every desk until someone there acts, and one press calls its group", async (t) => {
  const { signIn } = await stage(t);
  const [first, second] = [await signIn("dispatch1"), await signIn("dispatch2")];
  assert.equal(await first.loudness(), 0);

  await first.press("Simulate an alert");
  await shows(second.alerts, /Emergency: Engine 1\s+simulated\s+0:\d\d\s+New[^]*51\.\d+° N, 0\.\d+° W/);
  await Promise.all([sounds(first), sounds(second)]);
  assert.match(await first.page.title(), /EMERGENCY/);

  await second.press("Silence");
  await fallsSilent(second);
  await shows(second.alerts, /Silenced/);
  await sleep(2000);
  await sounds(first);

  await first.press("Call group");
  await shows(first.tile, /Alert from Engine 1[^]*Emergency\s+Connected/);
  await shows(first.panel, /Alert from Engine 1[^]*Engine 1\s*, joined/);
  await shows(second.tile, /Alert from Engine 1[^]*Connected/);
  await shows(first.alerts, /Acknowledged by Dispatch 1/);

  await first.clear();
  await shows(second.log, /The alert from Engine 1 was cleared by Dispatch 1/);
  await shows(second.alerts, /None open/);
  await shows(second.tile, /Connected/);
});

test("a desk raises its own alert in silence, a latecomer gets it, and it is withdrawn", async (t) => {
  const { signIn } = await stage(t, "--no-radios");
  const first = await signIn("dispatch1");
  await first.press("Raise alert");
  await first.press("Send to role=dispatcher");
  await shows(first.alerts, /Your alert: Received/);

  const second = await signIn("dispatch2");
  await shows(second.alerts, /Emergency: Dispatch 1/);
  await sounds(second);
  assert.equal(await first.loudness(), 0);

  await first.press("Withdraw");
  await fallsSilent(second);
});

test("blocked sound is said plainly, and one press mends it", async (t) => {
  // The test's browser lets any page make sound, so this one is made to refuse as others do.
  const prepare = () => {
    const { resume } = AudioContext.prototype;
    let isAllowed = false;
    addEventListener("pointerdown", () => (isAllowed = window.doPressesCount), true);
    AudioContext.prototype.resume = function () {
      return isAllowed ? resume.call(this) : this.suspend();
    };
  };
  const desk = await (await stage(t)).signIn("dispatch1", { prepare });
  await desk.press("Simulate an alert");
  await shows(desk.page.getByRole("main"), /Emergency: Engine 1[^]*Sound is blocked/);
  assert.equal(await desk.loudness(), 0);

  await desk.page.evaluate(() => (window.doPressesCount = true));
  await desk.press("Turn sound on");
  await sounds(desk);
  assert.equal(await desk.page.getByText("Sound is blocked").count(), 0);
});
