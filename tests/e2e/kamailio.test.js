// Consoles at edges, by way of Kamailio, to a server of its own.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import JsSIP from "jssip";
import WebSocket from "ws";

import { eventually, shows } from "./support/desk.js";
import { largeRoster } from "./support/gateway.js";
import { register } from "./support/radio.js";
import { PASSWORD, TLS, certificate, freeAddress, serve, split, startKamailio } from "./support/site.js";
import { assertIsSpeech, heardOf, speech } from "./support/sound.js";
import { useDesks } from "./support/stage.js";

globalThis.WebSocket = WebSocket;
const said = speech("said", "Engine one, proceed to the warehouse on Dock Street. Smoke showing, two casualties.");
const other = speech("other", "All units stand by for a message about the weather this evening, over.");
const desks = useDesks(() => [`--use-file-for-fake-audio-capture=${said.file}`, "--ignore-certificate-errors"]);
const recordable = { bypassCSP: true, width: 1280, height: 720 };

/** The server is at 127.0.0.1, Kamailio at .2, and the edges at .3 and .4. */
async function network(t, { roster, pem } = {}) {
  const [sip, clients, trunk, ...places] = await Promise.all([1, 2, 2, 3, 4].map(freeAddress));
  const server = await serve(t, `[http]\nlisten = "127.0.0.1:0"\n[sip]\ntcp = "${sip}"\n[[peer]]\nrole = "proxy"\naddress = "${trunk}"`, { roster });
  const addresses = { clients, trunk, server: sip, pem };
  const [kamailio, scheme] = [await startKamailio(t, addresses), pem ? "https" : "http"];
  const edges = await Promise.all(places.map((place) => serve(t, `[http]\nlisten = "${place}"\nurl = "${scheme}://${place}"\n${pem ? TLS : ""}
    [media]\naddress = "${place.split(":")[0]}"\nrelay_to = ["127.0.0.1"]
    [edge]\nsip_urls = ["${kamailio.url}"]\ntoken_url = "${server.url}/api/token"\napi_url = "${server.url}/api"
    other_edges = ${JSON.stringify(places.map((one) => `${scheme}://${one}`))}`, { roster: null, files: pem })));
  return { server, kamailio, edges, addresses };
}

/** Waits until the desk's one call is connected, and has two in it. */
async function isConnected(desk, seconds) {
  await shows(desk.tile, /Connected/, seconds);
  await shows(desk.panel, /2 joined/, seconds);
}

const isHeard = async (t, talker, listener) => assertIsSpeech(t, await heardOf(talker, listener), said.envelope, other.envelope);

test("an adhoc call carries speech through Kamailio and two edges, and goes on when one edge is lost", async (t) => {
  const { server, edges } = await network(t);
  const [first, second] = [await desks.signIn(t, edges[0], "dispatch1", { width: 1280, height: 720 }), await desks.signIn(t, edges[1], "dispatch2", recordable)];
  await first.callCriteria("agency=control");
  await isConnected(first);
  assert.deepEqual(await Promise.all([server, ...edges].map((gateway) => gateway.metric("relay_clients"))), [0, 1, 1]);
  // The browser's noise suppression muffles a microphone that has only just been opened.
  await sleep(2000);
  await isHeard(t, first, second);

  await edges[0].stop();
  await shows(first.log, /The link is back/);
  await isConnected(first);
  assert.deepEqual([await edges[1].metric("relay_clients"), await server.metric("calls_started_total")], [2, 1]);
  await isHeard(t, first, second);
  await first.screenshot("after-edge-loss");
  await first.press("End");
  await eventually(async () => assert.equal(await second.tile.count(), 0));
});

test("over TLS, a call to a list of 200 users connects, and outlasts a restart of Kamailio; a lost server is noticed", async (t) => {
  const roster = readFileSync(largeRoster(199), "utf8");
  const { server, kamailio, edges, addresses } = await network(t, { roster, pem: certificate("site") });
  const [first, second] = [await desks.signIn(t, edges[0], "dispatch1"), await desks.signIn(t, edges[1], "dispatch2")];
  await first.page.evaluate(async () => {
    for (const list = document.querySelector(".list"); !document.body.innerText.includes("Untick 200"); list.scrollTop += 300) {
      document.querySelectorAll(".list input:not(:checked)").forEach((box) => box.click());
      await new Promise(requestAnimationFrame);
    }
  });
  await first.press("Call");
  await isConnected(first);
  await second.select(second.tile);

  kamailio.stop();
  await shows(first.link, /Offline/);
  await startKamailio(t, addresses);
  await shows(first.log, /The link is back/, 30);
  for (const desk of [first, second]) await isConnected(desk, 30);

  await server.stop();
  await shows(second.link, /Offline/, 30);
});

test("Kamailio asserts the identity that the server has checked, and no other", async (t) => {
  const { server, kamailio, edges } = await network(t);
  await desks.signIn(t, edges[0], "dispatch1");
  const start = (password) => {
    const agent = new JsSIP.UA({ sockets: [new JsSIP.WebSocketInterface(kamailio.url)], uri: "sip:engine1@muster.example", password });
    t.after(() => agent.stop());
    agent.start();
    return agent;
  };
  const claim = { extraHeaders: ["P-Asserted-Identity: <sip:dispatch1@muster.example>"] };
  const refusal = async (agent) => (await once(agent.sendMessage("sip:mcptt@muster.example", "text", claim), "failed"))[0].response;

  const stranger = start("wrong");
  await once(stranger, "registrationFailed");
  assert.equal((await refusal(stranger)).reason_phrase, "Register First");
  const radio = start(PASSWORD);
  await once(radio, "registered");
  assert.match((await refusal(radio)).getHeader("Warning"), /"141 /, "it is engine1, who is not authorised for the service");
  assert.equal(await server.metric("registrations"), 2);
});

test("over TCP, a REFER that lists 200 users reaches the server whole", async (t) => {
  const { server, addresses } = await network(t);
  const stream = connect(split(addresses.clients));
  t.after(() => stream.destroy());
  stream.on("data", (chunk) => !String(chunk).startsWith("SIP/2.0 100") && stream.emit("message", chunk));
  stream.send = (message) => stream.write(message.replace("SIP/2.0/WS", "SIP/2.0/TCP"));
  const ask = await register(stream, server, "engine1");
  const entries = Array.from({ length: 200 }, (_, n) => `<entry uri="sip:unit${n}@muster.example?body=${"%20".repeat(500)}"/>`);
  const answer = await ask("REFER", "sip:no-such-session@muster.example", ["Refer-To: <cid:list@radio.invalid>", "Content-Type: application/resource-lists+xml"],
    `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>${entries.join("")}</list></resource-lists>`);
  assert.match(answer, /^SIP\/2.0 4\d\d /);
  await eventually(() => assert.ok(server.entries().some(({ message, method }) => message === "refused" && method === "REFER")));
  assert.equal(await server.metric("malformed_total"), 0);
});
