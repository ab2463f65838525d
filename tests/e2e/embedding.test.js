// The example host page, served from origins of its own.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { button, eventually, shows } from "./support/desk.js";
import { useBrowser } from "./support/stage.js";

const stage = useBrowser();

async function serveExample(t) {
  const server = createServer((request, response) => {
    const isScript = request.url === "/example.js";
    response.setHeader("Content-Type", isScript ? "text/javascript" : "text/html").end(readFileSync(`embed/example.${isScript ? "js" : "html"}`));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

function keepMessages() {
  window.messages = [];
  addEventListener("message", ({ data }) => window.messages.push(data));
}

async function openHost({ open, gateway }, origin, options) {
  const desk = await open({ url: `${origin}/?port=${gateway.port}`, prepare: keepMessages, ...options });
  const frame = desk.page.frameLocator("iframe");
  return {
    ...desk,
    frame,
    send: (...messages) => desk.page.evaluate((all) => all.forEach((message) => frames[0].postMessage(message, "*")), messages),
    told: (wanted) => eventually(async () => {
      const all = await desk.page.evaluate(() => window.messages);
      return all.find((message) => Object.entries(wanted).every(([field, value]) => message[field] === value)) ?? assert.fail(JSON.stringify(all));
    }),
    async signIn() {
      await frame.getByLabel("User").fill("dispatch1");
      await frame.getByLabel("Password").fill("demo");
      await button(frame, "Sign in").click();
      await shows(frame.getByRole("region", { name: "Units" }), /[1-9]\d of \d+ on air/);
    },
  };
}

test("the example host starts calls by list and by criteria, ends one, and hears of alerts and failures", async (t) => {
  const origin = await serveExample(t);
  const host = await openHost(await stage(t, "--embed-origin", origin), origin);
  const [calls, events] = [host.page.locator("#calls"), host.page.getByRole("log")];
  await shows(host.page.getByRole("status"), /signed-out/);
  await host.press("Call", host.page.locator("#by-units"));
  await shows(events, /Nobody is signed in/);
  await host.signIn();
  await shows(host.page.getByRole("status"), /online/);

  await host.press("Call", host.page.locator("#by-units"));
  await shows(calls, /Engine 1, Medic 1: connected/);
  await host.press("End", calls);
  await shows(calls, /^$/);
  await host.press("Call", host.page.locator("#by-criteria"));
  await shows(calls, /agency=fire, skill=hazmat: connected/);
  await host.page.getByLabel("Units").fill("trainee1");
  await host.press("Call", host.page.locator("#by-units"));
  await shows(events, /Failed: 188 \w+/);

  await host.press("Simulate an alert", host.frame);
  await shows(events, /Alert from Engine 1: open/);
  await host.screenshot("example-host");
  await host.press("Acknowledge", host.frame);
  await shows(events, /Alert from Engine 1: acknowledged/);
  await host.clear(host.frame.getByRole("region", { name: "Alerts" }));
  await shows(events, /Alert from Engine 1: over/);
});

test("each command's id comes back with its own outcome, and a wrong command does nothing", async (t) => {
  const origin = await serveExample(t);
  const host = await openHost(await stage(t, "--embed-origin", origin), origin);
  await host.signIn();
  const call = (id, rest) => ({ muster: 1, type: "call", id, ...rest });
  await host.send(call("barred", { units: ["trainee1"] }), call("none", { units: [] }), call("good", { units: ["sip:engine2@muster.example"], urgency: "emergency" }));
  const failure = await host.told({ type: "failure", id: "barred" });
  assert.deepEqual([failure.action, failure.status, failure.warnings[0].code], ["call", 403, 188]);
  await host.told({ type: "call", id: "barred", call: failure.call, state: "ended" });
  await host.told({ type: "failure", id: "none", call: null, reason: "Nobody is selected." });
  await host.told({ muster: 1, type: "call", id: "good", state: "connected", kind: "adhoc", urgency: "emergency", title: "Engine 2" });

  const wrong = [
    [{ muster: 2, type: "hello" }, /version 1 only/],
    [call("", { units: ["engine1"], urgancy: "emergency" }), /unknown field `urgancy`/],
    [call("", { units: ["engine1"], criteria: "fire" }), /either units or criteria/],
    [call("", { units: ["engine1\r\nVia: x"] }), /The unit/],
    [{ muster: 1, type: "end", call: 999 }, /no call 999/],
    [{ muster: 1, type: "dance" }, /unknown variant `dance`/],
  ];
  await host.send("not ours", null, ...wrong.map(([message], at) => ({ ...message, id: `wrong-${at}` })));
  for (const [at, [, reason]] of wrong.entries()) assert.match((await host.told({ type: "error", id: `wrong-${at}` })).reason, reason);

  await host.page.evaluate(() => (window.messages = []));
  await host.send({ muster: 1, type: "hello" });
  await host.told({ type: "call", id: "good" });
  assert.deepEqual(await host.page.evaluate(() => window.messages.map(({ type }) => type)), ["status", "call"]);
});

test("an origin that is not configured can neither frame the console nor command it", async (t) => {
  const [allowed, stranger] = [await serveExample(t), await serveExample(t)];
  const scene = await stage(t, "--embed-origin", allowed);

  // In a browser that ignores the policy on framing, the console itself must still refuse.
  const host = await openHost(scene, stranger, { url: "about:blank", permissions: ["microphone", "local-network-access"] });
  await host.page.route(`${scene.gateway.url}/`, async (route) => route.fulfill({ response: await route.fetch(), headers: { "Content-Type": "text/html" } }));
  await host.page.goto(`${stranger}/?port=${scene.gateway.port}`);
  await host.signIn();
  await host.press("Call", host.page.locator("#by-units"));
  await host.press("Simulate an alert", host.frame);
  await shows(host.frame.getByRole("region", { name: "Alerts" }), /Emergency/);
  await sleep(500);
  assert.equal(await host.frame.getByRole("region", { name: "Calls" }).locator("article:not(.standing)").count(), 0);
  assert.deepEqual(await host.page.evaluate(() => window.messages), [{ muster: 1, type: "ready" }]);

  const page = await (await host.page.context().browser().newContext()).newPage();
  t.after(() => page.context().close());
  const refusal = page.waitForEvent("console", (line) => /frame-ancestors/.test(line.text()));
  await page.goto(`${stranger}/?port=${scene.gateway.port}`);
  await refusal;
  assert.equal(await page.frameLocator("iframe").getByLabel("User").count(), 0);
});
