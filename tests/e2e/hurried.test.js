// What only a browser can show of a hurried hand: real double clicks, the focus, a finger.
import assert from "node:assert/strict";
import { test } from "node:test";

import { button, eventually, isStored, shows } from "./support/desk.js";
import { journalIn, temporaryFolder } from "./support/gateway.js";
import { useBrowser } from "./support/stage.js";

const stage = useBrowser();

const focused = (desk) => desk.page.evaluate(() => document.activeElement.localName);
const count = (locator, expected) => eventually(async () => assert.equal(await locator.count(), expected));

test("a double click does what one click does, on a toggle too", async (t) => {
  const data = temporaryFolder();
  const desk = await (await stage(t, "--data", data)).signIn("dispatch2");
  await desk.criteria.fill("agency=police");
  for (const [n, unit] of ["Engine 1", "Engine 2"].entries()) {
    await desk.unit(unit).dblclick();
    assert.ok(await desk.unit(unit).isChecked());
    await button(desk.page, "Call").dblclick({ delay: 60 });
    await shows(desk.named(unit), /Connected/);
    await count(desk.tile, n + 1);
  }
  await button(desk.panel, "Mute").dblclick();
  await shows(desk.named("Engine 2"), /Muted/);
  await button(desk.page, "Map").dblclick();
  await desk.map.waitFor();

  await button(desk.page, "End").dblclick({ delay: 60 });
  await shows(desk.transmit, /Nothing selected/);
  await shows(desk.tile, /Engine 1[^]*Connected/);
  await eventually(() => {
    const kinds = journalIn(data).filter(({ kind, unit }) => kind === "call-ended" || kind === "call-started" && unit.includes("dispatch2")).map(({ kind }) => kind);
    assert.deepEqual(kinds, ["call-started", "call-started", "call-ended"]);
  });
});

test("Clear stays under the pointer as a new alert arrives, and clears only the alert that was meant", async (t) => {
  const { signIn, gateway } = await stage(t);
  const desk = await signIn("dispatch1");
  const cards = desk.alerts.getByRole("article");
  await desk.press("Simulate an alert");
  await desk.press("Acknowledge");
  await shows(cards, /Acknowledged by Dispatch 1/);
  const meant = desk.alerts.getByRole("article", { name: await cards.getAttribute("aria-label"), exact: true });
  await button(meant, "Clear").hover();
  await gateway.ask("dispatch1", "/api/demo/alert", "POST");
  await shows(desk.alerts, /1 unanswered of 2/);

  for (const clickCount of [1, 2]) {
    await desk.page.mouse.down({ clickCount });
    await desk.page.mouse.up({ clickCount });
  }
  await meant.getByLabel("Reason").fill("False alarm");
  await button(meant, "Clear for everyone").dblclick({ delay: 60 });
  await shows(desk.alerts, /1 unanswered of 1/);
  await shows(desk.log, /was cleared by Dispatch 1\. False alarm/);
  await shows(cards, /New/);
  assert.notEqual(await focused(desk), "body");
});

test("by keyboard alone, Space talks after a call is made, ticks in the list, and the focus is never lost", async (t) => {
  const desk = await (await stage(t)).signIn("dispatch2");
  const keys = desk.page.keyboard;
  const talks = async (to) => {
    await keys.down("Space");
    await shows(desk.transmit, new RegExp(`${to}[^]*You are talking`));
    await keys.up("Space");
  };
  await eventually(async () => assert.notEqual(await desk.page.getByLabel("Input level").getAttribute("value"), "0"));
  await keys.press("Alt+I");
  await keys.type("agency=fire, skill=hazmat");
  await keys.press("Enter");
  await talks("agency=fire, skill=hazmat");
  assert.equal(await desk.criteria.inputValue(), "agency=fire, skill=hazmat");

  await desk.unit("Engine 2").click();
  await keys.press("ArrowDown");
  await keys.press("Space");
  await button(desk.units, "Untick 2").waitFor();
  assert.doesNotMatch(await desk.transmit.innerText(), /You are talking|Asking/);

  while (!(await button(desk.page, "Call").evaluate((call) => call === document.activeElement))) await keys.press("Tab");
  await keys.press("Enter");
  await talks("Engine 2");
  assert.equal(await desk.tile.count(), 2);

  await keys.press("Alt+O");
  while (!(await button(desk.page, "End").evaluate((end) => end === document.activeElement))) await keys.press("Tab");
  await keys.press("Enter");
  await keys.press("Enter");
  await count(desk.tile, 1);
  await eventually(async () => assert.equal(await focused(desk), "section"));
  await keys.press("Space");
  await shows(desk.log, /Not talking\. Nothing is selected/);
});

