// SIPp plays a radio, a SIP core and another maker's server.
import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";
import { text } from "node:stream/consumers";

import { button, eventually, shows } from "./support/desk.js";
import { PASSWORD, ROSTER, freeAddress, listens, serve, split, startKamailio, startSipp } from "./support/site.js";
import { useDesks } from "./support/stage.js";

const desks = useDesks();
const LISTEN = '[http]\nlisten = "127.0.0.1:0"\n';
const ONCE = ["-m", "1", "-recv_timeout", "15000"];

async function udpPort(t, host) {
  const socket = createSocket("udp4").bind(0, host);
  t.after(() => socket.close());
  await once(socket, "listening");
  return socket;
}

/** SIPp has no media plane, so its ports are held here. */
async function mediaPorts(t, host) {
  const [audio, control] = [await udpPort(t, host), await udpPort(t, host)];
  return { control, keys: { audio: audio.address().port, control: control.address().port } };
}

/** A packet of TS 24.380's call control, with one field. */
function callControl(subtype, id, value) {
  const field = Buffer.concat([Buffer.from([id, value.length]), value], Math.ceil((value.length + 2) / 4) * 4);
  return Buffer.concat([Buffer.from([0x80 | subtype, 204, 0, 2 + field.length / 4, 0, 0, 0, 1]), Buffer.from("MCPC"), field]);
}

async function radioCalls(t, gateway, desk, { address, from, mode }) {
  const { control, keys } = await mediaPorts(t, "127.0.0.5");
  control.on("message", (packet, from) => packet.includes("MCPC") && control.send(callControl(2, 6, Buffer.alloc(2)), from.port, from.address));
  const sipp = startSipp(t, "radio", { from, keys: { ...keys, token: await gateway.token("engine1") },
    flags: [address, "-au", "engine1", "-ap", PASSWORD, "-auth_uri", "muster.example", ...ONCE, "-t", mode] });
  const isSeen = async () => {
    await shows(desk.tile, /Connected/);
    await desk.select(desk.tile);
    await shows(desk.panel, /from Engine 1[^]*2 joined/);
  };
  await Promise.all([sipp.done(), isSeen()]);
  await shows(desk.panel, /1 joined/);
  return sipp;
}

for (const [transport, mode] of [["udp", "u1"], ["tcp", "t1"]]) {
  test(`a radio over ${transport} gets into service and calls the dispatchers by criteria`, async (t) => {
    const address = await freeAddress();
    const [gateway, from] = [await serve(t, `${LISTEN}[sip]\n${transport} = "${address}"`), await freeAddress(5)];
    const desk = await desks.signIn(t, gateway, "dispatch1");
    await radioCalls(t, gateway, desk, { address, from, mode });
    if (transport !== "udp") return;
    await desk.press("End");
    await desk.tile.waitFor({ state: "detached" });
    // It starts again on the same port without having signed off, and must be challenged anew.
    await radioCalls(t, gateway, desk, { address, from, mode });
  });
}

test("so does a radio behind Kamailio, with Path and Record-Route", async (t) => {
  const [server, clients, trunk] = await Promise.all([1, 2, 2].map(freeAddress));
  const gateway = await serve(t, `${LISTEN}[sip]\ntcp = "${server}"\n[[peer]]\nrole = "proxy"\naddress = "${trunk}"`);
  await startKamailio(t, { clients, trunk, server });
  const sipp = await radioCalls(t, gateway, await desks.signIn(t, gateway, "dispatch1"), { address: clients, from: await freeAddress(5), mode: "t1" });
  assert.match(sipp.messages(), new RegExp(`^Route: .*${trunk}`, "m"));
});

test("over UDP a repeated request gets the same answer, and a refused INVITE's answer is repeated until its ACK", async (t) => {
  const address = await freeAddress();
  await serve(t, `${LISTEN}[sip]\nudp = "${address}"`);
  const [socket, heard, { host, port }] = [await udpPort(t, "127.0.0.5"), [], split(address)];
  socket.on("message", (answer) => heard.push(String(answer)));
  const send = (method) => socket.send([`${method} sip:muster.example SIP/2.0`, `Via: SIP/2.0/UDP a.invalid;branch=z9hG4bK${method}`, "From: <sip:engine1@muster.example>;tag=1",
    "To: <sip:engine1@muster.example>", "Call-ID: 1", `CSeq: 1 ${method}`, "", ""].join("\r\n"), port, host);
  for (const count of [1, 2]) {
    send("REGISTER");
    await eventually(() => assert.equal(heard.length, count));
  }
  assert.match(heard[0], /^SIP\/2.0 401 [^]*nonce=/);
  assert.equal(heard[1], heard[0]);
  send("INVITE");
  await eventually(() => assert.ok(heard.filter((answer) => answer.startsWith("SIP/2.0 403")).length >= 3));
});

