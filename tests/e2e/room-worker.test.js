// The console's worker without its page: how it follows the room and stores the desk.
import assert from "node:assert/strict";
import { after, before, test } from "node:test";

import { eventually, launchBrowser } from "./support/desk.js";
import { startGateway } from "./support/gateway.js";
import { alert } from "./support/messages.js";
import { startProxy } from "./support/proxy.js";
import { startRadio } from "./support/radio.js";
import { PASSWORD, ROSTER, freeAddress, serve } from "./support/site.js";

let browser;
before(async () => (browser = await launchBrowser()));
after(() => browser.close());

const signIn = (password = PASSWORD) => ({ "sign-in": { user: "dispatch1", password } });
const listenAt = (address) => `[http]\nlisten = "${address}"\n`;

/** Starts a worker and signs in. Messages are as `src/messages.rs` has them. */
async function startWorker(t, url, password) {
  const page = await browser.newPage();
  t.after(() => page.close());
  await page.goto(`${url}/healthz`);
  await page.evaluate(() => new Promise((resolve) => {
    window.told = [];
    window.worker = new Worker("/worker_loader.js");
    window.worker.onmessage = ({ data }) => resolve(window.told.push(JSON.parse(data)));
  }));
  const send = (message) => page.evaluate((text) => window.worker.postMessage(text), JSON.stringify(message));
  const told = async () => (await page.evaluate(() => window.told)).map((message) => (typeof message === "string" ? { [message]: true } : message));
  const all = async (kind) => (await told()).filter((message) => kind in message).map((message) => message[kind]);
  await send(signIn(password));
  return {
    send,
    all,
    /** Waits for a message of this kind that `matches`. */
    next: (kind, matches = () => true) => eventually(async () => {
      const found = (await all(kind)).filter(matches);
      assert.ok(found.length, `no such ${kind} in ${JSON.stringify(await told())}`);
      return found.at(-1);
    }, 40),
    /** Waits until the page has been told these things of the room, and nothing else. */
    hasTold: (story) => eventually(async () => {
      const word = (message) => (message.room?.complete ? ["complete"] : Object.keys(message).filter((kind) => ["directory", "room-lost"].includes(kind)));
      assert.equal((await told()).flatMap(word).join(" "), story);
    }, 40),
  };
}

const hasEvent = (kind) => (update) => update.events.some((event) => kind in event);

test("the worker resumes across a lost link, and sends a new listing before the updates that need it", async (t) => {
  let gateway = await serve(t, listenAt(await freeAddress()));
  const proxy = await startProxy(t, gateway);
  const worker = await startWorker(t, proxy.url);
  await worker.hasTold("directory complete");

  proxy.stall();
  await (await startRadio(t, gateway, "engine1")).ask(...alert());
  await worker.next("room-lost");
  proxy.recover();
  const raised = (await worker.next("room", hasEvent("alert"))).events.find((event) => event.alert).alert;
  await worker.hasTold("directory complete room-lost");
  const request = (time) => ({ acknowledge: { alert: raised.id, last_raised: time } });
  for (const time of [1, raised.last_raised]) await worker.send({ room: request(time) });
  assert.match((await worker.next("room-answer", ([, answer]) => "Err" in answer))[1].Err, /raised again/);
  assert.deepEqual((await worker.next("room-answer", ([, answer]) => "Ok" in answer))[0], request(raised.last_raised));

  await gateway.reload({ "roster.csv": `${ROSTER}engine2,Engine 2,radio,fire\n` });
  await worker.hasTold("directory complete room-lost directory complete");
  gateway = await gateway.restart();
  await worker.hasTold("directory complete room-lost directory complete room-lost directory complete");
  await gateway.restart();
  await worker.hasTold("directory complete room-lost directory complete room-lost directory complete room-lost complete");
  assert.deepEqual([await worker.all("stored-desk"), await worker.all("presence"), await worker.all("problem")], [[{}], [], []]);
});

test("saves wait for a gateway that is away, are finished after sign-out, and come back at the next sign-in", async (t) => {
  const gateway = await serve(t, listenAt("127.0.0.1:0"));
  const proxy = await startProxy(t, gateway);
  const worker = await startWorker(t, proxy.url);
  await worker.hasTold("directory complete");
  await worker.send({ "save-desk": [1, { large: "x".repeat(300_000) }] });
  assert.match(await worker.next("problem"), /was not saved. The desk is larger than/);

  proxy.stall();
  await worker.send({ "save-desk": [2, { board: "old", keys: [1] }] });
  await worker.send({ "save-desk": [3, { board: "new" }] });
  await worker.send({ command: "sign-out" });
  proxy.recover();
  await worker.next("desk-saved", (number) => number === 3);
  await worker.send(signIn());
  await eventually(async () => assert.deepEqual(await worker.all("stored-desk"), [{}, { board: "new", keys: [1] }]));
});

test("with a server that has no room, the worker polls, and says that no desk is stored", async (t) => {
  // The demo stands in for it, as it lets a page of any origin open its SIP socket.
  const server = await startGateway("--no-radios");
  t.after(server.stop);
  const edge = await serve(t, `${listenAt("127.0.0.1:0")}[media]\nrelay_to = ["127.0.0.1"]
    [edge]\nsip_urls = ["${server.url.replace("http", "ws")}/sip"]\ntoken_url = "${server.url}/api/token"`);
  const worker = await startWorker(t, edge.url, "demo");
  await worker.next("presence");
  await worker.hasTold("directory");
  assert.deepEqual(await worker.all("stored-desk"), [null]);
});
