// Input past each limit, sent to a gateway whose memory is capped.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { once } from "node:events";
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { promisify } from "node:util";

import { eventually } from "./support/desk.js";
import { largeRoster, startGateway } from "./support/gateway.js";
import { alert, call, callBackResponse, info, list, message } from "./support/messages.js";
import { freeAddress, mediaPort } from "./support/ports.js";
import { asker, clip, openSip, register, startRadio } from "./support/radio.js";
import { serve, split } from "./support/site.js";

const MIB = 1 << 20;
const CAP = `--data=${256 * MIB}`;
const OPTIONS = ["OPTIONS", "sip:muster.example"];
const padded = (bytes) => [...OPTIONS, ["Content-Type: text/plain"], "x".repeat(bytes)];

async function capped(t, ...flags) {
  const gateway = await startGateway("--no-radios", ...flags);
  t.after(gateway.stop);
  execFileSync("prlimit", [`--pid=${gateway.pid}`, CAP]);
  return gateway;
}

const inService = async (t, gateway, user) => register(await openSip(t, gateway), gateway, user);

/** Sends what is far too large, and gives the code and the reason of the close. Like a busy client, it reads only when all is sent. */
async function closing(socket, bytes) {
  const closed = once(socket, "close");
  socket.pause();
  socket.send(Buffer.alloc(bytes, "x"), () => socket.resume());
  return (await closed).join(" ");
}

/** The same over plain TCP, for a request with these first lines. It gives all that comes back. */
async function answerTo(address, lines, bytes) {
  const socket = connect(split(address)).on("error", () => {}).pause();
  socket.write([...lines, `Content-Length: ${bytes}`, "", ""].join("\r\n"));
  await promisify(socket.write).call(socket, Buffer.alloc(bytes, "x"));
  return text(socket);
}

test("a SIP message may have 64 KiB before sign-in and 4 MiB after", async (t) => {
  const gateway = await capped(t);
  const socket = await openSip(t, gateway);
  assert.match(await asker(socket, "engine1")(...padded(65_536)), /^SIP\/2.0 513 [^]*limit is 65536/);
  const ask = await register(socket, gateway, "engine1");
  assert.match(await ask(...padded(4 * MIB - 1000)), /^SIP\/2.0 200 /);
  assert.match(await ask(...padded(4 * MIB)), /^SIP\/2.0 513 [^]*limit is 4194304/);
  assert.match(await closing(socket, 9 * MIB), /^1009 .*limit is 4194304/);
});

test("strangers who together send more than the cap are each cut off with the cause", async (t) => {
  const gateway = await capped(t);
  const ask = await inService(t, gateway, "engine1");
  const strangers = await Promise.all(Array.from({ length: 80 }, () => openSip(t, gateway)));
  for (const ending of await Promise.all(strangers.map((socket) => closing(socket, 4 * MIB)))) assert.match(ending, /^1009 .*limit is 65536/);
  const form = await fetch(`${gateway.url}/api/token`, { method: "POST", body: new URLSearchParams({ username: "x".repeat(70_000) }) });
  assert.match(`${form.status} ${await form.text()}`, /^400 .*length limit exceeded/);
  assert.match(await ask(...OPTIONS), /^SIP\/2.0 200 /);
});

test("a sender of more than the network's buffers hold still learns why it is refused", async (t) => {
  const sip = await freeAddress();
  const gateway = await serve(t, `[http]\nlisten = "127.0.0.1:0"\n[sip]\ntcp = "${sip}"`);
  const { host } = new URL(gateway.url);
  const form = ["POST /api/token HTTP/1.1", `Host: ${host}`, "Content-Type: application/x-www-form-urlencoded"];
  const options = ["OPTIONS sip:muster.example SIP/2.0", "Via: SIP/2.0/TCP a.invalid;branch=z9hG4bK1", "From: <sip:a@a.invalid>;tag=1",
    "To: <sip:muster.example>", "Call-ID: 1", "CSeq: 1 OPTIONS"];
  await t.test("by WebSocket", async () => assert.match(await closing(await openSip(t, gateway), 64 * MIB), /^1009 .*limit is 65536/));
  await t.test("by HTTP", async () => assert.match(await answerTo(host, form, 64 * MIB), /^HTTP\/1.1 400 [^]*length limit exceeded/));
  await t.test("by SIP over TCP", async () => assert.match(await answerTo(sip, options, 64 * MIB), /^SIP\/2.0 513 [^]*limit is 65536/));
});

