// Several desks, several tabs, and a desk that is reloaded.
import assert from "node:assert/strict";
import { test } from "node:test";
import { button, eventually, fallsSilent, shows, sounds } from "./support/desk.js";
import { journalIn, temporaryFolder } from "./support/gateway.js";
import { startProxy } from "./support/proxy.js";
import { useBrowser } from "./support/stage.js";

const stage = useBrowser();

test("two desks on one alert: the acknowledgement shows at both with its name, and at one that comes later", async (t) => {
  const data = temporaryFolder();
  const { signIn } = await stage(t, "--data", data);
  const [first, second] = [await signIn("dispatch1"), await signIn("dispatch2")];
  await first.press("Simulate an alert");
  await Promise.all([sounds(first), sounds(second)]);
  await second.press("Acknowledge");
  for (const desk of [first, second]) {
    await shows(desk.alerts, /Engine 1[^]*Acknowledged by Dispatch 2/);
    await fallsSilent(desk);
  }
  await shows(first.log, /Dispatch 2 acknowledged the alert from Engine 1/);
  const third = await signIn("dispatch1");
  await shows(third.alerts, /Acknowledged by Dispatch 2/);

  await first.press("Clear");
  await shows(second.alerts, /None open/);
  const told = () => journalIn(data).filter(({ kind }) => kind.startsWith("alert")).map(({ kind, unit }) => `${kind} ${/:(\w+)@/.exec(unit)[1]}`);
  await eventually(() => assert.deepEqual(told(), ["alert-raised engine1", "alert-acknowledged dispatch2", "alert-cleared dispatch1"]));
});

test("an acknowledgement that is given while the link is down reaches the other desk with the link", async (t) => {
  const { signIn, gateway } = await stage(t);
  const proxy = await startProxy(t, gateway);
  const [cutOff, other] = [await signIn("dispatch1", { url: proxy.url }), await signIn("dispatch2")];
  await other.press("Simulate an alert");
  await sounds(cutOff);
  proxy.stall();
  await shows(cutOff.link, /Offline/);
  await cutOff.press("Acknowledge");
  await sounds(other);
  proxy.recover();
  await shows(other.alerts, /Acknowledged by Dispatch 1/, 30);
});

test("a reload brings back the sign-in, the alert, the call-back and the call, and stores no password", async (t) => {
  const desk = await (await stage(t)).signIn("dispatch1");
  await desk.callUnits("Engine 2", "Parrot");
  await shows(desk.tile, /3 joined/);
  await desk.press("Simulate an alert");
  await desk.errand(/urgency high/);
  await button(desk.page, "Return").waitFor();
  await desk.page.addInitScript(() => (window.stored = JSON.stringify([sessionStorage, localStorage])));

  await desk.page.reload();
  await shows(desk.alerts, /Emergency: Engine 1[^]*New/);
  await shows(desk.tile, /Connected[^]*3 joined/);
  await sounds(desk);
  assert.match(await desk.page.evaluate(() => window.stored), /^\[\{"muster.reload":"[0-9a-f-]{36}"\},\{\}\]$/);
  await desk.hold();
  await shows(desk.tile, /You are talking/);
  await desk.letGo();

  await desk.press("Dismiss");
  await desk.press("Acknowledge");
  await shows(desk.alerts, /Acknowledged by/);
  await desk.page.reload();
  await shows(desk.alerts, /Acknowledged by Dispatch 1/);
  assert.equal(await button(desk.page, "Return").count(), 0);

  await desk.press("Sign out");
  await desk.page.getByLabel("User").waitFor();
  await desk.page.reload({ waitUntil: "networkidle" });
  assert.equal(await desk.page.evaluate(() => window.stored), "[{},{}]");
});

test("a second tab is turned away, leaves the first alone, and can sign in once that has signed out", async (t) => {
  const { signIn, open, gateway } = await stage(t);
  const first = await signIn("dispatch1");
  await first.callUnits("Engine 1");
  await shows(first.tile, /Connected/);
  const second = await open({ beside: first });
  await second.signIn("Dispatch1");
  await shows(second.page.getByRole("alert"), /Dispatch1 is signed in in another tab/);
  await gateway.ask("dispatch1", "/api/demo/alert", "POST");
  await shows(first.alerts, /Emergency/);
  await shows(first.tile, /Connected/);

  await first.press("Sign out");
  await second.press("Sign in");
  await shows(second.alerts, /Emergency/);
});
