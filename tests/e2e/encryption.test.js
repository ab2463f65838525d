// End-to-end encryption, with the relay's WebSocket tapped.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer, request } from "node:http";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import WebSocket, { WebSocketServer } from "ws";

import { button, eventually, shows } from "./support/desk.js";
import { startGateway } from "./support/gateway.js";
import { amrFile, startRadio } from "./support/radio.js";
import { freeAddress, serve } from "./support/site.js";
import { assertIsSpeech, counts, decodeWithSox, envelope, heardOf, likeness, speech } from "./support/sound.js";
import { useDesks } from "./support/stage.js";

const said = speech("said", "Engine one, proceed to the warehouse on Dock Street. Smoke showing, two casualties.");
const other = speech("other", "All units stand by for a message about the weather this evening, over.");
const desks = useDesks(() => [`--use-file-for-fake-audio-capture=${said.file}`]);
const recordable = { bypassCSP: true, width: 1280, height: 720 };
/** A relay frame's kind for speech, and what stands before its datagram. */
const [AUDIO, FRAME_HEAD] = [3, 23];

async function demo(t, ...flags) {
  const gateway = await startGateway(...flags);
  t.after(gateway.stop);
  return gateway;
}

/** Stands between a desk and the gateway. It keeps the speech that comes down, and may alter any frame that does. */
async function startTap(t, gateway) {
  const tap = { packets: [], alter: (frame) => frame };
  const server = createServer((asked, answer) => asked.pipe(request(gateway.url + asked.url, { method: asked.method, headers: asked.headers },
    (response) => response.pipe(answer.writeHead(response.statusCode, response.headers))).on("error", () => answer.destroy())));
  new WebSocketServer({ server }).on("connection", (near, asked) => {
    const far = new WebSocket(gateway.url.replace("http", "ws") + asked.url, asked.headers["sec-websocket-protocol"].split(/, */)).on("error", () => {});
    const isOpen = once(far, "open");
    near.on("message", (frame, binary) => isOpen.then(() => far.send(frame, { binary })));
    far.on("message", (frame, binary) => {
      if (asked.url === "/media" && frame[0] === AUDIO) tap.packets.push(frame.subarray(FRAME_HEAD));
      near.send(tap.alter(frame), { binary });
    });
    t.after(() => [near, far].forEach((socket) => socket.terminate()));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return Object.assign(tap, { url: `http://127.0.0.1:${server.address().port}` });
}

/** Takes each packet for a bandwidth-efficient frame of 12.65 kbit/s, as a listener at the relay would. */
function overheard(packets) {
  const stored = (payload) => Buffer.from([0x14, ...Array.from({ length: 32 }, (_, n) => (payload[n + 1] << 2) | ((payload[n + 2] ?? 0) >> 6))]);
  return envelope(decodeWithSox(amrFile(packets.splice(0).map((packet) => stored(packet.subarray(12))))));
}

async function encryptNext(desk) {
  await desk.page.getByText("Options").click();
  await desk.page.getByLabel("Encrypt end to end").check();
  await desk.page.getByText("Options").click();
}

async function end(first, second) {
  await first.press("End");
  for (const desk of [first, second]) await eventually(async () => assert.equal(await desk.tile.count(), 0));
}

test("the far desk hears an encrypted private and adhoc call, and the relay overhears only a clear one", async (t) => {
  const gateway = await demo(t, "--no-radios");
  const tap = await startTap(t, gateway);
  const first = await desks.signIn(t, gateway, "dispatch1", { width: 1280, height: 720 });
  const second = await desks.signIn(t, gateway, "dispatch2", { ...recordable, url: tap.url });
  await sleep(2000);

  await first.act("Dispatch 2", "Connect");
  await shows(second.tile, /Connected/);
  await shows(first.transmit, /Not encrypted[^]*Dispatch 2/);
  assert.doesNotMatch(await second.tile.innerText(), /Encrypted/);
  await heardOf(first, second);
  assertIsSpeech(t, overheard(tap.packets), said.envelope, other.envelope);
  await end(first, second);

  for (const call of [() => first.act("Dispatch 2", "Connect", "Encrypted"), () => encryptNext(first).then(() => first.callUnits("Dispatch 2"))]) {
    await call();
    for (const desk of [first, second]) await shows(desk.tile, /Connected\s+Encrypted/);
    await shows(first.transmit, /Encrypted[^]*Dispatch 2/);
    assertIsSpeech(t, await heardOf(first, second), said.envelope, other.envelope);
    assert.ok(tap.packets.length > 200);
    const atRelay = likeness(overheard(tap.packets), said.envelope);
    t.diagnostic(`likeness ${atRelay.toFixed(2)} at the relay`);
    assert.ok(atRelay < 0.7);
    await first.screenshot("encrypted");
    await end(first, second);
  }
  await first.press("History");
  await shows(first.history, /encrypted end to end, so it cannot be played/);
  assert.equal(await button(first.history, /^Play/).count(), 1);
});

test("a changed byte in the signature, in each packet or in the XML is refused", async (t) => {
  const gateway = await demo(t, "--no-radios", "--protect-signalling");
  const tap = await startTap(t, gateway);
  const [first, second] = [await desks.signIn(t, gateway, "dispatch1"), await desks.signIn(t, gateway, "dispatch2", { ...recordable, url: tap.url })];
  const spoil = (pattern) => (frame) => (pattern.test(frame) ? String(frame).replace(pattern, (_, kept, byte) => kept + (byte === "A" ? "B" : "A")) : frame);

  tap.alter = spoil(/(a=key-mgmt:mikey \S+?)(\S)(?=\S{120}\r)/);
  await first.act("Dispatch 2", "Connect", "Encrypted");
  await shows(first.log, /136/);
  await shows(second.log, /the signature is not authentic/);

  tap.alter = spoil(/(<CipherValue>.{20})(.)/);
  // The options of a call that failed are kept for another try.
  const card = await first.act("Dispatch 2");
  await card.getByLabel("Encrypted").uncheck();
  await first.press("Ring", card);
  await shows(first.log, /140/);

  tap.alter = (frame) => (frame[0] === AUDIO ? frame.map((byte, at) => (at === FRAME_HEAD + 20 ? byte ^ 1 : byte)) : frame);
  await first.act("Dispatch 2", "Connect", "Encrypted");
  await shows(second.tile, /Connected/);
  await first.hold();
  await eventually(async () => assert.ok((await counts(second)).malformed > 50));
  assert.equal((await counts(second)).played, 0);
});

test("simulated radios take an encrypted call, and Parrot repeats what it has decrypted", async (t) => {
  const desk = await desks.signIn(t, await demo(t), "dispatch1", recordable);
  await shows(desk.units, /[1-9]\d of/);
  await encryptNext(desk);
  await desk.callUnits("Parrot");
  await shows(desk.panel, /2 joined/);
  await shows(desk.tile, /Encrypted/);
  await desk.hold();
  await sleep(2000);
  await desk.letGo();
  await shows(desk.tile, /Parrot \(simulated\) is talking/);
  await eventually(async () => assert.ok((await counts(desk)).played > 50));
});

test("words for an encrypted call go to no clear one, and a radio without SRTP is not let in", async (t) => {
  const gateway = await demo(t, "--no-radios");
  const [radio] = [await startRadio(t, gateway, "engine1"), await startRadio(t, gateway, "engine2")];
  const [first, second] = [await desks.signIn(t, gateway, "dispatch1"), await desks.signIn(t, gateway, "dispatch2")];
  await first.callUnits("Engine 1");
  await shows(first.panel, /2 joined/);
  await first.panel.getByLabel("Together").check();
  await encryptNext(first);
  await first.callUnits("Dispatch 2", "Engine 2");
  await shows(first.panel, /^Dispatch 2[^]*2 joined[^]*does not encrypt/);
  await first.panel.getByLabel("Together").check();
  await shows(first.named("Engine 1"), /Together/);
  await first.hold();
  await eventually(async () => assert.ok((await counts(second)).played > 25));
  await shows(first.transmit, /Encrypted\s+Not sent to Engine 1, in clear/);
  assert.equal(radio.frames.length, 0);
});

test("the key service runs as a process of its own, and without it no encrypted call is made", async (t) => {
  const [server, alone] = await Promise.all([1, 2].map(freeAddress));
  const keys = await serve(t, `[http]\nlisten = "${alone}"\n[keys]\nsecret_file = "secret"\nserver_api_url = "http://${server}/api"`, { roster: null });
  const gateway = await serve(t, `[http]\nlisten = "${server}"\n[keys]\nurl = "${keys.url}/keys"`);
  assert.equal((await fetch(`${keys.url}/keys`, { headers: { Authorization: "Bearer guessed" } })).status, 401);
  assert.equal((await gateway.ask("dispatch1", "/api/keys")).status, 404);
  const first = await desks.signIn(t, gateway, "dispatch1");
  await first.act("Engine 1", "Connect", "Encrypted");
  await shows(first.log, /146|404|480/);
  // The secret outlasts a restart, or these two could not agree on a key.
  const restarted = await keys.restart();
  const second = await desks.signIn(t, gateway, "dispatch2");
  await first.act("Dispatch 2", "Connect", "Encrypted");
  await shows(second.tile, /Connected\s+Encrypted/);
  await end(first, second);

  await restarted.stop();
  await second.press("Sign out");
  await second.signIn("dispatch2");
  await second.act("Dispatch 1", "Connect", "Encrypted");
  await shows(second.log, /cannot be encrypted: the key service gave no keys/);
  assert.equal(await first.tile.count(), 0);
});
