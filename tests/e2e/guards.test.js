import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import WebSocket from "ws";

import { shows } from "./support/desk.js";
import { alert, call } from "./support/messages.js";
import { mediaPort } from "./support/ports.js";
import { startRewriter } from "./support/proxy.js";
import { asker, authenticate, authorise, openSip, startRadio } from "./support/radio.js";
import { useBrowser } from "./support/stage.js";

const stage = useBrowser();

test("there is no call and no alert without registering, nor without one's own token", async (t) => {
  const { gateway } = await stage(t, "--no-radios");
  const called = await startRadio(t, gateway, "dispatch1");
  const ask = asker(await openSip(t, gateway), "engine1");
  const attempts = [call(["dispatch1"], await mediaPort(t)), alert()];
  for (const request of attempts) assert.match(await ask(...request), /^SIP\/2.0 403 [^]*not registered/);

  await authenticate(ask, "engine1");
  await assert.rejects(authorise(ask, await gateway.token("dispatch2")), /SIP\/2.0 403 [^]*"101 /);
  for (const request of attempts) assert.match(await ask(...request), /^SIP\/2.0 404 [^]*"141 /);
  assert.deepEqual(called.requests, []);

  await authorise(ask, await gateway.token("engine1"));
  assert.match(await ask(...attempts[0]), /^SIP\/2.0 200 /);
});

test("one user's relay ports can be neither reached, used nor closed by another", async (t) => {
  const { gateway } = await stage(t, "--no-radios");
  const exchange = async (relay, bytes) => relay.send(Buffer.from(bytes)) ?? (await once(relay, "message"))[0];
  const [owner, other] = await Promise.all(["dispatch1", "engine1"].map(async (user) => {
    const relay = new WebSocket(`${gateway.url}/media`, ["muster-media.1", `bearer.${await gateway.token(user)}`]);
    t.after(() => relay.terminate());
    await once(relay, "open");
    return relay;
  }));
  const [OPEN, CLOSE, AUDIO, CHANNEL, PING] = [0, 2, 3, [0, 0, 0, 1], [0, 0, 0, 0, 0]];
  const [owners, others] = [await exchange(owner, [OPEN, ...CHANNEL]), await exchange(other, [OPEN, ...CHANNEL])];
  assert.notDeepEqual(owners, others, "the same channel number stands for other ports");

  const heard = [];
  owner.on("message", (frame) => heard.push([...frame]));
  other.send(Buffer.from([AUDIO, ...CHANNEL, ...owners.subarray(5, 23), 1, 2, 3]));
  other.send(Buffer.from([CLOSE, ...CHANNEL]));
  for (const relay of [other, other, owner, owner]) await exchange(relay, PING);
  assert.deepEqual(heard, Array(2).fill([CLOSE, 0, 0, 0, 0]), "only the answers to its pings");
});

test("markup in a reason phrase and in a warning's text is shown as text", async (t) => {
  const { gateway, signIn } = await stage(t, "--no-radios");
  const markup = "<img src=x onerror=alert(1)>";
  const url = await startRewriter(t, gateway, (message) => message.replace(/^(SIP\/2.0 403 ).*/, `$1${markup}`).replace(/"187 [^"]*/, `"777 <b>${markup}`));
  const desk = await signIn("dispatch1", { url });
  await desk.callCriteria("agency=navy");

  await shows(desk.page.getByRole("main"), /777[^]*<b><img src=x onerror=alert\(1\)>/);
  assert.equal(await desk.page.getByRole("main").locator("img").count(), 0);
});
