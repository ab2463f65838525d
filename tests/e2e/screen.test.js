import assert from "node:assert/strict";
import { test } from "node:test";

import { accessibilityFaults, button, eventually, shows } from "./support/desk.js";
import { largeRoster, temporaryFile } from "./support/gateway.js";
import { alert } from "./support/messages.js";
import { openSip, register } from "./support/radio.js";
import { useBrowser } from "./support/stage.js";

const stage = useBrowser();

/** How many of these are whole on the screen, with nothing over them. */
const wholeCount = (locator) => locator.evaluateAll((elements) => elements.filter((element) => {
  const { left, right, top, bottom } = element.getBoundingClientRect();
  const middle = [(left + right) / 2, (top + bottom) / 2];
  const edges = [[middle[0], top + 1], [middle[0], bottom - 1], [left + 1, middle[1]], [right - 1, middle[1]]];
  return edges.every(([x, y]) => element.contains(document.elementFromPoint(x, y)));
}).length);

const pageSize = (desk) => desk.page.evaluate(() => [document.body.scrollWidth, document.body.scrollHeight]);
const boxes = (...parts) => Promise.all(parts.map((part) => part.boundingBox()));

test("a busy shift fits each screen in both themes, and axe finds no fault in it", async (t) => {
  const desk = await (await stage(t)).open({ hasTouch: true });
  await desk.page.getByLabel("User").waitFor();
  assert.deepEqual(await accessibilityFaults(desk.page), []);
  await desk.signIn("dispatch1");
  await shows(desk.named("fire-north"), /Monitoring/);
  await desk.criteria.fill("agency=fire, skill=hazmat");
  await desk.saveKey("Hazmat crews");
  const parts = [desk.alerts, desk.units, desk.calls, desk.panel, desk.transmit, desk.named("fire-north")];
  const atRest = await boxes(...parts);

  await desk.callUnits("Trainee 1");
  await shows(desk.log, /188/);
  await desk.unit("Trainee 1").uncheck();
  await desk.callUnits("Patrol 1", "Patrol 2", "Dog 1");
  await shows(desk.panel, /4 joined/);
  for (const errand of [/urgency normal/, /urgency high/, /talks on fire-east/]) await desk.errand(errand);
  await desk.press("Simulate an alert");
  await desk.press("Call group");
  await shows(desk.transmit, /Alert from/);
  await desk.press("Simulate an alert");
  await shows(desk.alerts, /1 unanswered of 2/);
  assert.deepEqual(await boxes(...parts), atRest, "calls, alerts and call-backs move nothing");

  for (const [theme, other] of [["dark", "Light theme"], ["light", "Dark theme"]]) {
    for (const [width, height, least] of [[1920, 1080, 24], [1366, 768, 12], [1280, 720, 12]]) {
      await desk.page.setViewportSize({ width, height });
      await desk.screenshot(`shift-${width}-${theme}`);
      const where = `${width}×${height}, ${theme}`;
      assert.ok((await wholeCount(desk.calls.locator(".standing"))) >= least, where);
      for (const part of [desk.tile, desk.alerts.getByRole("article"), button(desk.page, "End"), button(desk.page, "Call"), button(desk.transmit, "Talk")]) {
        assert.equal(await wholeCount(part), await part.count(), `${part} at ${where}`);
      }
      assert.deepEqual(await pageSize(desk), [width, height]);
    }
    assert.deepEqual(await accessibilityFaults(desk.page), [], theme);
    await desk.press(other);
  }

  for (const drawer of ["Audio and keys", "Functional aliases"]) {
    await desk.page.getByText(drawer).click();
    await desk.screenshot(drawer.split(" ")[0].toLowerCase());
    assert.deepEqual(await accessibilityFaults(desk.page), [], drawer);
  }
  const card = await desk.act("Medic 8");
  await shows(card, /sip:medic8@muster\.example[^]*paramedic/);
  await desk.press("Clear", desk.alerts.getByRole("article").first());
  await desk.screenshot("reason");
  assert.deepEqual(await accessibilityFaults(desk.page), []);
});

