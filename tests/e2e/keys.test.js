import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { button, fallsSilent, isFocused, isStored, shows, sounds } from "./support/desk.js";
import { useBrowser } from "./support/stage.js";

const stage = useBrowser();

const savedKeys = (desk) => desk.page.getByRole("region", { name: "Saved keys" });
const theme = (desk) => desk.page.evaluate(() => getComputedStyle(document.documentElement).colorScheme);
const stored = (desk, key = "muster.settings") => desk.page.evaluate((key) => localStorage.getItem(key), key);

async function reloadWith(desk, settings) {
  await desk.page.evaluate((text) => localStorage.setItem("muster.settings", text), settings);
  await desk.page.reload();
  await shows(desk.link, /Online/);
}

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
  await press("Tab", "Tab", "Space", "ArrowDown", "Space", "Alt+c");
  await shows(desk.panel, /Ladder 1, Ladder 2[^]*3 joined/);
  await keyboard.down("Space");
  await shows(desk.tile, /You are talking/);
  await keyboard.up("Space");

  await press("Alt+i");
  await keyboard.type("agency=ems, district=north\n");
  await shows(desk.tile.last(), /agency=ems[^]*Connected/);
  await shows(desk.panel, /^agency=ems/);
  await press("Alt+k", "Alt+m");
  await shows(desk.named("Ladder 1, Ladder 2"), /Muted/);
  await press("Alt+q");
  await shows(desk.tile, /agency=ems/);
  await press("Alt+k", "Alt+l");
  await shows(desk.tile, /You left/);

  await gateway.ask("dispatch1", "/api/demo/alert", "POST");
  await sounds(desk);
  await keyboard.type("stray text, typed with no box in focus: sgax");
  await press("Alt+x");
  await isFocused(desk.alerts.getByLabel("Reason"));
  await press("Escape");
  await desk.alerts.getByLabel("Reason").waitFor({ state: "detached" });
  await shows(desk.alerts, /New/);
  await press("Alt+s");
  await shows(desk.alerts, /Silenced/);
  await fallsSilent(desk);
  await press("Alt+a");
  await shows(desk.alerts, /Acknowledged by Dispatch 1/);
  await press("Alt+g");
  await shows(desk.named("Alert from Engine 1"), /Connected/);
  await press("Alt+x");
  await isFocused(desk.alerts.getByLabel("Reason"));
  await keyboard.type("False alarm\n");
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
  const keys = savedKeys(desk);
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
  assert.equal(await theme(desk), "light");
  await desk.press("Engine 2, Medic 1", keys);
  await shows(desk.panel, /Engine 2, Medic 1[^]*3 joined/);
  await desk.press("Remove a key");
  await desk.press("Remove Engine 2, Medic 1");
  await shows(keys, /^2\s+<b>Pursuit<\/b>\s+Emergency · skill=pursuit\s+Remove a key$/);
  await pressing(desk)("Alt+1", "Alt+2");
  await shows(desk.named("skill=pursuit"), /Emergency/);
  assert.equal(await desk.tile.count(), 2);
});

test("a user's key comes back in another browser, is nobody else's, and says that it opens the microphone", async (t) => {
  const { signIn } = await stage(t, "--no-radios");
  const first = await signIn("dispatch1");
  await first.unit("Dispatch 2").check();
  await first.page.getByText("Options").click();
  await first.page.getByLabel("Start talking at once").check();
  await first.page.getByText("Options").click();
  await first.saveKey("Next desk");
  await savedKeys(first).waitFor();
  await isStored(first);
  await first.press("Sign out");
  await first.signIn("dispatch2");
  await shows(first.link, /Online/);

  const second = await signIn("dispatch1");
  await shows(savedKeys(second), /^1\s+Next desk\s+opens the microphone · Dispatch 2\s+Remove a key$/);
  await second.press(/^Next desk/);
  await shows(first.tile, /Dispatch 1 is talking/);
  assert.equal(await savedKeys(first).count(), 0);
});

test("the settings that the release stored open whole, and their keys work as this browser's", async (t) => {
  const released = readFileSync("tests/released/browser/muster.settings.json", "utf8");
  const desk = await (await stage(t)).signIn("dispatch1");
  await reloadWith(desk, released);
  assert.equal(await theme(desk), "light");
  await shows(button(savedKeys(desk), /^Both engines/), /^1\s+Both engines\s+Emergency · encrypted · this browser's · Engine 1, Engine 2$/);
  await shows(button(savedKeys(desk), /^Hazmat/), /^2\s+Hazmat – Zoë's\s+Imminent peril · opens the microphone · this browser's · agency=fire, skill=hazmat$/);

  await desk.openSettings();
  await button(desk.page, "Space or F8").waitFor();
  const values = ["Microphone", "Headset", "Second output", "Unselected", "Latch"].map((name) => desk.page.getByLabel(name, { exact: true }).inputValue());
  const { microphone, headset, speaker } = JSON.parse(released);
  assert.deepEqual(await Promise.all(values), [microphone, headset, speaker, "70", "25"]);
  assert.equal(await desk.page.getByLabel("Reduce echo and noise").isChecked(), false);
  await desk.openSettings();

  await desk.press(/^Both engines/);
  await shows(desk.tile, /^Engine [12]\s[^]*Emergency\s+Connected\s+Encrypted/);
  await pressing(desk)("Alt+2");
  await shows(desk.panel, /^hazmat-team[^]*Imminent peril\s+Group call · broadcast[^]*7 joined/);
  await shows(desk.transmit, /You are talking, latched/);

  // A change writes all the settings anew. The release's fields must come through that, beside any new ones.
  await desk.press("Dark theme");
  const only = (fields, value) => (fields.constructor === Object ? Object.fromEntries(Object.keys(fields).map((name) => [name, only(fields[name], value[name])])) : value);
  const expected = { ...JSON.parse(released), theme: "dark" };
  assert.deepEqual(only(expected, JSON.parse(await stored(desk))), expected);
});

test("stored settings keep what this release does not know, and unreadable ones are set aside", async (t) => {
  const desk = await (await stage(t, "--no-radios")).signIn("dispatch1");
  await reloadWith(desk, '{"version":1,"latch-seconds":25,"later":[1]}');
  await desk.press("Light theme");
  const { version, theme, later, "latch-seconds": latch } = JSON.parse(await stored(desk));
  assert.deepEqual([version, theme, later, latch], [1, "light", [1], 25]);
  await reloadWith(desk, '{"version":1,"keys":');
  await desk.press("Light theme");
  await shows(desk.log, /The stored settings cannot be read/);
  assert.equal(await stored(desk, "muster.settings.unreadable"), '{"version":1,"keys":');
});
