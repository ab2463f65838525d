// Every way to hold Talk down, and every way in which it must come up again.
import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import { button, eventually, shows } from "./support/desk.js";
import { startRadio } from "./support/radio.js";
import { record } from "./support/sound.js";
import { useBrowser } from "./support/stage.js";

const stage = useBrowser();
const IDLE = 5;

async function inACall(t, options) {
  const { signIn, gateway } = await stage(t, "--no-radios");
  const radio = await startRadio(t, gateway, "engine1");
  const desk = await signIn("dispatch1", { width: 1280, height: 720, ...options });
  await desk.callUnits("Engine 1");
  await shows(desk.panel, /2 joined/);
  await eventually(async () => assert.ok(await button(desk.transmit, "Talk").isEnabled()));
  return {
    desk,
    signIn,
    page: desk.page,
    isHeard(what) {
      const before = radio.frames.length;
      return eventually(() => assert.ok(radio.frames.length > before + 5, what), 5);
    },
    /** The floor has been released, and nothing more is sent. */
    async isSilent(what, seconds = 3) {
      await eventually(() => assert.equal(radio.floor.at(-1), IDLE, what), seconds);
      await sleep(100);
      const before = radio.frames.length;
      await sleep(300);
      assert.equal(radio.frames.length, before, what);
    },
  };
}

test("Space talks after Call was clicked, and lets go whenever its release might not be seen", async (t) => {
  const { desk, page, isHeard, isSilent } = await inACall(t);
  const mishaps = {
    "the key comes up": () => page.keyboard.up("Space"),
    "a modifier is pressed": () => page.keyboard.press("Alt"),
    "the window loses the focus": () => page.evaluate(() => dispatchEvent(new Event("blur"))),
    "the tab changes": () => page.evaluate(() => document.dispatchEvent(new Event("visibilitychange", { bubbles: true }))),
    "a text box takes the focus": () => desk.criteria.focus(),
  };
  for (const [what, happen] of Object.entries(mishaps)) {
    await page.keyboard.down("Space");
    await isHeard(what);
    await happen();
    // A key that is still down repeats.
    if (what !== "the key comes up") await page.keyboard.down("Space");
    await isSilent(what);
    await page.keyboard.up("Space");
  }
  assert.equal(await desk.tile.count(), 1);
  assert.doesNotMatch(await desk.units.innerText(), /Nobody is selected/, "Space did not press Call again");

  await page.keyboard.down("Space");
  await isSilent("a space is typed");
  assert.equal(await desk.criteria.inputValue(), " ");
});

test("a pointer that slides off the button, and a finger that is cancelled, both let go", async (t) => {
  const { desk, page, isHeard, isSilent } = await inACall(t, { hasTouch: true });
  await desk.hold();
  await page.mouse.move(5, 5);
  await isHeard("dragged away");
  await desk.letGo();
  await isSilent("released elsewhere");

  const touch = await page.context().newCDPSession(page);
  const { x, y } = await button(desk.transmit, "Talk").boundingBox();
  for (const type of ["touchEnd", "touchCancel"]) {
    await touch.send("Input.dispatchTouchEvent", { type: "touchStart", touchPoints: [{ x: x + 20, y: y + 20 }] });
    await isHeard(type);
    await touch.send("Input.dispatchTouchEvent", { type, touchPoints: [] });
    await isSilent(type);
  }
});

test("a page that hangs with Talk down is let go of by the worker", async (t) => {
  const { desk, page, isHeard, isSilent } = await inACall(t);
  await desk.hold();
  await isHeard("held");
  const hang = page.evaluate(() => {
    for (const until = Date.now() + 6000; Date.now() < until; );
  });
  await isSilent("while the page hangs", 5);
  await hang;
  await shows(desk.log, /The page stopped responding/);
});

test("a tap latches, another lets go, and a forgotten latch is warned of and released", async (t) => {
  const { desk, page, isHeard, isSilent } = await inACall(t, { bypassCSP: true });
  await desk.openSettings();
  await page.getByLabel("Latch").selectOption("10");
  await desk.press("Talk", desk.transmit);
  await isHeard("latched");
  await desk.press("Talk", desk.transmit);
  await isSilent("unlatched");

  await desk.press("Talk", desk.transmit);
  await shows(desk.tile, /latched/);
  await shows(desk.transmit, /Latched, 0:\d\d left/);
  const heard = await record(desk);
  await sleep(1000);
  await heard();
  await eventually(async () => assert.ok(Math.max(...(await heard())) > 0.1), 8);
  await isHeard("after the warning tone");
  await isSilent("timed out", 8);
  await shows(desk.log, /latched for too long/);
});

test("a call that starts with the floor is latched until it is let go of", async (t) => {
  const { signIn } = await stage(t, "--no-radios");
  const [desk, second] = [await signIn("dispatch1"), await signIn("dispatch2")];
  await desk.page.getByText("Options").click();
  await desk.page.getByLabel("Start talking at once").check();
  await desk.callUnits("Dispatch 2");
  await shows(second.tile, /Dispatch 1 is talking/);
  await desk.page.keyboard.press("Escape");
  await shows(second.tile, /Last: Dispatch 1/);
});

