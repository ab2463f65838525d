import assert from "node:assert/strict";
import { test } from "node:test";
import { button, eventually, fallsSilent, shows, sounds } from "./support/desk.js";
import { useBrowser } from "./support/stage.js";

const stage = useBrowser();

const pressing = (desk) => async (...keys) => {
  for (const key of keys) await desk.page.keyboard.press(key);
};

test("by keyboard alone: sign in, call, talk, end, and handle an alert from start to finish", async (t) => {
  const { open, gateway } = await stage(t);
  const desk = await open();
  const [{ keyboard }, press] = [desk.page, pressing(desk)];
  await desk.page.getByLabel("User").waitFor();
  await keyboard.type("dispatch1");
  await press("Tab");
  await keyboard.type("demo\n");
  await shows(desk.units, /[1-9]\d of \d+ on air/);

  await press("Alt+u");
  await keyboard.type("ladder");
  await press("Tab", "Space", "ArrowDown", "Space", "Alt+c");
  await shows(desk.tile, /Ladder 1, Ladder 2[^]*3 joined/);
  await keyboard.down("Space");
  await shows(desk.tile, /You are talking/);
  await keyboard.up("Space");

  await press("Alt+i");
  await keyboard.type("agency=ems, district=north\n");
  await shows(desk.tile.last(), /agency=ems[^]*Connected[^]*Selected/);
  await press("Alt+k", "Alt+m");
  await eventually(async () => assert.equal(await button(desk.tile.first(), "Mute").getAttribute("aria-pressed"), "true"));
  await press("Alt+q");
  await shows(desk.tile, /agency=ems/);
  await press("Alt+l");
  await shows(desk.tile, /You left/);

  await gateway.ask("dispatch1", "/api/demo/alert", "POST");
  await sounds(desk);
  await keyboard.type("stray text, typed with no box in focus: sgax");
  await press("Alt+x");
  await shows(desk.alerts, /New/);
  await press("Alt+s");
  await shows(desk.alerts, /Silenced/);
  await fallsSilent(desk);
  await press("Alt+a");
  await shows(desk.alerts, /Acknowledged by Dispatch 1/);
  await press("Alt+g");
  await shows(desk.tile.first(), /Alert from Engine 1[^]*Connected/);
  await press("Alt+x");
  await shows(desk.alerts, /None open/);

  await press("?");
  await shows(desk.page.getByRole("region", { name: "Shortcuts" }), /Alt\+A\s+Acknowledge the alert/);
  await press("Alt+h");
  await shows(desk.history, /Alert cleared/);
  await press("Alt+p");
  await desk.page.getByRole("application").waitFor();
});

test("shortcuts answer a call and return a call-back", async (t) => {
  const desk = await (await stage(t)).signIn("dispatch1");
  await desk.errand(/rings you/);
  await shows(desk.tile, /Ringing/);
  await pressing(desk)("Alt+n");
  await shows(desk.tile, /Connected/);
  await desk.errand(/urgency high/);
  await button(desk.page, "Return").waitFor();
  await pressing(desk)("Alt+q", "Alt+b");
  await button(desk.page, "Return").waitFor({ state: "detached" });
  await shows(desk.tile, /Connected/);
});

test("saved keys call with one press, keep their digits, and last with the theme", async (t) => {
  const desk = await (await stage(t)).signIn("dispatch1");
  const keys = desk.page.getByRole("region", { name: "Saved keys" });
  await desk.saveKey("Nobody");
  await shows(desk.units, /Nobody is selected/);
  for (const unit of ["Engine 2", "Medic 1"]) await desk.unit(unit).check();
  await desk.saveKey("");
  await desk.criteria.fill("skill=pursuit");
  await desk.page.getByRole("radio", { name: "Emergency" }).check();
  await desk.saveKey("<b>Pursuit</b>");
  await desk.press("Light theme");
  assert.equal(await desk.tile.count(), 0);

  await desk.page.reload();
  await shows(desk.units, /[1-9]\d of \d+ on air/);
  assert.equal(await desk.page.evaluate(() => getComputedStyle(document.documentElement).colorScheme), "light");
  await desk.press("Engine 2, Medic 1", keys);
  await shows(desk.tile, /Engine 2, Medic 1[^]*3 joined/);
  await desk.press("Remove a key");
  await desk.press("Remove Engine 2, Medic 1");
  await shows(keys, /^2\s+<b>Pursuit<\/b>\s+Emergency\s+Remove a key$/);
  await pressing(desk)("Alt+1", "Alt+2");
  await shows(desk.tile.first(), /skill=pursuit[^]*emergency/i);
  assert.equal(await desk.tile.count(), 2);
});

test("stored settings keep what this release does not know, and unreadable ones are set aside", async (t) => {
  const desk = await (await stage(t, "--no-radios")).signIn("dispatch1");
  const stored = (key) => desk.page.evaluate((key) => localStorage.getItem(key), key);
  const reloadWith = async (text) => {
    await desk.page.evaluate((text) => localStorage.setItem("muster.settings", text), text);
    await desk.page.reload();
    await desk.press("Light theme");
  };
  await reloadWith('{"version":1,"latch-seconds":25,"later":[1]}');
  const { version, theme, later, "latch-seconds": latch } = JSON.parse(await stored("muster.settings"));
  assert.deepEqual([version, theme, later, latch], [1, "light", [1], 25]);
  await reloadWith('{"version":1,"keys":');
  await shows(desk.log, /The stored settings cannot be read/);
  assert.equal(await stored("muster.settings.unreadable"), '{"version":1,"keys":');
});
