// The room's routes and the stored desks, at a real gateway and through an edge.
import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import WebSocket from "ws";

import { eventually } from "./support/desk.js";
import { journalIn } from "./support/gateway.js";
import { alert, call, info, message } from "./support/messages.js";
import { clip, startRadio } from "./support/radio.js";
import { ROSTER, freeAddress, serve } from "./support/site.js";

const LISTEN = '[http]\nlisten = "127.0.0.1:0"\n';
const id = (user) => `sip:${user}@muster.example`;

/** Opens the room, and keeps all that it sends. It throws the status of a refusal. */
async function openRoom(t, gateway, token, { cursor, protocol = "muster-room.1", origin } = {}) {
  const url = `${gateway.url.replace("http", "ws")}/api/room?${new URLSearchParams(cursor)}`;
  const socket = new WebSocket(url, [protocol, `bearer.${token}`], { origin });
  const updates = [];
  socket.on("error", () => {}).on("message", (data, isBinary) => updates.push(isBinary ? "binary" : JSON.parse(data)));
  t.after(() => socket.terminate());
  await once(socket, "message");
  const events = (kind) => updates.flatMap((update) => update.events).filter((event) => kind in event).map((event) => event[kind]);
  /** Waits for an event of this kind that `matches`. */
  const next = (kind, matches = () => true) => eventually(() => {
    assert.ok(events(kind).some(matches), `no such ${kind} in ${JSON.stringify(updates)}`);
    return events(kind).findLast(matches);
  });
  return { socket, updates, events, next };
}

const follow = async (t, gateway, user, cursor) => openRoom(t, gateway, await gateway.token(user), { cursor });

/** Gives the status, and the code of any refusal. */
async function post(gateway, user, path, body) {
  const headers = { Authorization: `Bearer ${await gateway.token(user)}`, "Content-Type": "application/json" };
  const response = await fetch(gateway.url + path, { method: "POST", headers, body: typeof body === "string" ? body : JSON.stringify(body) });
  return response.ok ? response.status : `${response.status} ${(await response.json()).error}`;
}

const acknowledge = (shown) => ({ acknowledge: { alert: shown.id, last_raised: shown.last_raised } });
const clear = (shown, reason = "") => ({ clear: { alert: shown.id, last_raised: shown.last_raised, reason } });
const deskOf = async (gateway, user) => (await gateway.ask(user, "/api/desk")).json();

test("an alert, its acknowledgement and its clear are pushed to every desk, and a desk resumes where it stopped", async (t) => {
  const gateway = await serve(t, LISTEN);
  const [first, second, own] = await Promise.all(["dispatch1", "dispatch2", "engine1"].map((user) => follow(t, gateway, user)));
  assert.deepEqual([first.updates[0].complete, first.updates[0].events], [true, []]);
  const radio = await startRadio(t, gateway, "engine1");
  await first.next("unit", (unit) => unit.index === 2 && unit.presence === "available");
  const before = Date.now();
  await radio.ask(...alert());
  const raised = await first.next("alert");
  assert.deepEqual(await second.next("alert"), raised);
  assert.ok(raised.raised > before - 1000 && raised.raised < Date.now() + 1000, "the time is the wall clock's");

  second.socket.terminate();
  const { cursor } = second.updates.at(-1);
  assert.equal(await post(gateway, "engine1", "/api/room", acknowledge(raised)), "403 not_a_dispatcher");
  assert.equal(await post(gateway, "dispatch1", "/api/room", acknowledge({ ...raised, last_raised: 1 })), "409 raised_again");
  assert.equal(await post(gateway, "dispatch1", "/api/room", acknowledge({ ...raised, id: "other" })), "404 no_alert");
  assert.equal(await post(gateway, "dispatch1", "/api/room", '{"clear":'), "400 invalid_request");
  assert.equal(await post(gateway, "dispatch1", "/api/room", acknowledge(raised)), 204);
  await own.next("alert", (shown) => shown.acknowledged_by === id("dispatch1"));
  assert.equal((await (await gateway.ask("dispatch2", "/api/presence")).json()).room.acknowledgements[0].by, id("dispatch1"));
  assert.equal(await post(gateway, "dispatch1", "/api/room", clear(raised, "Crew is <safe>")), 204);

  const resumed = await follow(t, gateway, "dispatch2", cursor);
  assert.deepEqual([resumed.updates[0].complete, resumed.updates[0].events.flatMap(Object.keys)], [false, ["alert", "alert-end"]]);
  await eventually(() => assert.deepEqual(resumed.updates[1]?.events, []));
  await eventually(() => assert.equal(journalIn(gateway.data).find((entry) => entry.kind === "alert-cleared")?.text, "Crew is <safe>"));
});

