import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { accessibilityFaults, button, eventually, shows, sounds } from "./support/desk.js";
import { muster, startGateway, temporaryFolder } from "./support/gateway.js";
import { useBrowser } from "./support/stage.js";

const stage = useBrowser(() => /^CHROMIUM_FLAGS="(.*)"$/m.exec(readFileSync("deploy/kiosk/kiosk.env", "utf8"))[1].split(" "));

/** Runs in the page: keeps each wake lock that the browser grants. */
function watchWakeLocks() {
  const { request } = WakeLock.prototype;
  window.wakeLocks = [];
  WakeLock.prototype.request = function (kind) {
    return request.call(this, kind).then((lock) => window.wakeLocks.push(lock) && lock);
  };
}

/** A kiosk that nobody touches. Only the shipped flags allow it the microphone. */
async function openKiosk(t, ...flags) {
  const data = temporaryFolder();
  const { open, gateway } = await stage(t, "--data", data, ...flags);
  const issue = (name) => gateway.url + muster("position", "issue", name, "--user", "dispatch2", "--data", data).trim();
  const kiosk = await open({ url: issue("wall screen"), permissions: undefined, prepare: watchWakeLocks });
  await shows(kiosk.link, /Online/);
  return { kiosk, gateway, data, issue };
}

test("after kill -9 of the gateway, and after a reload, a kiosk is back by itself with the alert still open", async (t) => {
  const { kiosk, gateway, data } = await openKiosk(t);
  assert.equal(kiosk.page.url(), `${gateway.url}/?kiosk`);
  await shows(kiosk.units, /[1-9]\d of \d+ on air/);
  await gateway.ask("dispatch1", "/api/demo/alert", "POST");
  await sounds(kiosk);
  await sleep(2000);

  await gateway.stop();
  await shows(kiosk.page.getByRole("main"), /The link is down/);
  // With no radios, the sender cannot raise it again: it can only have come from the disk.
  const restarted = await startGateway("--port", gateway.port, "--data", data, "--no-radios");
  t.after(restarted.stop);
  await shows(kiosk.link, /Online/);
  assert.equal(await restarted.metric("alerts"), 1);

  await kiosk.page.reload();
  await shows(kiosk.alerts, /Emergency: Engine 1\s+0:(0[2-9]|[1-5]\d)\s+New[^]*51\.\d+° N/);
  await sounds(kiosk);
  assert.equal(await kiosk.page.getByRole("main").locator(".notice").count(), 0);
  assert.equal(await button(kiosk.page, "Sign out").count(), 0);
});

test("a kiosk outlasts its token, and a worker that has stopped", async (t) => {
  const { kiosk, gateway } = await openKiosk(t, "--token-seconds", "2");
  await sleep(5000);
  await kiosk.press("Simulate an alert");
  await shows(kiosk.alerts, /Emergency: Engine 1/);
  assert.doesNotMatch(await kiosk.log.innerText(), /lost|not kept/);

  const reloaded = kiosk.page.waitForEvent("load", { timeout: 30_000 });
  await kiosk.page.workers()[0].evaluate(() => void setTimeout(() => close()));
  await reloaded;
  await shows(kiosk.alerts, /Emergency: Engine 1/);
  await gateway.ask("dispatch1", "/api/demo/alert", "POST");
  await shows(kiosk.alerts, /2 unanswered of 2/);
});

test("a revoked credential puts the kiosk out of service at once, says so, and a new one brings it back", async (t) => {
  const { kiosk, gateway, data, issue } = await openKiosk(t, "--no-radios");
  assert.match(muster("position", "list", "--data", data), /^wall screen\tdispatch2\t20\S+\n$/);
  muster("position", "revoke", "Wall Screen", "--data", data);
  await shows(kiosk.page.getByRole("main"), /This position is out of service[^]*has been revoked/);
  await kiosk.screenshot("kiosk-revoked");
  assert.deepEqual(await accessibilityFaults(kiosk.page), []);
  assert.equal(await gateway.metric("connections"), 0);
  assert.ok(await gateway.token("dispatch2"), "the user's own password still works");

  await kiosk.page.goto(issue("wall screen"));
  await shows(kiosk.link, /Online/);
});

