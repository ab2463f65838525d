// `muster serve`, as its administrator works it.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { connect } from "node:tls";
import WebSocket from "ws";

import { button, eventually, fallsSilent, shows, sounds } from "./support/desk.js";
import { journalIn } from "./support/gateway.js";
import { startRadio } from "./support/radio.js";
import { PASSWORD, ROSTER, TLS, certificate, freeAddress, serve, split } from "./support/site.js";
import { record } from "./support/sound.js";
import { useDesks } from "./support/stage.js";

const desks = useDesks(() => ["--ignore-certificate-errors"]);
const LISTEN = '[http]\nlisten = "127.0.0.1:0"\n';

async function inACall(t, gateway) {
  const [first, second] = [await desks.signIn(t, gateway, "dispatch1"), await desks.signIn(t, gateway, "dispatch2")];
  await first.callUnits("Dispatch 2");
  await shows(second.tile, /Connected/);
  await second.select(second.tile);
  return [first, second];
}

async function talks(from, to, name) {
  await from.hold();
  await shows(to.tile, new RegExp(`${name} is talking`));
  await from.letGo();
  await shows(to.tile, new RegExp(`Last: ${name}`));
}

async function secured(t, address, ca) {
  const socket = connect({ ...split(address), ca });
  t.after(() => socket.destroy());
  await once(socket, "secureConnect");
  return socket;
}

test("a call over TLS goes on through a new roster, a new certificate, and bad files of each", async (t) => {
  const [old, renewed, sip] = [certificate("old"), certificate("renewed"), await freeAddress()];
  const gateway = await serve(t, `${LISTEN}${TLS}[sip]\ntls = "${sip}"`, { files: old });
  const shown = async (address) => (await secured(t, address, [old["cert.pem"], renewed["cert.pem"]])).getPeerCertificate().subject.CN;
  const web = new URL(gateway.url).host;
  assert.match(gateway.url, /^https:/);
  const [first, second] = await inACall(t, gateway);

  assert.match((await gateway.reload({ "roster.csv": `${ROSTER}medic1,Medic 1,nurse,ems` })).cause, /line 3, `roster`.*row 5: the role is `nurse`/);
  assert.match((await gateway.reload({ "cert.pem": renewed["cert.pem"] }, "certificate")).cause, /`tls.key`: it is not the key of/);
  assert.equal(await shown(web), "old");
  await shows(first.units, /Engine 1/);

  await gateway.reload({ ...renewed, "roster.csv": ROSTER.replace("engine1,Engine 1,radio,fire", "medic1,Medic 1,radio,ems") }, "certificate");
  assert.deepEqual([await shown(web), await shown(sip)], ["renewed", "renewed"]);
  await shows(first.units, /2 of 3 on air[^]*Medic 1/);
  assert.doesNotMatch(await first.units.innerText(), /Engine 1/);
  await talks(first, second, "Dispatch 1");
  assert.doesNotMatch(await first.log.innerText(), /link was lost/);
});

test("a stream may split and join messages, and is closed with the cause when it cannot be followed", async (t) => {
  const [pem, sip] = [certificate("sip"), await freeAddress()];
  await serve(t, `${LISTEN}${TLS}[sip]\ntls = "${sip}"`, { files: pem });
  const socket = await secured(t, sip, pem["cert.pem"]);
  let heard = "";
  socket.on("data", (chunk) => (heard += chunk));
  const options = (n, length = 0) => ["OPTIONS sip:muster.example SIP/2.0", `Via: SIP/2.0/TLS a.invalid;rport;branch=z9hG4bK${n}`, "From: <sip:a@a.invalid>;tag=1",
    "To: <sip:muster.example>", "Call-ID: 1", `CSeq: ${n} OPTIONS`, `Content-Length: ${length}`, "", ""].join("\r\n");
  for (const piece of [options(1) + options(2).slice(0, 50), options(2).slice(50), options(3, 70_000)]) await sleep(100, socket.write(piece));
  await eventually(() => assert.ok(socket.readableEnded || socket.destroyed));
  assert.deepEqual(heard.match(/^SIP\/2.0 \d+/gm), ["SIP/2.0 200", "SIP/2.0 200", "SIP/2.0 513"]);
  assert.match(heard, new RegExp(`rport=\\d+[^]*limit is 65536`));
});