test("after a crash a desk that was away is told which alert is over, and the open one has the same times", async (t) => {
  let gateway = await serve(t, LISTEN, { roster: `${ROSTER}engine2,Engine 2,radio,fire\n` });
  const away = await follow(t, gateway, "dispatch1");
  for (const user of ["engine1", "engine2"]) await (await startRadio(t, gateway, user)).ask(...alert());
  const [cleared, open] = await Promise.all(["engine1", "engine2"].map((user) => away.next("alert", (shown) => shown.sender === id(user))));
  await gateway.ask("dispatch2", `/api/acknowledge?${new URLSearchParams({ sender: open.sender, group: open.group })}`, "POST");
  const acknowledged = await away.next("alert", (shown) => shown.acknowledged_by);
  away.socket.terminate();
  await post(gateway, "dispatch2", "/api/room", clear(cleared, "Test"));
  await eventually(() => assert.ok(journalIn(gateway.data).some((entry) => entry.kind === "alert-cleared")));

  gateway = await gateway.restart();
  const back = await follow(t, gateway, "dispatch1", away.updates.at(-1).cursor);
  assert.equal(back.updates[0].complete, true);
  assert.deepEqual(back.events("alert-end").map((end) => [end.id, end.by, end.reason]), [[cleared.id, id("dispatch2"), "Test"]]);
  assert.deepEqual(back.events("alert"), [acknowledged]);
});

test("the socket needs a token, its subprotocol and our origin, and closes when its user is disabled or removed", async (t) => {
  const gateway = await serve(t, LISTEN);
  const token = await gateway.token("dispatch1");
  await assert.rejects(openRoom(t, gateway, "guess"), /401/);
  await assert.rejects(openRoom(t, gateway, token, { protocol: "muster-room.0" }), /400/);
  await assert.rejects(openRoom(t, gateway, token, { cursor: { epoch: "x" } }), /400/);
  await assert.rejects(openRoom(t, gateway, token, { origin: "https://elsewhere.example" }), /403/);

  const [disabled, removed, kept] = await Promise.all(["dispatch1", "dispatch2", "engine1"].map((user) => follow(t, gateway, user)));
  const closings = [disabled, removed].map((room) => once(room.socket, "close"));
  gateway.user(["disable", "dispatch1"]);
  await gateway.reload({ "roster.csv": ROSTER.replace(/dispatch2.*\n/, "") });
  assert.deepEqual((await Promise.all(closings)).map(([code]) => code), [1008, 1008]);
  await eventually(() => assert.ok(kept.updates.some((update) => update.complete && update.edition > kept.updates[0].edition)));
});

test("dispatchers are told while the journal cannot be written, and a desk that cannot be stored is refused", async (t) => {
  const gateway = await serve(t, LISTEN);
  const [room, radio] = [await follow(t, gateway, "dispatch1"), await startRadio(t, gateway, "engine1")];
  gateway.limitFiles(1);
  await radio.ask(...alert());
  await room.next("alert");
  await room.next("journal-fault", (fault) => fault);
  assert.equal(await post(gateway, "dispatch1", "/api/desk", { board: 1 }), "503 journal");
  gateway.limitFiles("unlimited");
  await room.next("journal-fault", (fault) => fault === null);
});

