import assert from "node:assert/strict";
import { test } from "node:test";

import { eventually, shows } from "./support/desk.js";
import { startGateway } from "./support/gateway.js";
import { startProxy } from "./support/proxy.js";
import { useBrowser } from "./support/stage.js";

const stage = useBrowser();

test("a wrong password gets a plain message, and what was typed stays", async (t) => {
  const { open, gateway } = await stage(t, "--no-radios");
  const desk = await open();
  await desk.signIn("Dispatch1", "wrong");
  await shows(desk.page.getByRole("alert"), /^The user name or the password is wrong\.$/);
  assert.equal(await desk.page.getByLabel("User").inputValue(), "Dispatch1");
  await desk.screenshot("sign-in");

  await desk.page.getByLabel("Password").fill("demo");
  await desk.page.keyboard.press("Enter");
  await shows(desk.link, /Online/);

  await desk.press("Sign out");
  assert.equal(await desk.page.getByLabel("Password").inputValue(), "");
  await eventually(async () => assert.equal(await gateway.metric("connections"), 0));
  await desk.signIn("dispatch2");
  await shows(desk.page.getByRole("banner"), /Online\s+[^]*Dispatch 2/);
});

test("a path that stops forwarding shows as offline, and the call and a missed alert come back with it", async (t) => {
  const { signIn, gateway } = await stage(t);
  const other = await signIn("dispatch2");
  const proxy = await startProxy(t, gateway);
  const desk = await signIn("dispatch1", { url: proxy.url });
  await desk.callUnits("Engine 1");
  await shows(desk.tile, /Connected/);

  proxy.stall();
  await other.press("Simulate an alert");
  await shows(desk.link, /Offline/);
  await shows(desk.tile, /Rejoining/);
  await desk.screenshot("offline");

  proxy.recover();
  await shows(desk.tile, /Connected/, 30);
  await shows(desk.panel, /2 joined/);
  await shows(desk.alerts, /Emergency: Engine 1/);
});

test("a desk whose room alone is stalled no longer says Online, still calls, and catches up", async (t) => {
  const { signIn, gateway } = await stage(t);
  const other = await signIn("dispatch2");
  const proxy = await startProxy(t, gateway);
  const desk = await signIn("dispatch1", { url: proxy.url });
  await shows(desk.link, /^Online$/);

  proxy.stall("/api/room");
  await other.press("Simulate an alert");
  await other.press("Acknowledge");
  await shows(desk.link, /^Not up to date$/);
  await shows(desk.alerts, /Emergency: Engine 1[^]*New/);
  await desk.callUnits("Engine 2");
  await shows(desk.tile, /Connected/);

  proxy.recover();
  await shows(desk.link, /^Online$/);
  await shows(desk.alerts, /Acknowledged by Dispatch 2/);
  assert.doesNotMatch(await desk.log.innerText(), /The link was lost/);
});

test("after the gateway restarts, the desk signs in by itself and shows its call as over", async (t) => {
  const { signIn, gateway } = await stage(t);
  const desk = await signIn("dispatch1");
  await desk.callUnits("Engine 1");
  await shows(desk.tile, /Connected/);

  await gateway.stop();
  await shows(desk.page.getByRole("main"), /The link is down/);
  t.after((await startGateway("--port", gateway.port)).stop);

  await shows(desk.log, /The call ended while you were out of it/);
  await desk.callUnits("Engine 2");
  await shows(desk.tile, /Engine 2[^]*Connected/);
});