for (const [name, width, height, search] of [["dark", 1920, 1080, ""], ["light", 1280, 720, ""], ["kiosk", 1280, 720, "?kiosk"]]) {
  test(`every view leaves the rest of the desk in reach, and axe finds no fault in it: ${name}, ${width}×${height}`, async (t) => {
    const { signIn, gateway } = await stage(t);
    const desk = await signIn("dispatch1", { width, height, url: `${gateway.url}/${search}` });
    if (name === "light") await desk.press("Light theme");
    await desk.errand(/urgency high/);
    await desk.press("Simulate an alert");
    await desk.press("Call group");
    await shows(desk.tile, /Connected/);
    await desk.press("Simulate an alert");
    const views = [["Map", ".leaflet-control-scale"], ["History", "tbody tr"], ["Talkgroups…", ".picker li"], ["Shortcuts", ".help kbd"]];
    for (const [view, isDrawn] of views) {
      await desk.press(view);
      await desk.page.locator(isDrawn).first().waitFor();
      if (view === "Map") await desk.drag([0, -20], [0, height / 16]);
      await desk.screenshot(`${view.replace("…", "").toLowerCase()}-${name}`);
      assert.deepEqual(await accessibilityFaults(desk.page), [], view);
      const inReach = [
        ...["Call", "Call group", "End", "Return", ...(view === "History" ? ["Export CSV"] : [])].map((label) => button(desk.page, label).first()),
        button(desk.transmit, "Talk"), desk.tile, desk.log.getByRole("listitem").first(),
      ];
      for (const part of inReach) assert.equal(await wholeCount(part), 1, `${part} with ${view}`);
      assert.deepEqual(await pageSize(desk), [width, height]);
    }
  });
}

test("two hundred alerts move nothing, are counted, and can each be reached", async (t) => {
  const { signIn, gateway } = await stage(t, "--no-radios", "--roster", largeRoster(200));
  const desk = await signIn("dispatch1", { width: 1280, height: 720 });
  const atRest = await boxes(desk.alerts, desk.calls, desk.transmit);
  for (let n = 0; n < 200; n++) await (await register(await openSip(t, gateway), gateway, `unit${n}`))(...alert("role=dispatcher"));
  await shows(desk.alerts, /200 unanswered of 200\s+Sounding: Unit 199, Unit 198, Unit 197 and 197 more/);
  assert.deepEqual(await boxes(desk.alerts, desk.calls, desk.transmit), atRest);
  await shows(desk.units.getByRole("listitem").nth(1), /Unit 0[^]*Emergency/);

  const cards = desk.alerts.getByRole("article");
  await desk.page.keyboard.press("Alt+A");
  await shows(desk.alerts, /199 unanswered of 200/);
  await shows(cards.last(), /Acknowledged by Dispatch 1/);
  await desk.screenshot("two-hundred-alerts");
  await desk.clear(desk.alerts.getByRole("article", { name: "Emergency: Unit 0", exact: true }));
  await shows(desk.alerts, /198 unanswered of 199/);
  await desk.press("Silence all");
  await eventually(async () => assert.equal(await desk.loudness(), 0));
});

test("with 10,000 units only a screenful is drawn, and the last can be reached", async (t) => {
  const desk = await (await stage(t, "--no-radios", "--roster", largeRoster(10_000))).signIn("dispatch1");
  assert.ok((await desk.units.getByRole("listitem").count()) < 50);

  await desk.unit("Unit 3").hover();
  await desk.page.mouse.wheel(0, 1e6);
  await desk.unit("Unit 9999").check();
  await desk.criteria.fill("agency=fire, hazmat");
  await shows(desk.units, /667 match, 0 reachable/);
  await shows(desk.units.getByRole("listitem").nth(1), /^Unit 15/);
  await desk.page.getByRole("searchbox").fill("unit 9999");
  assert.ok(await desk.unit("Unit 9999").isChecked());
});

test("a search lists the exact match first, and can leave out who is off air", async (t) => {
  const desk = await (await stage(t)).signIn("dispatch1");
  const rows = desk.units.getByRole("listitem");
  await desk.page.getByRole("searchbox").fill("Medic 1");
  await shows(rows.first(), /^Medic 1\n/);
  await desk.page.getByRole("searchbox").fill("");
  await shows(desk.units, /Off air/);
  await desk.press("On air only");
  await eventually(async () => assert.doesNotMatch(await desk.units.innerText(), /Off air/));
  await shows(rows.first(), /Available/);
});

test("markup and accents in a roster stay text, from the file to the other desk", async (t) => {
  const name = `<img src=x onerror="alert(1)"> Zoë & 消防`;
  const roster = temporaryFile("odd.csv", `id;name;role;équipe\nzoë;"${name.replaceAll('"', '""')}";dispatcher;<é>\nbo;Bo;dispatcher;<é>\n`);
  const { signIn } = await stage(t, "--roster", roster);
  const [zoe, bo] = [await signIn("zoë"), await signIn("bo")];
  await zoe.callCriteria("équipe=<é>");

  await bo.select(bo.tile);
  await shows(bo.panel, /équipe=<é>[^]*2 joined/);
  assert.ok((await bo.panel.innerText()).includes(name));
  assert.equal(await bo.page.getByRole("main").locator("img").count(), 0);
});