test("Space with Alt still down presses nothing, and a double Space leaves Together true to its box", async (t) => {
  const desk = await (await stage(t)).signIn("dispatch1");
  const keys = desk.page.keyboard;
  await desk.hold("Talk", desk.named("ems-east"));
  await shows(desk.transmit, /You are talking/);
  await desk.letGo();
  await keys.down("Alt");
  await keys.press("J");
  await keys.down("Space");
  await keys.up("Alt");
  await keys.up("Space");
  await shows(desk.transmit, /ems-north/);
  assert.equal(await button(desk.transmit, "Talk").getAttribute("aria-pressed"), "false");

  const together = desk.panel.getByLabel("Together");
  await together.evaluate((box) => [1, 2].forEach(() => box.click()));
  await shows(desk.named("ems-north"), /Together/);
  assert.ok(await together.isChecked());
});

test("a change that never reached the gateway comes back, unless it is old and the desk has been changed elsewhere", async (t) => {
  const { open, gateway } = await stage(t);
  const selection = (group) => ({ talkgroup: `sip:${group}@muster.example` });
  const headers = { Authorization: `Bearer ${await gateway.token("dispatch1")}`, "Content-Type": "application/json" };
  for (const [replaces, expected] of [["ems-east", /ems-west/], ["ems-north", /ems-east/]]) {
    await fetch(`${gateway.url}/api/desk`, { method: "POST", headers, body: JSON.stringify({ selection: selection("ems-east") }) });
    const desk = await open();
    const kept = { version: 1, time: 0, parts: { selection: selection("ems-west") }, replaces: { selection: selection(replaces) } };
    await desk.page.evaluate((text) => localStorage.setItem("muster.desk.sip:dispatch1@muster.example", text), JSON.stringify(kept));
    await desk.signIn("dispatch1");
    await shows(desk.transmit, expected);
    await isStored(desk);
    await desk.press("Sign out");
  }
});

test("the spaces of a reason do not transmit when another desk clears the alert first", async (t) => {
  const { signIn } = await stage(t);
  const [desk, other] = [await signIn("dispatch1"), await signIn("dispatch2")];
  await desk.select(desk.named("fire-north"));
  await desk.press("Simulate an alert");
  await desk.press("Clear");
  await desk.alerts.getByLabel("Reason").click();
  let isOver = false;
  const typing = (async () => {
    while (!isOver) await desk.page.keyboard.type("all safe ", { delay: 20 });
    await desk.page.keyboard.type("all safe now", { delay: 20 });
  })();
  await other.clear();
  await shows(desk.alerts, /None open/).finally(() => (isOver = true));
  await typing;
  await shows(desk.named("fire-north"), /Monitoring/, 0);
  assert.doesNotMatch(await desk.log.innerText(), /Not talking/);
});

