import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, statSync } from "node:fs";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import { eventually, sounds } from "./support/desk.js";
import { startGateway, temporaryFolder } from "./support/gateway.js";
import { alert } from "./support/messages.js";
import { puppetDesk } from "./support/puppet.js";
import { amrFile, clip, startRadio } from "./support/radio.js";
import { decodeWithSox, envelope } from "./support/sound.js";

/** The microphone gives a steady tone. With no DNS the browser can reach only the gateway. */
const extraPrefsFirefox = { "media.navigator.streams.fake": true, "media.navigator.permission.disabled": true, "network.dns.disabled": true };

/** Firefox runs no audio without a device. Gives an environment with a silent one, or where PulseAudio is missing, with the machine's own. */
async function withSoundDevice(t) {
  const folder = temporaryFolder();
  const modules = ["--load=module-null-sink norewinds=1", `--load=module-native-protocol-unix socket=${folder}/socket auth-anonymous=1`];
  const server = spawn("pulseaudio", ["-n", "--exit-idle-time=-1", "--use-pid-file=no", "--realtime=no", "--high-priority=no", ...modules],
    { stdio: "ignore", env: { PATH: process.env.PATH, HOME: folder } });
  if (!(await once(server, "spawn").catch(() => false))) return process.env;
  t.after(() => server.kill("SIGKILL"));
  await eventually(() => statSync(`${folder}/socket`));
  return { ...process.env, PULSE_SERVER: `unix:${folder}/socket` };
}

test("in Firefox a dispatcher calls by criteria, talks, listens, reads a refusal, and turns an alert into a call", async (t) => {
  const gateway = await startGateway("--no-radios");
  t.after(gateway.stop);
  const radio = await startRadio(t, gateway, "engine1");
  const desk = await puppetDesk(t, gateway.url, { browser: "firefox", env: await withSoundDevice(t), executablePath: process.env.MUSTER_FIREFOX, extraPrefsFirefox });
  const call = (criteria) => desk.named("textbox", "Criteria").fill(criteria).then(() => desk.press("Call"));

  await call("agency=fire");
  await desk.shows(/Connected[^]*2 joined/);
  await desk.named("button", "Talk").hover();
  await desk.page.mouse.down();
  await eventually(() => assert.ok(radio.frames.length > 50));
  await desk.page.mouse.up();
  assert.ok(Math.max(...envelope(decodeWithSox(amrFile(radio.frames)))) > 0.01, "the radio hears the microphone");
  await desk.shows(/Nobody is talking/);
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
  await desk.shows(/Alert from Engine 1[^]*Connected\s+emergency/i);
});
