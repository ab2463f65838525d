// Headsets, loudspeakers and microphones that come and go, and sound that the browser holds back.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { chromium } from "playwright-core";

import { eventually, shows, signedIn, sounds } from "./support/desk.js";
import { startGateway } from "./support/gateway.js";
import { alert } from "./support/messages.js";
import { startPulse } from "./support/pulse.js";
import { amrFile, clip, startRadio } from "./support/radio.js";
import { decodeWithSox, envelope } from "./support/sound.js";
import { useBrowser } from "./support/stage.js";

const stage = useBrowser();
const browsers = [];
after(() => Promise.all(browsers.map((browser) => browser.close())));

const says = (desk, pattern) => shows(desk.page.locator("body"), pattern);
const stopsSaying = (desk, pattern) => eventually(async () => assert.doesNotMatch(await desk.page.locator("body").innerText(), pattern));
const choose = (desk, what, label) => desk.page.getByLabel(what, { exact: true }).selectOption({ label });
/** The slider for unselected calls applies only while they have no output of their own. */
const hasSpeaker = (desk, expected) => eventually(async () => assert.equal(await desk.page.getByLabel("Unselected").isDisabled(), expected));

/** A desk whose browser plays on a real sound server, with these devices beside the default. Nothing without PulseAudio. */
async function deskWithDevices(t, ...names) {
  const pulse = await startPulse(t);
  if (!pulse) return t.skip("PulseAudio is not installed");
  for (const name of names) pulse.plugIn(name);
  const gateway = await startGateway("--no-radios");
  t.after(gateway.stop);
  const radio = await startRadio(t, gateway, "engine1");
  const browser = await chromium.launch({
    executablePath: process.env.MUSTER_BROWSER, args: process.env.MUSTER_BROWSER_FLAGS.split(" "), ignoreDefaultArgs: ["--mute-audio"], env: pulse.env,
  });
  browsers.push(browser);
  const desk = await signedIn(t, browser, gateway, "dispatch1");
  // Chromium logs an error whenever a device goes. What the page throws still fails the test.
  desk.page.removeAllListeners("console");
  await desk.openSettings();
  return { pulse, radio, desk };
}

test("the alarm goes on at the next device as outputs are pulled out, and returns with them, without a press", async (t) => {
  const scene = await deskWithDevices(t, "Headset", "Loudspeaker");
  if (!scene) return;
  const { pulse, radio, desk } = scene;
  await choose(desk, "Headset", "Headset");
  await choose(desk, "Second output", "Loudspeaker");
  await radio.ask(...alert());
  await pulse.playsOnlyAt("Loudspeaker", "Headset", "Desk");
  await hasSpeaker(desk, true);

  pulse.pullOut("Loudspeaker");
  await pulse.playsOnlyAt("Headset", "Desk");
  await says(desk, /The chosen second output is not plugged in/);
  await hasSpeaker(desk, false);
  pulse.pullOut("Headset");
  // The sound server moves the stream at once, and the browser learns of it only later.
  await says(desk, /The chosen headset is not plugged in/);
  await pulse.playsOnlyAt("Desk");

  pulse.plugIn("Headset");
  await pulse.playsOnlyAt("Headset", "Desk");
  pulse.plugIn("Loudspeaker");
  await pulse.playsOnlyAt("Loudspeaker", "Headset", "Desk");
  await hasSpeaker(desk, true);
  await stopsSaying(desk, /is not plugged in|Sound is blocked/);

  await choose(desk, "Second output", "Headset");
  await hasSpeaker(desk, false);
  await choose(desk, "Second output", "Desk");
  await hasSpeaker(desk, true);
  pulse.pullOut("Headset");
  await says(desk, /The chosen headset is not plugged in/);
  await says(desk, /The microphone is live/);
  await hasSpeaker(desk, false);

  pulse.pullOut("Loudspeaker");
  pulse.pullOut("Desk");
  await says(desk, /There is no microphone/);
  pulse.plugIn("Headset");
  await pulse.playsOnlyAt("Headset");
  await says(desk, /The microphone is live/);
});

test("speech and the microphone go on when the headset is pulled out, and return to it", async (t) => {
  const scene = await deskWithDevices(t, "Headset");
  if (!scene) return;
  const { pulse, radio, desk } = scene;
  await desk.page.getByLabel("Reduce echo and noise").uncheck();
  await choose(desk, "Headset", "Headset");
  await choose(desk, "Microphone", "Headset-microphone");
  await desk.callUnits("Engine 1");
  await says(desk, /2 joined/);

  async function worksAt(name, ...others) {
    await eventually(() => assert.deepEqual(pulse.microphonesInUse(), [`${name}-microphone`]));
    await says(desk, /The microphone is live/);
    // An output comes back some seconds after its microphone, so the radio talks until it is heard.
    let isListening = true;
    const talk = async () => {
      while (isListening) await radio.talk(clip("distress").slice(0, 100));
    };
    await Promise.all([talk(), pulse.playsOnlyAt(name, ...others).finally(() => (isListening = false))]);
    radio.frames.length = 0;
    await desk.hold();
    await eventually(() => assert.ok(Math.max(...envelope(decodeWithSox(amrFile(radio.frames)))) > 0.05, `the radio hears ${name}`));
    await desk.letGo();
  }
  await worksAt("Headset", "Desk");
  pulse.pullOut("Headset");
  await says(desk, /The chosen microphone is not plugged in/);
  await worksAt("Desk");
  pulse.plugIn("Headset");
  await worksAt("Headset", "Desk");

  pulse.control("set-source-mute", "Headset-microphone", "1");
  await says(desk, /The system has muted the microphone/);
});