test("a user's desk is merged part by part, is bounded, and outlasts a crash", async (t) => {
  let gateway = await serve(t, LISTEN);
  const save = (body) => post(gateway, "dispatch1", "/api/desk", body);
  assert.deepEqual(await deskOf(gateway, "dispatch1"), {});
  assert.equal(await save({ board: { tabs: ["Fire", null] }, keys: [1], "'; DROP TABLE desks": "é" }), 204);
  assert.equal(await save({ keys: null, large: "x".repeat(200_000) }), 204);
  assert.equal(await save({ board: null, more: "x".repeat(100_000) }), "413 too_large");
  assert.equal(await save({ more: "x".repeat(600_000) }), "413 too_large");
  for (const body of ["[]", "{", ""]) assert.equal(await save(body), "400 invalid_request");
  assert.equal(await save({ large: null }), 204);

  gateway = await gateway.restart();
  assert.deepEqual(await deskOf(gateway, "dispatch1"), { board: { tabs: ["Fire", null] }, "'; DROP TABLE desks": "é" });
  assert.deepEqual(await deskOf(gateway, "dispatch2"), {});
  assert.equal((await fetch(`${gateway.url}/api/desk`)).status, 401);
});

test("an edge passes on the room, its requests and the desks, and closes the room with the server's", async (t) => {
  const server = await serve(t, LISTEN);
  const edge = await serve(t, `${LISTEN}[media]\nrelay_to = ["127.0.0.1"]\n[edge]\nsip_urls = ["ws://${await freeAddress()}"]
    token_url = "${server.url}/api/token"\napi_url = "${server.url}/api"`, { roster: null });
  const token = await edge.token("dispatch1");
  const room = await openRoom(t, edge, token);
  await (await startRadio(t, server, "engine1")).ask(...alert());
  assert.equal(await post(edge, "dispatch2", "/api/room", clear(await room.next("alert"))), 204);
  await room.next("alert-end");
  assert.equal((await follow(t, edge, "dispatch2", room.updates[0].cursor)).updates[0].complete, false);

  const desk = { board: "x".repeat(200_000) };
  assert.equal(await post(edge, "dispatch1", "/api/desk", desk), 204);
  assert.deepEqual(await deskOf(edge, "dispatch1"), desk);

  const closed = once(room.socket, "close");
  server.user(["disable", "dispatch1"]);
  await closed;
  await assert.rejects(openRoom(t, edge, token), /401/);
});

test("a call that was running on a talkgroup is in the timeline of each alert that is raised there", async (t) => {
  const roster = "id,name,role,groups\ndispatch1,Dispatch 1,dispatcher,\nengine1,Engine 1,radio,north\nengine2,Engine 2,radio,north\nengine3,Engine 3,radio,north\n";
  const gateway = await serve(t, LISTEN, { roster });
  const [caller, ...senders] = await Promise.all(["engine3", "engine1", "engine2"].map((user) => startRadio(t, gateway, user)));
  const north = `<mcptt-request-uri type="Normal"><mcpttURI>${id("north")}</mcpttURI></mcptt-request-uri>`;
  const [method, uri, lines, body] = call([], (await freeAddress()).split(":")[1]);
  assert.match(await caller.ask(method, uri, lines, body.replace("adhoc</session-type>", `prearranged</session-type>${north}`)), /^SIP\/2.0 200/);
  const room = await follow(t, gateway, "dispatch1");
  for (const sender of senders) await sender.ask(...message(info(`${north}<alert-ind type="Normal"><mcpttBoolean>true</mcpttBoolean></alert-ind>`)));
  await senders[0].talk(clip("reply-1").slice(0, 10));

  for (const user of ["engine1", "engine2"]) {
    const raised = await room.next("alert", (shown) => shown.sender === id(user));
    await eventually(async () => {
      const { records } = await (await gateway.ask("dispatch1", `/api/history?incident=${raised.id}`)).json();
      assert.deepEqual(records.filter((record) => record.kind !== "joined").map((record) => [record.kind, record.unit]).reverse(),
        [["call-started", id("engine3")], ["alert-raised", id(user)], ["transmission", id("engine1")]]);
    });
  }
});