test("XML that is too deep, too long or has a DTD is refused by name", async (t) => {
  const ask = await inService(t, await capped(t), "dispatch1");
  const request = info("<anyExt><request-type>private-call-call-back-request</request-type></anyExt>");
  const entities = Array.from({ length: 20 }, (_, n) => `<!ENTITY e${n + 1} "${`&e${n};`.repeat(10)}">`).join("");
  for (const [parts, refusal] of [
    [[info("<a>".repeat(1000) + "</a>".repeat(1000))], /^SIP\/2.0 400 [^]*more than 64 deep/],
    [[info("&e20;").replace("?>", `?><!DOCTYPE a [<!ENTITY e0 "ha">${entities}]>`)], /^SIP\/2.0 400 [^]*DTD is not allowed/],
    [[info("<a/>".repeat(900_000))], /^SIP\/2.0 513 [^]*16384/],
    [[request, list([]).replace("<list>", `<list>${"<a/>".repeat(900_000)}`)], /^SIP\/2.0 400 [^]*more than 100000 elements/],
  ]) assert.match(await ask(...message(...parts)), refusal);
});

test("a call to more than 1,000 gets 189", async (t) => {
  const ask = await inService(t, await capped(t, "--roster", largeRoster(1001)), "dispatch1");
  const units = (count) => Array.from({ length: count }, (_, n) => `unit${n}`);
  for (const count of [1001, 40_000]) assert.match(await ask(...call(units(count), await mediaPort(t))), /^SIP\/2.0 403 [^]*"189 /);
  assert.match(await ask(...call(units(999), await mediaPort(t))), /^SIP\/2.0 480 /, "these are only off air");
});

test("a roster of more than 100,000 rows is refused", () => {
  const { status, stderr } = spawnSync("prlimit", [CAP, process.env.MUSTER_BINARY, "roster", largeRoster(400_000)], { encoding: "utf8" });
  assert.equal(status, 1);
  assert.match(stderr, /more than 100,?000 rows/);
});

test("a flood on one connection gets 503 with Retry-After, and another is still served", async (t) => {
  const gateway = await capped(t);
  const [flooding, calm] = [await inService(t, gateway, "engine1"), await inService(t, gateway, "engine2")];
  const answers = await Promise.all(Array.from({ length: 1500 }, () => flooding(...callBackResponse("engine3"))));
  assert.match(answers.find((answer) => answer.startsWith("SIP/2.0 503")), /^(?=[^]*Retry-After: 1)[^]*more than 200 requests a second/);
  assert.match(await calm(...alert()), /^SIP\/2.0 200 /);
});

test("a full server answers 500 with Retry-After, and still admits an alert and an emergency call", async (t) => {
  const gateway = await serve(t, '[http]\nlisten = "127.0.0.1:0"\n[limits]\ncalls = 1\n');
  const [desk, other, radio] = await Promise.all(["dispatch1", "dispatch2", "engine1"].map((user) => startRadio(t, gateway, user)));
  assert.match(await desk.ask(...call(["dispatch2"], await mediaPort(t))), /^SIP\/2.0 200 /);

  assert.match(await other.ask(...call(["engine1"], await mediaPort(t))), /^SIP\/2.0 500 [^]*Retry-After: \d/);
  assert.match(await other.ask(...call(["engine1"], await mediaPort(t), "<adhoc-emergency-ind>true</adhoc-emergency-ind>")), /^SIP\/2.0 200 /);
  assert.match(await radio.ask(...alert()), /^SIP\/2.0 200 /);
});

test("a client that stops reading is dropped, and meanwhile the others talk and get their alert", async (t) => {
  const gateway = await capped(t);
  const [stuck, talker, listener] = await Promise.all(["dispatch2", "engine1", "dispatch1"].map((user) => startRadio(t, gateway, user)));
  const caller = await inService(t, gateway, "engine2");
  assert.match(await caller(...call(["dispatch1", "dispatch2", "engine1"], await mediaPort(t))), /^SIP\/2.0 200 /);
  await eventually(() => assert.ok([stuck, talker, listener].every((radio) => radio.requests.includes("ACK"))));

  // Each response repeats its request's Via, so these fill every buffer on the way back.
  stuck.socket.pause();
  for (let n = 0; n < 400; n++) stuck.ask(...OPTIONS, [`Via: SIP/2.0/WS far.invalid;branch=z9hG4bK${"x".repeat(60_000)}`]);
  const words = clip("distress").slice(0, 50);
  await talker.talk(words);
  assert.match(await caller(...alert()), /^SIP\/2.0 200 /);
  await eventually(() => assert.deepEqual([listener.frames, listener.requests.includes("MESSAGE")], [words, true]));
  assert.ok(stuck.socket.bufferedAmount > 0, "the gateway had stopped taking its requests");
  assert.equal(await gateway.metric("connections"), 4, "and the others did not wait for it to be dropped");
  await eventually(async () => assert.equal(await gateway.metric("connections"), 3), 30);
});
