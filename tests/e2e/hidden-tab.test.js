import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import { eventually, sounds } from "./support/desk.js";
import { startGateway } from "./support/gateway.js";
import { alert } from "./support/messages.js";
import { startRewriter } from "./support/proxy.js";
import { puppetDesk } from "./support/puppet.js";
import { startRadio } from "./support/radio.js";

const REGISTRATION_SECONDS = 4;
/** A hidden tab's timers are slowed as on any desk, and without the usual five minutes' grace. */
const THROTTLING = {
  executablePath: process.env.MUSTER_BROWSER,
  ignoreDefaultArgs: ["--disable-background-timer-throttling", "--disable-backgrounding-occluded-windows", "--disable-renderer-backgrounding"],
  args: [...process.env.MUSTER_BROWSER_FLAGS.split(" "), "--use-fake-device-for-media-stream", "--use-fake-ui-for-media-stream",
    "--enable-features=IntensiveWakeUpThrottling:grace_period_seconds/1"],
};

test("a tab that is hidden for four times as long as its registration lasts stays registered, and its alert sounds", async (t) => {
  const gateway = await startGateway("--no-radios");
  t.after(gateway.stop);
  const registrations = [];
  let authorisations = 0;
  const url = await startRewriter(t, gateway, (message) => {
    if (/^SIP\/2.0 200 [^]*CSeq: \d+ REGISTER/.test(message)) registrations.push(/expires=(\d+)/.exec(message)[1]);
    if (/^PUBLISH [^]*mcptt-access-token/.test(message)) authorisations++;
    return message.startsWith("REGISTER") ? message.replace(/^Expires: \d+/m, `Expires: ${REGISTRATION_SECONDS}`) : message;
  });
  const desk = await puppetDesk(t, url, THROTTLING);
  const visibility = () => desk.page.evaluate(() => document.visibilityState);
  await (await desk.page.browser().newPage()).bringToFront();
  await eventually(async () => assert.equal(await visibility(), "hidden"));

  await sleep(4 * REGISTRATION_SECONDS * 1000);
  await (await startRadio(t, gateway, "engine1")).ask(...alert());
  await sounds(desk);
  assert.match(await desk.page.title(), /EMERGENCY/);
  assert.deepEqual([await visibility(), [...new Set(registrations)]], ["hidden", [String(REGISTRATION_SECONDS)]]);
  assert.equal(authorisations, 1, "it never had to start again");
});