test("a disabled user is out at once with a sound, a new password ends the old one's sign-ins, and no secret is kept or logged", async (t) => {
  const gateway = await serve(t, LISTEN);
  const [first, second] = await inACall(t, gateway);
  await talks(second, first, "Dispatch 2");
  const token = await gateway.token("dispatch2");
  await first.callUnits("Engine 1");
  await shows(first.log, /184|185|186|187|480/);
  for (const [name, value] of Object.entries({ registrations: 2, floor_wait_seconds_count: 1, floor_hold_seconds_count: 1 })) assert.equal(await gateway.metric(name), value, name);

  await fallsSilent(second);
  gateway.user(["disable", "Dispatch2"]);
  await shows(second.page.getByRole("alert"), /account has been disabled/, 5);
  await sounds(second);
  await second.page.keyboard.press("Shift");
  await fallsSilent(second);
  assert.equal((await fetch(`${gateway.url}/api/directory`, { headers: { Authorization: `Bearer ${token}` } })).status, 401);
  assert.match(gateway.user(["list"]), /dispatch1\thas a password\ndispatch2\tdisabled/);
  gateway.user(["enable", "dispatch2"]);
  await eventually(async () => assert.ok(await gateway.token("dispatch2")));

  gateway.user(["password", "dispatch1"], "Zoë's <new> one\r\n");
  await shows(first.page.getByRole("alert"), /password has been changed/, 5);
  await first.signIn(PASSWORD, "typed in the wrong box");
  await first.signIn("dispatch1", "Zoë's <new> one");
  await shows(first.link, /Online/);

  const stored = readdirSync(gateway.data).map((name) => readFileSync(join(gateway.data, name), "utf8")).join();
  assert.ok(gateway.entries().some(({ message }) => message === "failed sign-in"));
  for (const secret of [PASSWORD, "<new> one", token]) assert.ok(!(stored + gateway.log()).includes(secret), secret);
});

test("a dispatcher who is demoted hears a sound, is told, and has History closed", async (t) => {
  const gateway = await serve(t, LISTEN);
  const desk = await desks.signIn(t, gateway, "dispatch1", { bypassCSP: true });
  await desk.press("History");
  await desk.history.waitFor();
  const heard = await record(desk);

  await gateway.reload({ "roster.csv": ROSTER.replace("Dispatch 1,dispatcher", "Dispatch 1,radio") });
  await shows(desk.page.getByRole("alert").filter({ hasText: "no longer" }), /You are no longer a dispatcher\.\s+History/);
  assert.deepEqual([await desk.history.count(), await button(desk.page, "History").count()], [0, 0]);
  await eventually(async () => assert.ok(Math.max(...(await heard())) > 0.05));
  await shows(desk.link, /Online/);
});

test("SIGTERM releases a call at the desk and at a plain radio, and journals its end", async (t) => {
  const gateway = await serve(t, LISTEN);
  const radio = await startRadio(t, gateway, "engine1");
  const desk = await desks.signIn(t, gateway, "dispatch1");
  await desk.callUnits("Engine 1");
  await shows(desk.panel, /2 joined/);
  gateway.signal("SIGTERM");
  assert.deepEqual(await gateway.exited, [0, null]);
  await shows(desk.log, /call was ended|call ended/);
  await eventually(async () => assert.equal(await desk.tile.count(), 0));
  assert.equal(radio.requests.at(-1), "BYE");
  assert.ok(journalIn(gateway.data).some(({ kind }) => kind === "call-ended"));
});

test("another origin's page is refused, and wrong passwords are throttled by the address that a listed proxy gives", async (t) => {
  const gateway = await serve(t, `${LISTEN}proxies = ["127.0.0.1"]\n[limits]\nfailed_sign_ins_per_minute = 2`);
  const signIn = async (password, headers) =>
    (await fetch(`${gateway.url}/api/token`, { method: "POST", headers, body: new URLSearchParams({ username: "dispatch1", password }) })).status;
  assert.deepEqual([await signIn(PASSWORD, { Origin: gateway.url }), await signIn(PASSWORD, { Origin: "https://other.example" })], [200, 403]);
  const [refusal] = await once(new WebSocket(`ws://127.0.0.1:${gateway.port}/sip`, "sip", { origin: "https://other.example" }), "error");
  assert.match(refusal.message, /403/);

  const from = (address) => ({ "X-Forwarded-For": `203.0.113.9, ${address}` });
  const statuses = [];
  for (const password of ["wrong", "wrong", PASSWORD]) statuses.push(await signIn(password, from("192.0.2.1")));
  assert.deepEqual([...statuses, await signIn(PASSWORD, from("192.0.2.2"))], [401, 401, 429, 200]);
  assert.equal((await fetch(`${gateway.url}/metrics`, { headers: from("192.0.2.1") })).status, 403);
  for (const path of ["/", "/worker_loader.js"]) assert.match((await fetch(gateway.url + path)).headers.get("Content-Security-Policy"), /^default-src 'none'/);
});