test("a chosen key talks even from a text box, and stored settings open whole", async (t) => {
  const stored = { version: 1, microphone: "gone", "clean-up-microphone": false, headset: "", speaker: "", "others-percent": 70, "talk-key": "F2", "latch-seconds": 0, later: [1] };
  const prepare = `localStorage["muster.settings"] ??= ${JSON.stringify(JSON.stringify(stored))}`;
  const { desk, page, isHeard, isSilent } = await inACall(t, { prepare });
  await desk.openSettings();
  await desk.press("Space or F2");
  await page.keyboard.press("F9");
  assert.deepEqual(JSON.parse(await page.evaluate(() => localStorage["muster.settings"])), { theme: "dark", keys: {}, ...stored, "talk-key": "F9" });

  await desk.criteria.focus();
  await page.keyboard.down("F9");
  await isHeard("F9 down");
  await page.keyboard.up("F9");
  await isSilent("F9 up");
});

// The browser has no fake footswitch, so these tests stand in for its side of the interfaces.
test("a gamepad footswitch talks, but not by a button that was down from the start, and unplugging lets go", async (t) => {
  const prepare = () => {
    window.pads = [{ buttons: [{ pressed: true }, { pressed: true }] }, null];
    navigator.getGamepads = () => window.pads;
  };
  const { page, isHeard, isSilent } = await inACall(t, { prepare });
  const set = (pressed) => page.evaluate((pressed) => (window.pads[0].buttons[0].pressed = pressed), pressed);
  await isSilent("stuck from the start");
  await set(false);
  await sleep(200);
  await set(true);
  await isHeard("pressed");
  await page.evaluate(() => (window.pads = [null]));
  await isSilent("unplugged");
});

/** Runs in the page: a WebHID pedal that the browser has been allowed to use. */
function plugInPedal() {
  const pedal = { productName: "Pedal", vendorId: 0x05f3, productId: 0xff, collections: [{ usagePage: 12, usage: 3 }], open: async () => (pedal.opened = true) };
  Object.defineProperty(navigator, "hid", { value: { getDevices: async () => [pedal], requestDevice: async () => [pedal] } });
  window.pedal = pedal;
}

async function report(page, ...bytes) {
  await eventually(async () => assert.ok(await page.evaluate(() => Boolean(window.pedal.oninputreport))));
  await page.evaluate((bytes) => window.pedal.oninputreport({ reportId: 0, data: new DataView(new Uint8Array(bytes).buffer) }), bytes);
}

test("a WebHID footswitch with no learnt reports talks without the window's focus, and unplugging lets go", async (t) => {
  const { page, isHeard, isSilent } = await inACall(t, { prepare: plugInPedal });
  for (const letGo of [() => report(page, 0, 0), () => page.evaluate(() => navigator.hid.ondisconnect({ device: window.pedal }))]) {
    await report(page, 0, 2);
    await page.evaluate(() => dispatchEvent(new Event("blur")));
    await isHeard("pressed");
    await letGo();
    await isSilent("let go");
  }
});

test("a pedal whose idle report is not zero is silent until pairing has learnt it, which lasts", async (t) => {
  const { desk, page, isHeard, isSilent } = await inACall(t, { prepare: plugInPedal });
  await desk.openSettings();
  await report(page, 0, 3, 0);
  await shows(page.locator("body"), /The footswitch Pedal cannot talk yet/);
  await isSilent("at rest");

  await desk.press("Pair by WebHID");
  for (const round of [1, 2, 3]) {
    for (const [words, last] of [["Hold the pedal down", 1], ["Let go of the pedal", 0]]) {
      await page.getByText(`${words}, then press Next (${round} of 3)`).waitFor();
      await report(page, 0, 3, last);
      if (round === 1) await isSilent("during the lesson");
      await desk.press("Next");
    }
  }
  await page.getByText("The footswitch is paired").waitFor();
  assert.doesNotMatch(await page.locator("body").innerText(), /cannot talk yet/);
  await report(page, 0, 3, 1);
  await isHeard("pressed");
  await report(page, 0, 3, 0);
  await isSilent("let go");

  const channel = { usage: 0xc0003, id: 0 };
  const stored = JSON.parse(await page.evaluate(() => localStorage["muster.settings"]));
  assert.equal(stored.version, 1);
  assert.deepEqual(stored.footswitches, { "05f3:00ff": { idle: { channel, bytes: [0, 3, 0] }, pressed: { channel, bytes: [0, 3, 1] }, mask: [0, 0, 1] } });
});

test("an unplugged headset brings a notice, lets go of Talk, and moves to the default devices", async (t) => {
  const prepare = () => {
    const devices = navigator.mediaDevices;
    const [list, open] = [devices.enumerateDevices.bind(devices), devices.getUserMedia.bind(devices)];
    devices.enumerateDevices = async () => (await list()).filter(({ label }) => !(window.isUnplugged && / 2$/.test(label)));
    devices.getUserMedia = async (wanted) => (window.stream = await open(wanted));
  };
  const { desk, page, isHeard, isSilent } = await inACall(t, { prepare });
  const inUse = () => page.evaluate(() => [window.stream.getTracks()[0].label, [...window.ears.values()][0].context.sinkId !== ""]);
  await desk.openSettings();
  await page.getByLabel("Microphone").selectOption("Fake Audio Input 2");
  await page.getByLabel("Headset", { exact: true }).selectOption("Fake Audio Output 2");
  await eventually(async () => assert.deepEqual(await inUse(), ["Fake Audio Input 2", true]));
  await desk.hold();
  await isHeard("on the headset");

  await page.evaluate(() => {
    window.isUnplugged = true;
    navigator.mediaDevices.dispatchEvent(new Event("devicechange"));
  });
  await shows(page.getByRole("main"), /The chosen microphone is not plugged in/);
  await isSilent("unplugged");
  await eventually(async () => assert.deepEqual(await inUse(), ["Fake Default Audio Input", false]));
  await desk.letGo();
  await desk.hold();
  await isHeard("on the default microphone");
});
