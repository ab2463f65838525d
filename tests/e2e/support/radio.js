// A plain radio, written apart from the product: SIP by hand, and RTP and floor control over UDP.
import { createHash, randomUUID } from "node:crypto";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import WebSocket from "ws";

const DOMAIN = "muster.example";
const MAGIC = "#!AMR-WB\n";
/** A stored frame of 12.65 kbit/s, with its table-of-contents byte. */
const FRAME_BYTES = 33;
const [REQUEST, GRANTED, RELEASE] = [0, 1, 4];

const md5 = (text) => createHash("md5").update(text).digest("hex");
const header = (message, name) => new RegExp(`^${name}: (.*)\r$`, "mi").exec(message)[1];
const withBody = (lines, body = "") => [...lines, `Content-Length: ${Buffer.byteLength(body)}`, "", body].join("\r\n");

/** The frames of one of the simulated radios' clips. */
export function clip(name) {
  const bytes = readFileSync(`crates/gateway/clips/${name}.awb`).subarray(MAGIC.length);
  return Array.from({ length: bytes.length / FRAME_BYTES }, (_, n) => bytes.subarray(n * FRAME_BYTES, (n + 1) * FRAME_BYTES));
}

export const amrFile = (frames) => Buffer.concat([Buffer.from(MAGIC), ...frames]);

/** The 200 to a request, with these further lines. */
export const accept = (request, lines = [], body = "") => withBody(["SIP/2.0 200 OK", ...request.split("\r\n\r\n")[0].match(/^(Via|From|Call-ID|CSeq): .*/gim),
  `To: ${header(request, "To").replace(/;tag=.*|$/, ";tag=radio")}`, ...lines], body);

/** Opens a SIP WebSocket that lasts as long as the test. */
export async function openSip(t, gateway) {
  const socket = new WebSocket(`${gateway.url.replace("http", "ws")}/sip`, "sip").on("error", () => {});
  t.after(() => socket.terminate());
  await once(socket, "open");
  return socket.setMaxListeners(0);
}

/** Gives a way to send a user's requests, each of which is answered with its final response. */
export function asker(socket, user) {
  const id = `sip:${user}@${DOMAIN}`;
  let sequence = 0;
  return (method, uri, lines = [], body = "") => new Promise((resolve) => {
    const branch = `z9hG4bK${randomUUID()}`;
    const listen = (data) => /^SIP\/2.0 [^1]/.test(data) && data.includes(branch) && socket.off("message", listen) && resolve(String(data));
    socket.on("message", listen).send(withBody([`${method} ${uri} SIP/2.0`, `Via: SIP/2.0/WS radio.invalid;branch=${branch}`, `From: <${id}>;tag=1`,
      `To: <${id}>`, `Call-ID: ${user}`, `CSeq: ${++sequence} ${method}`, `Contact: <sip:${user}@radio.invalid>`, ...lines], body));
  });
}

/** Registers with MD5 digest, and gives the response. */
export async function authenticate(ask, user, password = "demo") {
  const nonce = /nonce="([^"]+)"/.exec(await ask("REGISTER", `sip:${DOMAIN}`))[1];
  const proof = md5(`${md5(`${user}:${DOMAIN}:${password}`)}:${nonce}:00000001:c:auth:${md5(`REGISTER:sip:${DOMAIN}`)}`);
  return ask("REGISTER", `sip:${DOMAIN}`, [`Authorization: Digest username="${user}", realm="${DOMAIN}", nonce="${nonce}", ` +
    `uri="sip:${DOMAIN}", qop=auth, nc=00000001, cnonce="c", response="${proof}"`]);
}

/** Gets a user into service, and gives a way to send further requests. */
export async function register(socket, gateway, user) {
  const ask = asker(socket, user);
  await authenticate(ask, user, gateway.password);
  await authorise(ask, await gateway.token(user));
  return ask;
}

