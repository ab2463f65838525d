import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import { eventually, fallsSilent, shows } from "./support/desk.js";
import { amrFile, clip, startRadio } from "./support/radio.js";
import { assertIsSpeech, counts, decodeWithSox, envelope, heardOf, record, speech } from "./support/sound.js";
import { useBrowser } from "./support/stage.js";

const said = speech("said", "Engine one, proceed to the warehouse on Dock Street. Smoke showing, two casualties.");
const other = speech("other", "All units stand by for a message about the weather this evening, over.");
const distress = envelope(decodeWithSox(amrFile(clip("distress"))));
const stage = useBrowser(() => [`--use-file-for-fake-audio-capture=${said.file}`]);
const recordable = { bypassCSP: true, width: 1280, height: 720 };
const loudest = (levels) => Math.max(...levels);

/** A desk in a call with a plain radio, and with a second desk if one is asked for. */
async function inACall(t, { withSecond = false, ...options } = {}) {
  const { signIn, gateway } = await stage(t, "--no-radios");
  const radio = await startRadio(t, gateway, "engine1");
  const desk = await signIn("dispatch1", { ...recordable, ...options });
  const second = withSecond && (await signIn("dispatch2", recordable));
  await desk.callUnits("Engine 1", ...(second ? ["Dispatch 2"] : []));
  await shows(desk.panel, second ? /3 joined/ : /2 joined/);
  return { desk, second, radio, gateway };
}

test("a dispatcher hears the permit tone and is heard, by name, at another desk and at a plain radio", async (t) => {
  const { desk, second, radio } = await inACall(t, { withSecond: true });
  // The call comes in with a chime.
  await fallsSilent(second);
  const [own, heard] = [await record(desk), await record(second)];
  await sleep(1000);
  assert.deepEqual([loudest(await heard()), radio.frames.length], [0, 0], "nothing is sent before Talk");

  await desk.hold();
  await shows(second.tile, /Dispatch 1 is talking/);
  await sleep(5000);
  const tones = (await own()).filter((level) => level > 0.05).length;
  assert.ok(tones >= 8 && tones <= 16, `the permit tone, and not the talker's own voice: ${tones}`);
  await desk.letGo();
  await shows(second.tile, /Last: Dispatch 1/);

  assertIsSpeech(t, await heard(), said.envelope, other.envelope);
  assertIsSpeech(t, envelope(decodeWithSox(amrFile(radio.frames))), said.envelope, other.envelope);
});

test("after a reload, Answer and Talk send speech, in a browser that holds sound back until a press", async (t) => {
  const prepare = () => {
    const probe = new Audio();
    probe.play().catch(() => {});
    window.wasHeldBack = probe.paused;
  };
  const { signIn } = await stage(t, "--no-radios");
  const [desk, caller] = [await signIn("dispatch1", { ...recordable, prepare }), await signIn("dispatch2", recordable)];
  // The browser counts each of Playwright's own looks at a page as a press.
  const session = await desk.page.context().newCDPSession(desk.page);
  const look = async (expression) => (await session.send("Runtime.evaluate", { expression, returnByValue: true })).result.value;
  await desk.page.reload();
  await eventually(async () => assert.match(await look("document.body.innerText"), /2 of \d+ on air/));

  await caller.act("Dispatch 1", "Ring");
  const findAnswer = `[...document.querySelectorAll("button")].find((one) => one.textContent === "Answer")?.getBoundingClientRect().toJSON()`;
  const answer = await eventually(async () => (await look(findAnswer)) ?? assert.fail("nothing rings"));
  assert.deepEqual(await look("[wasHeldBack, navigator.userActivation.hasBeenActive]"), [true, false]);
  await desk.page.mouse.click(answer.x + answer.width / 2, answer.y + answer.height / 2);
  await shows(caller.tile, /Connected/);
  await fallsSilent(caller);
  assertIsSpeech(t, await heardOf(desk, caller), said.envelope, other.envelope);
});

test("a plain radio is heard by name through loss, repeats, reordering and rubbish, and can be replayed", async (t) => {
  const { desk, radio, gateway } = await inACall(t);
  const heard = await record(desk);
  let heldBack;
  const talking = radio.talk(clip("distress"), (packet, n) => {
    if (n % 50 === 10) return [];
    if (n % 50 === 20) return [packet, packet, packet.subarray(0, 20)];
    if (n % 50 === 30) return (heldBack = packet), [];
    return n % 50 === 31 ? [packet, heldBack] : [packet];
  });
  await shows(desk.tile, /Engine 1 is talking/);
  await talking;
  await sleep(500);

  assertIsSpeech(t, await heard(), distress, other.envelope);
  const { concealed, duplicate, reordered, late } = await counts(desk);
  assert.ok(concealed >= 5 && duplicate + late >= 5 && reordered + late >= 5, JSON.stringify(await counts(desk)));
  assert.equal(await gateway.metric("malformed_total"), 5);

  await desk.hold();
  await shows(desk.tile, /You are talking/);
  await sleep(500);
  await desk.letGo();
  await desk.press("Replay");
  await shows(desk.transmit, /Replaying Dispatch 1/);
  await desk.press("Replay");
  await shows(desk.transmit, /Replaying Engine 1/);
  await heard();
  await sleep(4000);
  assertIsSpeech(t, await heard(), distress, other.envelope);
  await desk.press("Replay");
  await shows(desk.transmit, /Nothing earlier/);
});

