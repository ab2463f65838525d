// Mouth to ear, press to grant, and sixteen calls at once. docs/performance.md gives the methods.
import { setTimeout as sleep } from "node:timers/promises";

import { launchBrowser, shows, signedIn } from "../tests/e2e/support/desk.js";
import { largeRoster, startGateway } from "../tests/e2e/support/gateway.js";
import { clip, startRadio } from "../tests/e2e/support/radio.js";
import { counts, tapOutput } from "../tests/e2e/support/sound.js";
import { compare, percentile, withCleanup } from "./support/report.js";

const LIMIT_MILLISECONDS = 300;
/** The first few beeps of each round are not counted, so that either jitter buffer has settled. */
const [ROUNDS, BEEPS, SETTLING_BEEPS] = [3, 34, 8];
const PRESSES = 100;
/** Among a page's outputs, the baseline's comes after the desk's own two. */
const [HEADSET, BASELINE] = [0, 2];

/** Runs in the page: a microphone that beeps when told to, and a clock that all pages share. */
function prepare() {
  window.wallClock = (contextTime, context) => {
    const stamp = context.getOutputTimestamp();
    return performance.timeOrigin + stamp.performanceTime + (contextTime - stamp.contextTime) * 1000;
  };
  window.onTap = window.wallClock;
  navigator.mediaDevices.getUserMedia = async () => {
    const context = new AudioContext();
    const [gain, mouth] = [new GainNode(context, { gain: 0.002 }), new MediaStreamAudioDestinationNode(context, { channelCount: 1 })];
    const tone = new OscillatorNode(context, { frequency: 800 });
    tone.connect(gain).connect(mouth);
    tone.start();
    window.mouth = mouth.stream;
    window.beep = () => {
      const at = context.currentTime + 0.1 + Math.random() * 0.02;
      gain.gain.setValueAtTime(0.4, at).setValueAtTime(0.002, at + 0.15);
      return window.wallClock(at, context);
    };
    return mouth.stream;
  };
}

const ONSETS = `last = 0;
  process([[samples = []]]) {
    const at = samples.findIndex((sample) => Math.abs(sample) > 0.1);
    if (at >= 0 && currentTime - this.last > 0.2) this.port.postMessage(currentTime + at / sampleRate);
    if (at >= 0) this.last = currentTime;
    return true;
  }`;

async function timeBeeps(talker, listener, nth) {
  const delays = [];
  for (let count = 0; count < BEEPS; count++) {
    const said = await talker.page.evaluate(() => window.beep());
    await sleep(700);
    const heard = await listener.page.evaluate((nth) => window.taps[nth].splice(0), nth);
    if (count >= SETTLING_BEEPS) delays.push((heard.find((time) => time > said) ?? Infinity) - said);
  }
  return delays;
}

/** A plain Opus call between the two pages, over loopback alone. Gives a way to hang up. */
async function callByWebRtc(talker, listener) {
  const describe = async (offer) => {
    const peer = (window.peer = new RTCPeerConnection());
    peer.ontrack = ({ streams: [stream] }) => {
      // Chromium decodes a remote stream only while an element plays it.
      Object.assign((window.element = new Audio()), { srcObject: stream, muted: true }).play();
      const context = (window.baseline ??= new AudioContext());
      (window.source = context.createMediaStreamSource(stream)).connect(context.destination);
    };
    if (offer) await peer.setRemoteDescription(offer);
    else peer.addTrack(window.mouth.getTracks()[0], window.mouth);
    await peer.setLocalDescription();
    while (peer.iceGatheringState !== "complete") await new Promise((resolve) => setTimeout(resolve, 50));
    const lines = peer.localDescription.sdp.split("\r\n").filter((line) => !line.startsWith("a=candidate") || / udp .* 127\.0\.0\.1 /.test(line));
    return { type: peer.localDescription.type, sdp: lines.join("\r\n") };
  };
  const answer = await listener.page.evaluate(describe, await talker.page.evaluate(describe));
  if (!/^m=audio \S+ \S+ (\d+)[^]*a=rtpmap:\1 opus/m.test(answer.sdp)) throw new Error("the baseline does not use Opus");
  await talker.page.evaluate((answer) => window.peer.setRemoteDescription(answer), answer);
  return () => Promise.all([talker, listener].map(({ page }) => page.evaluate(() => (window.source?.disconnect(), window.peer.close()))));
}

async function mouthToEar(talker, listener) {
  const [ours, theirs] = [[], []];
  await listener.page.evaluate(tapOutput, { nth: HEADSET, source: ONSETS });
  for (let round = 0; round < ROUNDS; round++) {
    await talker.hold();
    ours.push(...(await timeBeeps(talker, listener, HEADSET)));
    await talker.letGo();
    const hangUp = await callByWebRtc(talker, listener);
    if (round === 0) await listener.page.evaluate(tapOutput, { nth: BASELINE, source: ONSETS });
    theirs.push(...(await timeBeeps(talker, listener, BASELINE)));
    await hangUp();
  }
  compare("Mouth to ear", ["Muster", ours], ["WebRTC with Opus", theirs], 1);
  const { played, concealed, underruns } = await counts(listener);
  console.log(`  ${played} frames played, ${concealed} concealed, ${underruns} underruns`);
  return ours;
}