test("a core registers its users by third-party REGISTER, and nobody else is believed to", async (t) => {
  const [address, core] = await Promise.all([1, 2].map(freeAddress));
  const limit = '<service-configuration-info xmlns="urn:3gpp:ns:mcpttServiceConfig:1.0"><service-configuration-params domain="muster.example"><on-network><anyExt>' +
    "<max-simultaneous-authorizations>2</max-simultaneous-authorizations><adhoc-group-call><allow-adhoc-group-call-support>true</allow-adhoc-group-call-support>" +
    "</adhoc-group-call></anyExt></on-network></service-configuration-params></service-configuration-info>";
  const gateway = await serve(t, `service_config = "service.xml"\n${LISTEN}[sip]\nudp = "${address}"\n[[peer]]\nrole = "core"\naddress = "${core}"\ntransport = "udp"`,
    { files: { "service.xml": limit } });
  const desk = await desks.signIn(t, gateway, "dispatch1");
  const play = async (from) => startSipp(t, "core", { from, keys: { token: await gateway.token("engine1") }, flags: [address, ...ONCE] }).done();

  await assert.rejects(play(await freeAddress(3)), /401 Unauthorized/);
  assert.equal(await gateway.metric("authorisations"), 1);
  await play(core);
  await shows(desk.alerts, /Emergency: Engine 1/);
  assert.equal(await gateway.metric("authorisations"), 3);
});

/** An edge, Kamailio, SIPp as the server, and a token service that knows two users. */
async function otherSystem(t, settings, options) {
  const [server, clients, trunk, tokens] = await Promise.all([1, 2, 2, 1].map(freeAddress));
  const service = createServer(async (request, response) => {
    const isRight = new RegExp(`^grant_type=password&username=dispatch[12]&password=${PASSWORD}&client_id=console$`).test(await text(request));
    response.writeHead(isRight ? 200 : 400).end(JSON.stringify(isRight ? { access_token: "their.token" } : { error: "invalid_grant" }));
  }).listen(split(tokens));
  t.after(() => service.close().closeAllConnections());
  const { control, keys } = await mediaPorts(t, "127.0.0.1");
  const sipp = startSipp(t, "server", { from: server, keys: { ...keys, format: "97" }, flags: ["-t", "t1"] });
  await listens(server);
  const kamailio = await startKamailio(t, { clients, trunk, server });
  const edge = await serve(t, `[http]\nlisten = "127.0.0.3:0"\n[media]\naddress = "127.0.0.3"\nrelay_to = ["127.0.0.1"]
    [edge]\nsip_urls = ["ws://${await freeAddress(4)}", "${kamailio.url}"]\ntoken_url = "http://${tokens}/token"\nclient_id = "console"
    psi = "sip:participating@other.example"\npreestablished_psi = "sip:sessions@other.example"\n${settings}`, { domain: "other.example", ...options });
  return { sipp, control, edge, desk: await desks.open(t, edge) };
}

test("the console works another maker's server from a roster, by the second of its addresses", async (t) => {
  const { sipp, control, desk } = await otherSystem(t, "", { roster: ROSTER });
  await desk.signIn("dispatch1", "wrong");
  await shows(desk.page.getByRole("alert"), /password is wrong/);
  await desk.signIn("dispatch1");
  await shows(desk.units, /3 listed[^]*Engine 1/);
  assert.match(sipp.messages(), /PUBLISH sip:participating@other.example [^]*P-Asserted-Identity: <sip:dispatch1@other.example>[^]*>their.token</);
  assert.equal(await button(desk.page, "History").count(), 0);

  await desk.callCriteria("Zone 8");
  await shows(desk.log, /403[^]*187/);
  await desk.callCriteria("Zone 9, on duty");
  await eventually(() => assert.match(sipp.messages(), /SIP\/2.0 200 OK[^]*?CSeq: \d+ REFER\r?\nRefer-Sub/));
  const session = [...sipp.messages().matchAll(/Target-Dialog: ([^;]+)/g)].at(-1)[1];
  const port = new RegExp(`Call-ID: ${session}[^]*?m=application (\\d+)`).exec(sipp.messages())[1];
  control.send(callControl(0x10, 1, Buffer.from("\0sip:call@other.example")), Number(port), "127.0.0.3");
  const [acknowledgement] = await once(control, "message", { signal: AbortSignal.timeout(10_000) });
  assert.deepEqual([acknowledgement[0] & 0x0f, String(acknowledgement.subarray(8, 12))], [2, "MCPC"]);
  await shows(desk.tile, /Connected/);
  await desk.screenshot("other-server");
  assert.doesNotMatch(sipp.errors(), /regexp|unexpected/i);
});

test("with another maker's server, the browser keeps a desk for each user", async (t) => {
  const { edge, desk: first } = await otherSystem(t, "", { roster: ROSTER });
  const second = await desks.open(t, edge, { beside: first });
  const keysOf = (desk) => desk.page.getByRole("region", { name: "Saved keys" }).locator("button > span").allInnerTexts();
  const users = [[first, "dispatch1", "North"], [second, "dispatch2", "South"]];
  for (const [desk, user, key] of users) {
    await desk.signIn(user);
    await shows(desk.units, /3 listed/);
    await desk.criteria.fill("Zone 9");
    await desk.saveKey(key);
    await eventually(async () => assert.deepEqual(await keysOf(desk), [key]));
  }
  for (const [desk, , key] of users) {
    await desk.page.reload();
    await eventually(async () => assert.deepEqual(await keysOf(desk), [key]));
  }
});

test("without a roster, its units are those of the user profile", async (t) => {
  const profile = '<mcptt-user-profile xmlns="urn:3gpp:mcptt:user-profile:1.0" XUI-URI="sip:any@other.example"><Common><PrivateCall><PrivateCallList>' +
    "<PrivateCallURI><uri-entry>sip:ladder7@other.example</uri-entry></PrivateCallURI></PrivateCallList></PrivateCall></Common></mcptt-user-profile>";
  const { desk } = await otherSystem(t, 'profile = "profile.xml"', { roster: null, files: { "profile.xml": profile } });
  await desk.signIn("dispatch1");
  await shows(desk.units, /ladder7/);
});