/** Service authorisation. It throws any refusal. */
export async function authorise(ask, token) {
  const wrapped = (name, text) => `<${name} type="Normal"><mcpttString>${text}</mcpttString></${name}>`;
  const answer = await ask("PUBLISH", `sip:mcptt@${DOMAIN}`, ["Event: poc-settings", "Content-Type: multipart/mixed;boundary=b"],
    `--b\r\nContent-Type: application/poc-settings+xml\r\n\r\n<poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings"><entity id="radio">` +
    `<am-settings><answer-mode>automatic</answer-mode></am-settings></entity></poc-settings>\r\n` +
    `--b\r\nContent-Type: application/vnd.3gpp.mcptt-info+xml\r\n\r\n<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>${wrapped("mcptt-access-token", token)}` +
    `${wrapped("mcptt-client-id", `urn:uuid:${randomUUID()}`)}</mcptt-Params></mcpttinfo>\r\n--b--\r\n`);
  if (!answer.startsWith("SIP/2.0 200")) throw new Error(answer);
}

/** Signs a radio in. It answers the first call, and takes speech in the octet-aligned form. */
export async function startRadio(t, gateway, user) {
  const [audio, control] = [createSocket("udp4"), createSocket("udp4")];
  const socket = await openSip(t, gateway);
  let isOn = true;
  t.after(() => {
    isOn = false;
    [audio, control].forEach((port) => port.close());
  });
  await Promise.all([audio, control].map((port) => once(port.bind(0, "127.0.0.1"), "listening")));
  const ask = await register(socket, gateway, user);

  const [server, requests] = [{}, []];
  socket.on("message", (data) => {
    const request = String(data);
    requests.push(request.split(" ")[0]);
    const isInvite = request.startsWith("INVITE");
    if (/^(ACK|SIP\/)/.test(request)) return;
    const offered = [/m=audio (\d+)/, /m=application (\d+)/, /a=fmtp:(\d+) octet-align=1|a=rtpmap:(\d+) AMR-WB(?![^]*octet-align=1)/];
    if (isInvite) [server.audio, server.control, server.format] = offered.map((pattern) => Number(pattern.exec(request).findLast(Boolean)));
    const sdp = ["v=0", "o=- 1 1 IN IP4 127.0.0.1", "s=-", "c=IN IP4 127.0.0.1", "t=0 0", `m=audio ${audio.address().port} RTP/AVP ${server.format}`,
      `a=rtpmap:${server.format} AMR-WB/16000`, `a=fmtp:${server.format} octet-align=1`, `m=application ${control.address().port} udp MCPTT`, ""];
    socket.send(accept(request, [`Contact: <sip:${user}@radio.invalid>`, ...(isInvite ? ["Content-Type: application/sdp"] : [])], isInvite ? sdp.join("\r\n") : ""));
  });

  const sendFloor = (subtype) => control.send(Buffer.from([0x80 | subtype, 204, 0, 2, 0, 0, 0, 1, ...Buffer.from("MCPT")]), server.control, "127.0.0.1");
  const radio = {
    ask,
    socket,
    /** The method of each request that it has received. */
    requests,
    /** Each frame that it has received, as it would be stored. */
    frames: [],
    /** The subtype of each floor message that it has received. */
    floor: [],
    sendAudio: (bytes) => audio.send(bytes, server.audio, "127.0.0.1"),
    /** Takes the floor, sends the frames in real time, and lets go. `mangle` may alter each packet's fate. */
    async talk(frames, mangle = (packet) => [packet]) {
      const seen = radio.floor.length;
      sendFloor(REQUEST);
      while (!radio.floor.slice(seen).includes(GRANTED)) await once(control, "message", { signal: AbortSignal.timeout(10_000) });
      const start = performance.now();
      for (const [n, frame] of frames.entries()) {
        await sleep(start + n * 20 - performance.now());
        if (!isOn) return;
        const packet = Buffer.concat([Buffer.from([0x80, n ? server.format : 0x80 | server.format]), Buffer.alloc(10), Buffer.from([0xf0]), frame]);
        packet.writeUInt16BE(n, 2);
        packet.writeUInt32BE(n * 320, 4);
        mangle(packet, n).forEach(radio.sendAudio);
      }
      sendFloor(RELEASE);
    },
  };
  audio.on("message", (packet) => (packet[1] & 0x7f) === server.format && radio.frames.push(packet.subarray(13)));
  control.on("message", (packet) => radio.floor.push(packet[0] & 0x0f));
  return radio;
}
