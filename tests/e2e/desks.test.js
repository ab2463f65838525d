// Several desks, several tabs, and a desk that is reloaded.
import assert from "node:assert/strict";
import { test } from "node:test";
import { button, eventually, fallsSilent, isStored, shows, sounds } from "./support/desk.js";
import { journalIn, temporaryFolder } from "./support/gateway.js";
import { useBrowser } from "./support/stage.js";

const stage = useBrowser();
const callBacks = (desk) => desk.page.getByRole("region", { name: "Call-backs" });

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

  await first.clear();
  await shows(second.alerts, /None open/);
  const told = () => journalIn(data).filter(({ kind }) => kind.startsWith("alert")).map(({ kind, unit }) => `${kind} ${/:(\w+)@/.exec(unit)[1]}`);
  await eventually(() => assert.deepEqual(told(), ["alert-raised engine1", "alert-acknowledged dispatch2", "alert-cleared dispatch1"]));
});

test("the sender of an alert reads that it is received, and then who has acknowledged it", async (t) => {
  const { signIn } = await stage(t, "--no-radios");
  const [sender, other] = [await signIn("dispatch1"), await signIn("dispatch2")];
  await sender.press("Raise alert");
  await sender.press("Send to role=dispatcher");
  await sounds(other);
  await shows(sender.alerts.getByRole("status"), /^Your alert: Received$/);
  assert.doesNotMatch(await sender.alerts.innerText(), /Acknowledged/);
  await other.press("Acknowledge");
  await shows(sender.alerts.getByRole("status"), /^Your alert: Acknowledged by Dispatch 2$/);
});

test("a call-back for one dispatcher waits at every desk with whom it asked for, and any may return it", async (t) => {
  const { signIn } = await stage(t);
  const [asked, other] = [await signIn("dispatch1"), await signIn("dispatch2")];
  await asked.errand(/urgency high/);
  await shows(callBacks(asked), /Engine 3[^]*High · .* for you/);
  await shows(callBacks(other), /Engine 3[^]*High · .* for Dispatch 1/);
  await other.press("Return");
  await shows(asked.log, /Dispatch 2 returned the call-back to Engine 3/);
  await callBacks(asked).waitFor({ state: "detached" });
});

test("a reload brings back the sign-in, the alert, the call-back and the call, and stores no password", async (t) => {
  const desk = await (await stage(t)).signIn("dispatch1");
  await desk.callUnits("Engine 2", "Parrot");
  await shows(desk.panel, /3 joined/);
  await desk.press("Simulate an alert");
  await desk.errand(/urgency high/);
  await button(desk.page, "Return").waitFor();
  await isStored(desk);
  await desk.page.addInitScript(() => (window.stored = JSON.stringify([sessionStorage, localStorage])));

  await desk.page.reload();
  await shows(desk.alerts, /Emergency: Engine 1[^]*New/);
  await shows(desk.tile, /Connected/);
  await shows(desk.panel, /^Engine 2, Parrot[^]*3 joined/);
  await sounds(desk);
  assert.match(await desk.page.evaluate(() => window.stored), /^\[\{"muster.reload":"[0-9a-f-]{36}"\},\{\}\]$/);
  await desk.hold();
  await shows(desk.tile, /You are talking/);
  await desk.letGo();

  await desk.press("Dismiss", callBacks(desk));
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