test("a kiosk keeps the screen awake, fills it at the first touch, and has large targets", async (t) => {
  const { kiosk } = await openKiosk(t);
  const isAwake = async () => assert.ok(await kiosk.page.evaluate(() => window.wakeLocks.some((lock) => !lock.released)));
  await eventually(isAwake);
  await kiosk.page.evaluate(() => Promise.all(window.wakeLocks.map((lock) => lock.release())));
  await eventually(isAwake);

  await kiosk.callUnits("Engine 1");
  await kiosk.press("Simulate an alert");
  await shows(kiosk.tile, /Connected/);
  await shows(kiosk.alerts, /Emergency/);
  assert.ok(await kiosk.page.evaluate(() => document.fullscreenElement === document.documentElement));
  const small = await kiosk.page.getByRole("button").evaluateAll((all) => all.filter((one) => one.offsetHeight < 44).map((one) => one.textContent));
  assert.deepEqual(small, []);
});

const stored = (kiosk, name = "muster.position") => kiosk.page.evaluate((name) => localStorage[name], name);
const says = (kiosk, pattern) => shows(kiosk.page.locator("body"), pattern);
const keeps = (kiosk, link) => eventually(async () => assert.equal(JSON.parse(await stored(kiosk)).key, new URLSearchParams(new URL(link).hash).get("key")));

test("with a mistyped link a kiosk goes on with its own credential, and says so", async (t) => {
  const { kiosk, gateway, issue } = await openKiosk(t, "--no-radios");
  const [before, link] = [await stored(kiosk), issue("second screen")];
  const mistakes = [[link.slice(0, -1), /password is wrong/], [link.replace("key=", "kye="), /has no "key="/], [link.replace("dispatch2", "dispatch"), /password is wrong/]];
  for (const [mistyped, cause] of mistakes) {
    await kiosk.page.goto(mistyped);
    await says(kiosk, new RegExp(`The new kiosk link is not in use.*${cause.source}.*keeps its credential for dispatch2`));
    await shows(kiosk.link, /Online/);
    assert.equal(await stored(kiosk), before);
    assert.equal(kiosk.page.url(), `${gateway.url}/?kiosk`);
  }
  await kiosk.page.goto(link);
  await keeps(kiosk, link);
  await shows(kiosk.link, /Online/);
  assert.doesNotMatch(await kiosk.page.locator("body").innerText(), /not in use/);
});

test("a right link that is opened while the gateway is down is taken up when it is back, even after a reload", async (t) => {
  const { kiosk, gateway, data, issue } = await openKiosk(t, "--no-radios");
  const [before, link] = [await stored(kiosk), issue("second screen")];
  await gateway.stop();
  await kiosk.page.goto(link);
  // The gateway first gives the page again, and only later its tokens.
  await kiosk.page.context().route("**/api/token", (route) => route.abort());
  const restarted = await startGateway("--port", gateway.port, "--data", data, "--no-radios");
  t.after(restarted.stop);
  await kiosk.page.waitForEvent("load");
  await kiosk.page.reload();
  await kiosk.page.waitForEvent("requestfailed", (request) => request.url().endsWith("/api/token"));
  assert.equal(await stored(kiosk), before);

  await kiosk.page.context().unrouteAll();
  await keeps(kiosk, link);
  await shows(kiosk.link, /Online/);
  assert.equal(kiosk.page.url(), `${gateway.url}/?kiosk`);
});

test("a stored credential that cannot be read is named, and is set aside only for a link that works", async (t) => {
  const { kiosk, issue } = await openKiosk(t, "--no-radios");
  const link = issue("second screen");
  await kiosk.page.evaluate(() => (localStorage["muster.position"] = "{damaged"));
  await kiosk.page.reload();
  await says(kiosk, /position credential cannot be read/);
  await kiosk.page.goto(link.slice(0, -1));
  await says(kiosk, /out of service[^]*password is wrong/);
  assert.equal(await stored(kiosk), "{damaged");

  await kiosk.page.goto(link);
  await keeps(kiosk, link);
  assert.equal(await stored(kiosk, "muster.position.unreadable"), "{damaged");
});