test("blocking either page for 500 ms makes no gap in what is heard or sent", async (t) => {
  const { desk, second, radio } = await inACall(t, { withSecond: true });
  // A request that is slow to be answered holds the thread without taking a core from the rest.
  const block = async ({ page }, whileBlocked = () => {}) => {
    await page.route("**/slow", async (route) => {
      await whileBlocked();
      await route.fulfill();
    }, { times: 1 });
    await page.evaluate(() => {
      const request = new XMLHttpRequest();
      request.open("GET", "/slow", false);
      request.send();
    });
  };
  const heard = await record(second);
  await desk.hold("Steady tone");
  await sleep(2000);
  // A gap that the blocking makes comes at every try, and one that a busy machine makes does not.
  await eventually(async () => {
    await heard();
    await Promise.all([desk, second].map((each) => block(each, () => sleep(500))));
    await sleep(300);
    const levels = await heard();
    assert.ok(levels.length >= 70);
    assert.deepEqual(levels.filter((level) => level < 0.01), []);
  }, 3);
  await desk.letGo();

  await desk.hold();
  await shows(desk.tile, /You are talking/);
  // The page stays blocked until half a second of speech has come from its microphone.
  await block(desk, () => {
    const before = radio.frames.length;
    return eventually(() => assert.ok(radio.frames.length >= before + 25), 2);
  });
});

test("the parrot says back what it heard, and a simulated radio answers and is labelled", async (t) => {
  const desk = await (await stage(t)).signIn("dispatch1", recordable);
  await desk.callUnits("Parrot");
  await shows(desk.panel, /2 joined/);
  const heard = await record(desk);
  await desk.hold();
  await sleep(4000);
  await desk.letGo();
  await shows(desk.tile, /Parrot \(simulated\) is talking/);
  await heard();
  await shows(desk.tile, /Last: Parrot/);
  assertIsSpeech(t, await heard(), said.envelope, other.envelope);

  await desk.press("Simulate an alert");
  await desk.press("Call group");
  const emergency = desk.named("Alert from Engine 1");
  await shows(emergency, /Engine 1 \(simulated\) is talking/);
  await desk.hold("Talk", emergency);
  await shows(emergency, /Wait: you are number 1 · Engine 1/);
  await shows(emergency, /You are talking/);
  await desk.letGo();
  await shows(emergency, /\(simulated\) is talking/);
});

test("each call has its volume, an unselected one is lower or on the second output, and Talk can go to several", async (t) => {
  const { desk, radio, gateway } = await inACall(t);
  const medic = await startRadio(t, gateway, "medic1");
  await desk.callUnits("Medic 1");
  const [first, last] = [desk.named("Engine 1"), desk.named("Medic 1")];
  await shows(desk.panel, /Medic 1[^]*2 joined/);
  const headset = await record(desk);
  const hear = async (output = headset) => {
    await output();
    await radio.talk(clip("distress").slice(0, 40));
    await fallsSilent(desk);
    return Math.hypot(...(await output()));
  };

  const unselected = await hear();
  await desk.select(first);
  const selected = await hear();
  await desk.panel.getByRole("slider", { name: "Volume" }).fill("50");
  assert.deepEqual([unselected, await hear()].map((level) => (level / selected).toFixed(1)), ["0.4", "0.5"]);
  await desk.press("Mute", desk.panel);
  assert.equal(await hear(), 0);
  await desk.press("Mute", desk.panel);

  await desk.openSettings();
  await desk.page.getByLabel("Second output").selectOption({ index: 1 });
  await desk.select(last);
  await eventually(async () => assert.ok(await desk.page.getByLabel("Unselected").isDisabled()));
  assert.ok((await hear(await record(desk, 1))) > selected / 3);
  assert.equal(await hear(), 0);

  for (const tile of [first, last]) {
    await desk.select(tile);
    await desk.panel.getByLabel("Together").check();
  }
  await desk.hold("Warble");
  await eventually(() => assert.ok(radio.frames.length > 50 && medic.frames.length > 50));
});

test("a headset that takes 60 ms at a time, at another rate, is given that much and plays the speech", async (t) => {
  const prepare = () => {
    window.AudioContext = new Proxy(AudioContext, { construct: (Real) => new Real({ latencyHint: 0.06, sampleRate: 48_000 }) });
  };
  const { desk, radio } = await inACall(t, { prepare });
  const heard = await record(desk);
  await radio.talk(clip("distress"));
  await sleep(500);

  assertIsSpeech(t, await heard(), distress, other.envelope);
  assert.ok((await counts(desk)).ms >= 60);
});

test("without a microphone the desk says so, and still listens", async (t) => {
  const { desk, radio } = await inACall(t, { permissions: [] });
  await shows(desk.page.getByRole("main"), /No microphone: you can listen, but not talk\.\s+The browser has not been allowed/);
  await desk.hold();
  await shows(desk.transmit, /There is no microphone\. The browser has not been allowed/);
  await desk.letGo();
  // The tone that refused Talk must not be taken for the radio.
  await fallsSilent(desk);
  const heard = await record(desk);
  await radio.talk(clip("distress").slice(0, 50));
  assert.ok(loudest(await heard()) > 0.05);
  assert.equal(radio.frames.length, 0);

  await desk.page.context().grantPermissions(["microphone"]);
  await desk.press("Try again");
  await desk.hold();
  await eventually(() => assert.ok(radio.frames.length > 5));
});