test("a saved device that is missing at load is named until it comes, and outputs are followed after signing out", async (t) => {
  const scene = await deskWithDevices(t, "Headset");
  if (!scene) return;
  const { pulse, desk } = scene;
  await choose(desk, "Headset", "Headset");
  await choose(desk, "Microphone", "Headset-microphone");
  pulse.pullOut("Headset");
  await desk.page.reload();
  await says(desk, /The chosen microphone is not plugged in[^]*The chosen headset is not plugged in/);
  pulse.plugIn("Headset");
  await stopsSaying(desk, /is not plugged in/);

  await desk.press("Sign out");
  await desk.page.getByLabel("Password").waitFor();
  await desk.page.evaluate(() => {
    const { context } = [...window.ears.values()][1];
    const tone = new OscillatorNode(context);
    tone.connect(context.destination);
    tone.start();
  });
  await pulse.playsOnlyAt("Headset", "Desk");
  pulse.pullOut("Headset");
  await eventually(async () => assert.equal(await desk.page.evaluate(() => [...window.ears.values()][1].context.sinkId), ""));
  await pulse.playsOnlyAt("Desk");
});

test("a second output that refuses the sound is not counted on, and one that cannot be chosen is not offered", async (t) => {
  const { signIn } = await stage(t, "--no-radios");
  const refuse = () => {
    const { setSinkId } = AudioContext.prototype;
    AudioContext.prototype.setSinkId = function (id) {
      return id && !window.isWilling ? Promise.reject(new DOMException("", "NotAllowedError")) : setSinkId.call(this, id);
    };
  };
  const desk = await signIn("dispatch1", { prepare: refuse });
  await desk.openSettings();
  await choose(desk, "Second output", "Fake Audio Output 1");
  await says(desk, /cannot play on the chosen second output/);
  await hasSpeaker(desk, false);
  await desk.page.evaluate(() => (window.isWilling = true));
  await choose(desk, "Second output", "Fake Audio Output 2");
  await hasSpeaker(desk, true);
  await stopsSaying(desk, /cannot play on/);

  const remove = () => delete AudioContext.prototype.setSinkId && delete HTMLMediaElement.prototype.setSinkId;
  const plain = await signIn("dispatch2", { prepare: remove });
  await plain.openSettings();
  await says(plain, /The microphone is live/);
  assert.equal(await plain.page.getByLabel("Second output").count(), 0);
});

test("any press lets the sound through, and until then the microphone is not called live", async (t) => {
  // The test's browser lets any page make sound, so this one is made to wait for a real press.
  const prepare = () => {
    const { resume } = AudioContext.prototype;
    AudioContext.prototype.resume = function () {
      // As in a real browser, one press counts for good.
      window.wasPressed ||= window.event?.type === window.pressThatCounts && window.event?.isTrusted;
      return window.wasPressed ? resume.call(this) : this.suspend();
    };
  };
  const { signIn, gateway } = await stage(t, "--no-radios");
  const radio = await startRadio(t, gateway, "engine1");
  await radio.ask(...alert());
  const presses = [["dispatch1", "pointerdown", (page) => page.mouse.click(1, 1)], ["dispatch2", "keydown", (page) => page.keyboard.press("q")]];
  for (const [user, type, press] of presses) {
    const desk = await signIn(user, { prepare });
    await desk.openSettings();
    await says(desk, /The browser (holds back|has stopped the) sound/);
    assert.equal(await desk.loudness(), 0);
    await desk.page.evaluate((type) => (window.pressThatCounts = type), type);
    await press(desk.page);
    await sounds(desk);
    await says(desk, /The microphone is live/);
  }
});

test("a microphone that the system mutes is not called live, and lets go of Talk", async (t) => {
  const prepare = () => {
    const open = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
    navigator.mediaDevices.getUserMedia = async (wanted) => (window.stream = await open(wanted));
    window.mute = (value) => {
      const [track] = window.stream.getTracks();
      Object.defineProperty(track, "muted", { value, configurable: true });
      track.dispatchEvent(new Event(value ? "mute" : "unmute"));
    };
  };
  const { signIn, gateway } = await stage(t, "--no-radios");
  const radio = await startRadio(t, gateway, "engine1");
  const desk = await signIn("dispatch1", { prepare });
  await desk.openSettings();
  await desk.callUnits("Engine 1");
  await says(desk, /2 joined/);
  await desk.hold();
  await eventually(() => assert.ok(radio.frames.length > 5));

  await desk.page.evaluate(() => window.mute(true));
  await says(desk, /The system has muted the microphone/);
  const FLOOR_IDLE = 5;
  await eventually(() => assert.equal(radio.floor.at(-1), FLOOR_IDLE));
  await desk.page.evaluate(() => window.mute(false));
  await says(desk, /The microphone is live/);
});
