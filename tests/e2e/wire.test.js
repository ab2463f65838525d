// The gateway's sockets and routes, against peers that we did not write.
import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { after, before, test } from "node:test";
import JsSIP from "jssip";
import WebSocket from "ws";

import { startGateway } from "./support/gateway.js";

globalThis.WebSocket = WebSocket;
let gateway, site;
before(async () => {
  gateway = await startGateway("--no-radios");
  site = await (await fetch(`${gateway.url}/config.json`)).json();
});
after(() => gateway.stop());

function jsSip(t, user, password) {
  const sockets = [new JsSIP.WebSocketInterface(site.sip_url)];
  const agent = new JsSIP.UA({ sockets, uri: `sip:${user}@${site.domain}`, authorization_user: "engine1", password });
  t.after(() => agent.stop());
  agent.start();
  return agent;
}

async function open(t, url, protocols) {
  const socket = new WebSocket(url, protocols);
  t.after(() => socket.terminate());
  await once(socket, "open");
  return socket;
}

async function exchange(socket, frame) {
  socket.send(frame);
  return (await once(socket, "message"))[0];
}

const options = (body, length = Buffer.byteLength(body)) =>
  ["OPTIONS sip:muster.example SIP/2.0", `Via: SIP/2.0/WS a.invalid;branch=z9hG4bK${Math.random()}`, "From: <sip:a@a.invalid>;tag=1",
    "To: <sip:muster.example>", "Call-ID: 1", "CSeq: 1 OPTIONS", "Content-Type: text/plain", `Content-Length: ${length}`, "", body].join("\r\n");

test("JsSIP registers, is told why it may not yet use the service, and unregisters", async (t) => {
  const agent = jsSip(t, "engine1", "demo");
  await once(agent, "registered");

  const [{ response }] = await once(agent.sendMessage(site.psi, "héllo"), "failed");
  assert.match(response.getHeader("Warning"), /"141 /);
  agent.unregister();
  assert.equal((await once(agent, "unregistered"))[0].response.status_code, 200);
});

test("JsSIP is refused with a wrong password, and under someone else's address", async (t) => {
  for (const [user, password] of [["engine1", "wrong"], ["dispatch1", "demo"]]) {
    const [{ response }] = await once(jsSip(t, user, password), "registrationFailed");
    assert.equal(response.status_code, 403);
  }
});

test("text and binary frames, pings and bad messages are each answered on one connection", async (t) => {
  const socket = await open(t, site.sip_url, "sip");
  const answer = async (frame) => String(await exchange(socket, frame));

  assert.equal(await answer("\r\n\r\n"), "\r\n");
  assert.match(await answer(options("Zoë 消防")), /^SIP\/2.0 200 /);
  assert.match(await answer(Buffer.from(options("Zoë 消防"))), /^SIP\/2.0 200 /);
  assert.match(await answer(options("short", 99)), /^SIP\/2.0 400 [^]*Warning: .*Content-Length/);
  assert.match(await answer(options("x".repeat(70_000))), /^SIP\/2.0 513 [^]*limit is 65536/);
  socket.send("not SIP at all");
  assert.match(await answer(options("")), /^SIP\/2.0 200 /);
  assert.equal(await gateway.metric("malformed_total"), 3);
  assert.match(gateway.log(), /malformed SIP message.*not SIP at all/);
});

test("the API and the relay need a token, and the SIP socket its subprotocol", async (t) => {
  const token = await gateway.token("dispatch1");
  for (const route of ["directory", "presence", "user-profile", "service-config", "demo"]) {
    const status = async (bearer) => (await fetch(`${site.api_url}/${route}`, { headers: { authorization: `Bearer ${bearer}` } })).status;
    assert.deepEqual([await status("guess"), await status(token)], [401, 200], route);
  }
  await assert.rejects(open(t, site.media_url, ["muster-media.1", "bearer.guess"]), /401/);
  await assert.rejects(open(t, site.sip_url, []), /400/);
  assert.equal((await fetch(`${gateway.url}/healthz`)).status, 200);
});

test("the relay carries nothing to or from anyone but the server", async (t) => {
  const relay = await open(t, site.media_url, ["muster-media.1", `bearer.${await gateway.token("dispatch1")}`]);
  const opened = await exchange(relay, Buffer.from([0, 0, 0, 0, 1]));
  assert.deepEqual([opened[0], opened.length], [1, 41]);
  const bystander = createSocket("udp4");
  t.after(() => bystander.close());
  await once(bystander.bind(0, "127.0.0.1"), "listening");
  const overheard = [];
  bystander.on("message", (message) => overheard.push(String(message)));

  const toBystander = Buffer.concat([Buffer.from([3]), opened.subarray(1, 23), Buffer.from("outwards")]);
  toBystander.writeUInt16BE(bystander.address().port, 21);
  relay.send(toBystander);
  await new Promise((sent) => bystander.send("inwards", opened.readUInt16BE(21), "127.0.0.1", sent));

  // Each of these is answered only after all that went before it.
  for (let round = 0; round < 3; round++) assert.deepEqual([...(await exchange(relay, Buffer.alloc(5)))], [2, 0, 0, 0, 0]);
  bystander.send("marker", bystander.address().port, "127.0.0.1");
  await once(bystander, "message");
  assert.deepEqual(overheard, ["marker"]);
});

test("guessing passwords is slowed down", async () => {
  const guess = () => fetch(site.token_url, { method: "POST", body: new URLSearchParams({ username: "medic1", password: "guess" }) });
  const statuses = [];
  while (statuses.length < 11) statuses.push((await guess()).status);
  assert.deepEqual(statuses, [...Array(10).fill(401), 429]);
});