/** Runs in the console's worker: notes when it learns of each grant, which is when the tone starts. */
function noteGrants() {
  const post = self.postMessage.bind(self);
  self.grants = [];
  self.postMessage = (message) => {
    if (message.includes('"talking"')) self.grants.push(performance.timeOrigin + performance.now());
    post(message);
  };
}

/** Runs in the page: presses Space, and sends an echo through a bare worker to the relay, in turn. */
async function timePresses({ token, presses }) {
  const script = `const socket = new WebSocket("ws://${location.host}/media", ["muster-media.1", "bearer.${token}"]);
    socket.binaryType = "arraybuffer";
    socket.onopen = socket.onmessage = () => postMessage(performance.timeOrigin + performance.now());
    onmessage = () => socket.send(new Uint8Array(5));`;
  const worker = new Worker(URL.createObjectURL(new Blob([script])));
  const echoed = () => new Promise((resolve) => (worker.onmessage = ({ data }) => resolve(data)));
  await echoed();
  const now = () => performance.timeOrigin + performance.now();
  const bar = document.querySelector(".transmit");
  const shown = () => new Promise((resolve) => {
    const observer = new MutationObserver(() => bar.matches(".talking") && resolve((observer.disconnect(), now())));
    observer.observe(bar, { attributes: true });
  });
  const key = (type) => document.body.dispatchEvent(new KeyboardEvent(type, { code: "Space", bubbles: true, cancelable: true }));
  const time = async (act, done) => {
    await new Promise((resolve) => setTimeout(resolve, 150 + Math.random() * 20));
    const [finished, start] = [done(), now()];
    act();
    return { start, end: await finished };
  };
  const [ours, echoes] = [[], []];
  while (ours.length < presses) {
    ours.push(await time(() => key("keydown"), shown));
    key("keyup");
    echoes.push(await time(() => worker.postMessage(0), echoed));
  }
  worker.terminate();
  return [ours, echoes];
}

async function pressToGrant(gateway, desk) {
  const [worker] = desk.page.workers();
  await worker.evaluate(noteGrants);
  const [presses, echoes] = await desk.page.evaluate(timePresses, { token: await gateway.token("dispatch1"), presses: PRESSES });
  const grants = await worker.evaluate(() => self.grants);
  if (grants.length !== PRESSES) throw new Error(`${grants.length} grants came for ${PRESSES} presses`);
  const span = ({ start, end }) => end - start;
  const ours = presses.map(({ start }, n) => grants[n] - start);
  compare("Press to grant", ["Muster", ours], ["bare echo", echoes.map(span)], 2);
  const [p50, p95] = [0.5, 0.95].map((share) => percentile(presses.map(span), share).toFixed(2));
  console.log(`  until the page says so: p50 ${p50} ms, p95 ${p95} ms`);
  return ours;
}

async function sixteenCalls(t, gateway, desk) {
  const radios = [];
  for (let n = 0; n < 16; n++) {
    radios.push(await startRadio(t, gateway, `unit${n}`));
    await desk.callUnits(`Unit ${n}`);
    await shows(desk.panel, new RegExp(`^Unit ${n}\\s[^]*2 joined`));
  }
  const before = await counts(desk);
  const frames = Array(4).fill(clip("distress")).flat();
  await Promise.all(radios.map((radio, n) => sleep(n * 41).then(() => radio.talk(frames))));
  await sleep(1000);
  const after = await counts(desk);
  const [played, concealed, underruns] = ["played", "concealed", "underruns"].map((name) => after[name] - before[name]);
  console.log(`\nSixteen calls talking at once, for ${Math.round(frames.length / 50)} s`);
  console.log(`  ${played} of ${16 * frames.length} frames played, ${concealed} concealed, ${underruns} underruns`);
  console.log(`  target, no underrun: ${underruns === 0 && played > 15 * frames.length ? "met" : "MISSED"}`);
}

function againstTheLimit(samples) {
  const p95 = percentile(samples, 0.95);
  console.log(`  TS 22.179, under ${LIMIT_MILLISECONDS} ms at p95: ${p95 < LIMIT_MILLISECONDS ? "met" : "MISSED"}`);
}

await withCleanup(async (t) => {
  const gateway = await startGateway("--no-radios", "--roster", largeRoster(17));
  t.after(gateway.stop);
  const browser = await launchBrowser("--allow-loopback-in-peer-connection");
  t.after(() => browser.close());
  const options = { bypassCSP: true, prepare, width: 1280, height: 720 };
  const [talker, listener] = [await signedIn(t, browser, gateway, "dispatch1", options), await signedIn(t, browser, gateway, "dispatch2", options)];
  await talker.callUnits("Dispatch 2");
  await shows(talker.panel, /2 joined/);

  againstTheLimit(await mouthToEar(talker, listener));
  await talker.press("End");
  // A second desk would draw each change of talker on this same machine, so radios take its place.
  await listener.page.close();

  await startRadio(t, gateway, "unit16");
  await talker.callUnits("Unit 16");
  await shows(talker.panel, /Unit 16[^]*2 joined/);
  againstTheLimit(await pressToGrant(gateway, talker));
  await talker.press("End");
  await sixteenCalls(t, gateway, talker);
});
