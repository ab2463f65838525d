import assert from "node:assert/strict";
import { mkdirSync } from "node:fs";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import { eventually, sounds } from "./support/desk.js";
import { startGateway } from "./support/gateway.js";
import { alert } from "./support/messages.js";
import { startPulse } from "./support/pulse.js";
import { puppetDesk } from "./support/puppet.js";
import { amrFile, clip, startRadio } from "./support/radio.js";
import { decodeWithSox, envelope } from "./support/sound.js";

/** The microphone gives a steady tone. With no DNS the browser can reach only the gateway. */
const extraPrefsFirefox = { "media.navigator.streams.fake": true, "media.navigator.permission.disabled": true, "network.dns.disabled": true };

test("in Firefox a dispatcher calls by criteria, talks, listens, reads a refusal, and turns an alert into a call", async (t) => {
  const gateway = await startGateway("--no-radios");
  t.after(gateway.stop);
  const radio = await startRadio(t, gateway, "engine1");
  // Firefox runs no audio without a device. Where PulseAudio is missing, it has the machine's own.
  const env = (await startPulse(t))?.env ?? process.env;
  const desk = await puppetDesk(t, gateway.url, { browser: "firefox", env, executablePath: process.env.MUSTER_FIREFOX, extraPrefsFirefox });
  const call = (criteria) => desk.named("textbox", "Criteria").fill(criteria).then(() => desk.press("Call"));

  await call("agency=fire");
  await desk.shows(/Connected[^]*2 joined/);
  await desk.page.locator(".transmit .talk").hover();
  await desk.page.mouse.down();
  await eventually(() => assert.ok(radio.frames.length > 50));
  await desk.page.mouse.up();
  assert.ok(Math.max(...envelope(decodeWithSox(amrFile(radio.frames)))) > 0.01, "the radio hears the microphone");
  await desk.shows(/Last: You/);
  await sleep(1500);
  await Promise.all([radio.talk(clip("distress")), desk.shows(/Engine 1 is talking/), sounds(desk)]);
  await desk.press("End");

  await call("agency=navy");
  await desk.shows(/\b187\b/);

  await radio.ask(...alert());
  await desk.shows(/Emergency: Engine 1/);
  await sounds(desk);
  mkdirSync("target/screenshots", { recursive: true });
  await desk.page.screenshot({ path: "target/screenshots/firefox.png" });
  await desk.press("Call group");
  await desk.shows(/Alert from Engine 1[^]*Emergency\s+Connected/i);
});

test("in Firefox speech and the alarm play on the chosen outputs, and go on when one is pulled out", async (t) => {
  const pulse = await startPulse(t);
  if (!pulse) return t.skip("PulseAudio is not installed");
  pulse.plugIn("Headset");
  pulse.plugIn("Loudspeaker");
  const gateway = await startGateway("--no-radios");
  t.after(gateway.stop);
  const radio = await startRadio(t, gateway, "engine1");
  const desk = await puppetDesk(t, gateway.url, {
    browser: "firefox", env: pulse.env, executablePath: process.env.MUSTER_FIREFOX, extraPrefsFirefox: { ...extraPrefsFirefox, "media.navigator.streams.fake": false },
  });
  await desk.page.locator("::-p-text(Audio and keys)").click();
  const choose = (what, label) => eventually(async () => {
    const select = await desk.named("combobox", what).waitHandle();
    await select.select(await select.evaluate(({ options }, label) => [...options].find(({ text }) => text === label).value, label));
  });
  // The slider for unselected calls applies only while they have no output of their own.
  const hasSpeaker = (expected) => eventually(async () => assert.equal(await desk.page.$eval("#others", ({ disabled }) => disabled), expected));
  await choose("Headset", "Headset");
  await choose("Second output", "Loudspeaker");
  await hasSpeaker(true);

  await desk.named("textbox", "Criteria").fill("agency=fire");
  await desk.press("Call");
  await desk.shows(/2 joined/);
  await Promise.all([radio.talk(clip("distress")), pulse.playsOnlyAt("Headset", "Loudspeaker", "Desk")]);
  await radio.ask(...alert());
  await pulse.playsOnlyAt("Loudspeaker", "Headset", "Desk");

  pulse.pullOut("Loudspeaker");
  await pulse.playsOnlyAt("Headset", "Desk");
  await hasSpeaker(false);
  pulse.pullOut("Headset");
  await pulse.playsOnlyAt("Desk");
  pulse.plugIn("Loudspeaker");
  await pulse.playsOnlyAt("Loudspeaker", "Desk");
  await hasSpeaker(true);
});