test("the board is arranged by drag, by keyboard and by touch, and is the same at the user's next desk", async (t) => {
  const { signIn } = await stage(t);
  const desk = await signIn("dispatch2", { hasTouch: true });
  const order = (at, expected) => eventually(async () => assert.deepEqual(await at.calls.getByRole("heading", { level: 3 }).allInnerTexts().then((names) => names.map((name) => name.trim())), expected));
  await desk.press("Talkgroups…");
  await desk.page.getByLabel("Find talkgroups").fill("north");
  await desk.press("Tick all");
  await desk.press("Monitor 3");
  await order(desk, ["ems-north", "fire-north", "police-north"]);

  await desk.named("police-north").getByRole("heading").dragTo(desk.named("ems-north"));
  await order(desk, ["police-north", "ems-north", "fire-north"]);
  await button(desk.named("police-north"), "police-north").press("Shift+ArrowRight");
  await order(desk, ["ems-north", "police-north", "fire-north"]);
  await eventually(async () => assert.equal(await desk.page.locator(":focus").innerText(), "police-north"));
  await button(desk.named("fire-north"), "fire-north").tap();
  await button(desk.panel, "Move earlier").tap();
  await order(desk, ["ems-north", "fire-north", "police-north"]);

  await button(desk.panel, "Mute").tap();
  await desk.panel.getByLabel("Together").tap();
  await button(desk.named("police-north"), "police-north").click({ modifiers: ["Control"] });
  await shows(desk.transmit, /fire-north \+ police-north/);
  await desk.press("Talkgroups…");
  await desk.page.getByLabel("Name of the set").fill("Northside");
  await desk.press("Save set");
  await desk.press("Done");
  await desk.press("Just one");
  await desk.press("Pin");
  await desk.page.getByRole("tab", { name: "EMS" }).tap();
  await order(desk, ["fire-north", "ems-north"]);
  await isStored(desk);
  await desk.press("Sign out");

  await desk.signIn("dispatch1");
  await shows(desk.named("police-west"), /Monitoring/);
  assert.doesNotMatch(await desk.page.getByRole("main").innerText(), /Northside|Muted|Pinned/);

  const next = await signIn("dispatch2");
  await order(next, ["fire-north", "ems-north"]);
  await shows(next.named("fire-north"), /Monitoring[^]*Muted · Pinned/);
  await shows(next.transmit, /fire-north/);
  await next.press(/^Northside/);
  await next.hold();
  await shows(next.transmit, /fire-north \+ police-north[^]*You are talking/);
  await next.letGo();
});

test("a finger holds Talk, and the tabs tell of talk that is out of sight", async (t) => {
  const desk = await (await stage(t)).signIn("dispatch1", { hasTouch: true, width: 1280, height: 720 });
  await desk.page.getByRole("tab", { name: "Police" }).tap();
  await desk.errand(/talks on fire-east/);
  await desk.page.getByRole("tab", { name: "Fire 1 talking" }).waitFor();
  await shows(desk.transmit.getByRole("list", { name: "Being heard" }), /fire-east: /);

  const talk = button(desk.named("police-east"), "Talk");
  await talk.scrollIntoViewIfNeeded();
  const { x, y } = await talk.boundingBox();
  const screen = await desk.page.context().newCDPSession(desk.page);
  await screen.send("Input.dispatchTouchEvent", { type: "touchStart", touchPoints: [{ x: x + 20, y: y + 10 }] });
  await shows(desk.transmit, /police-east[^]*You are talking/);
  await screen.send("Input.dispatchTouchEvent", { type: "touchEnd", touchPoints: [] });
  await eventually(async () => assert.doesNotMatch(await desk.transmit.innerText(), /You are talking/));
});

test("the map and History work in windows of their own, where Space still talks, and close with the shift", async (t) => {
  const desk = await (await stage(t)).signIn("dispatch1");
  await desk.select(desk.named("fire-north"));
  const windows = {};
  for (const view of ["Map", "History"]) {
    await desk.press(view);
    [windows[view]] = await Promise.all([desk.page.waitForEvent("popup"), desk.press("Own window")]);
    await count(desk.page.getByRole("region", { name: view }), 0);
  }
  await windows.Map.locator(".leaflet-control-scale").waitFor();
  await button(windows.Map, "Circle the middle").click();
  await eventually(async () => assert.match(await desk.criteria.inputValue(), /^within=/));

  await windows.Map.keyboard.down("Space");
  await shows(desk.transmit, /You are talking/);
  await windows.Map.keyboard.up("Space");
  await eventually(async () => {
    await button(windows.History, "Find").click();
    assert.match(await windows.History.getByRole("main").innerText(), /Transmission/);
  });

  await desk.press("Sign out");
  await eventually(() => assert.ok(Object.values(windows).every((window) => window.isClosed())));
});
