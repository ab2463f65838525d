import assert from "node:assert/strict";
import { test } from "node:test";

import { accessibilityFaults, button, shows } from "./support/desk.js";
import { largeRoster, temporaryFile } from "./support/gateway.js";
import { useBrowser } from "./support/stage.js";

const stage = useBrowser();

for (const [width, height] of [[1920, 1080], [1280, 720]]) {
  test(`a busy shift fits ${width}×${height}, and axe finds no fault in it`, async (t) => {
    const desk = await (await stage(t)).open({ width, height, hasTouch: true });
    await desk.page.getByLabel("User").waitFor();
    assert.deepEqual(await accessibilityFaults(desk.page), []);
    await desk.signIn("dispatch1");
    await desk.callUnits("Patrol 1", "Patrol 2", "Dog 1");
    await shows(desk.tile, /4 joined/);
    await desk.callCriteria("agency=ems, district=south");
    await desk.press("Simulate an alert");
    await desk.press("Call group");
    await desk.callUnits("Trainee 1");
    await shows(desk.log, /188/);
    await desk.unit("Trainee 1").uncheck();
    await desk.callCriteria("agency=fire, skill=hazmat");
    await shows(desk.tile.last(), /7 joined/);
    const newest = await button(desk.tile.last(), "Talk").boundingBox();
    assert.ok(newest.y + newest.height <= height, "the call just made is in sight");
    await desk.units.getByRole("listitem").first().scrollIntoViewIfNeeded();
    await desk.hold("Talk", desk.tile.last());
    await shows(desk.tile.last(), /You are talking/);
    await desk.tile.first().scrollIntoViewIfNeeded();
    await desk.screenshot(`shift-${width}`);
    await desk.letGo();
    await desk.openSettings();
    await desk.screenshot(`settings-${width}`);

    assert.deepEqual(await accessibilityFaults(desk.page), []);
    for (const name of ["Call", "Call group", "Talk"]) {
      const box = await button(desk.page, name).first().boundingBox();
      assert.ok(box.y + box.height <= height && box.x + box.width <= width && box.height >= 40, `${name}: ${JSON.stringify(box)}`);
    }
    assert.deepEqual(await desk.page.evaluate(() => [document.body.scrollWidth, document.body.scrollHeight]), [width, height]);
  });
}

for (const [width, height] of [[1920, 1080], [1280, 720]]) {
  test(`talkgroups, a private call, call-backs and a unit's actions fit ${width}×${height}, and axe finds no fault in them`, async (t) => {
    const desk = await (await stage(t)).signIn("dispatch1", { width, height, hasTouch: true });
    for (const group of ["fire-north", "fire-east"]) await desk.monitor(group);
    for (const errand of [/urgency normal/, /urgency high/, /talks on fire-east/, /rings you/, /raises an alert/]) await desk.errand(errand);
    await desk.page.getByText("Have a simulated radio act").click();
    await desk.press("Answer");
    await desk.callCriteria("agency=ems, district=north");
    await shows(desk.tile.last(), /joined/);
    await desk.press("Select", desk.tile.nth(2));
    const actions = await desk.act("Medic 8");
    await shows(actions, /Transfer now/);
    await desk.tile.first().scrollIntoViewIfNeeded();
    await desk.screenshot(`talkgroups-${width}`);

    const [card, calls, alerts] = await Promise.all([actions, desk.calls, desk.alerts].map((part) => part.boundingBox()));
    assert.ok(card.x + card.width <= calls.x && card.y >= alerts.y + alerts.height && card.y + card.height <= height, JSON.stringify(card));
    await desk.page.keyboard.press("Escape");
    await desk.page.getByText("Functional aliases").click();
    await desk.screenshot(`aliases-${width}`);
    await desk.act("Medic 8");
    assert.deepEqual(await accessibilityFaults(desk.page), []);
    assert.deepEqual(await desk.page.evaluate(() => [document.body.scrollWidth, document.body.scrollHeight]), [width, height]);
  });
}

for (const [name, width, height, search] of [["dark", 1920, 1080, ""], ["light", 1280, 720, ""], ["kiosk", 1280, 720, "?kiosk"]]) {
  test(`the map, the history and the shortcuts leave Talk and the alert in sight, and axe finds no fault in them: ${name}, ${width}×${height}`, async (t) => {
    const { signIn, gateway } = await stage(t);
    const desk = await signIn("dispatch1", { width, height, url: `${gateway.url}/${search}` });
    if (name === "light") await desk.press("Light theme");
    await desk.callUnits("Trainee 1");
    await shows(desk.log, /188/);
    await desk.criteria.fill("agency=fire, skill=hazmat");
    await desk.saveKey("Hazmat crews");
    await desk.press("Simulate an alert");
    await desk.press("Call group");
    await shows(desk.tile, /Connected/);
    await desk.press("Simulate an alert");
    for (const [view, isDrawn] of [["Map", ".leaflet-control-scale"], ["History", "tbody tr"], ["Shortcuts", ".help kbd"]]) {
      await desk.press(view);
      await desk.page.locator(isDrawn).first().waitFor();
      if (view === "Map") await desk.drag([0, -20], [0, height / 8]);
      await desk.screenshot(`${view.toLowerCase()}-${name}`);
      assert.deepEqual(await accessibilityFaults(desk.page), [], view);
      for (const label of ["Call", "Call group", "Talk"]) {
        const isOnTop = (element) => {
          const { x, y, width, height } = element.getBoundingClientRect();
          return [y + 2, y + height - 2].every((top) => element.contains(document.elementFromPoint(x + width / 2, top)));
        };
        assert.ok(await button(desk.page, label).first().evaluate(isOnTop), `${label} with ${view}`);
      }
      assert.deepEqual(await desk.page.evaluate(() => [document.body.scrollWidth, document.body.scrollHeight]), [width, height]);
    }
  });
}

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

test("markup and accents in a roster stay text, from the file to the other desk", async (t) => {
  const name = `<img src=x onerror="alert(1)"> Zoë & 消防`;
  const roster = temporaryFile("odd.csv", `id;name;role;équipe\nzoë;"${name.replaceAll('"', '""')}";dispatcher;<é>\nbo;Bo;dispatcher;<é>\n`);
  const { signIn } = await stage(t, "--roster", roster);
  const [zoe, bo] = [await signIn("zoë"), await signIn("bo")];
  await zoe.callCriteria("équipe=<é>");

  await shows(bo.tile, /équipe=<é>[^]*2 joined/);
  assert.ok((await bo.tile.innerText()).includes(name));
  assert.equal(await bo.page.getByRole("main").locator("img").count(), 0);
});
