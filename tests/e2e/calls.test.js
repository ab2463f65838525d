import assert from "node:assert/strict";
import { test } from "node:test";

import { button, eventually, shows } from "./support/desk.js";
import { useBrowser } from "./support/stage.js";

const stage = useBrowser();

test("a call by list reaches a second dispatcher, and is left, rejoined and ended", async (t) => {
  const { signIn, gateway } = await stage(t);
  const [first, second] = [await signIn("dispatch1"), await signIn("dispatch2")];

  await first.callUnits("Dispatch 2", "Engine 1", "Engine 2", "Engine 3", "Engine 8", "Engine 10");
  await shows(first.panel, /5 joined · 1 refused · 1 unreachable/);
  await shows(second.tile, /^Dispatch 1, [^]*Connected/);
  await second.select(second.tile);
  await shows(second.panel, /from Dispatch 1/);
  assert.equal(await first.unit("Engine 1").isChecked(), false, "the next call starts with no ticks");

  await first.press("Leave");
  await shows(first.tile, /You left/);
  await shows(second.panel, /4 joined .* 1 left/);
  await first.press("Rejoin");
  await shows(first.tile, /Connected/);
  await shows(first.panel, /5 joined/);

  await first.press("End");
  await shows(second.log, /The call was ended by Dispatch 1: Dispatch 1, /);
  await eventually(async () => assert.deepEqual([await first.tile.count(), await second.tile.count()], [0, 0]));
  assert.equal(await gateway.metric("calls"), 1, "only the demo's chat group is left");
});

test("criteria are completed and previewed, and the call reaches whom the preview counted", async (t) => {
  const desk = await (await stage(t)).signIn("dispatch1");

  await desk.criteria.pressSequentially("agency=fire, haz");
  await desk.press(/^skill=hazmat/);
  assert.equal(await desk.criteria.inputValue(), "agency=fire, skill=hazmat, ");
  await shows(desk.units, /8 match, 7 reachable/);
  await desk.criteria.press("Enter");

  await shows(desk.panel, /agency=fire, skill=hazmat[^]*7 joined · 1 refused · 1 unreachable/);
});

test("a slip in the criteria is put right with one press", async (t) => {
  const desk = await (await stage(t, "--no-radios")).signIn("dispatch1");
  for (const [typed, meant, count] of [["agency=frie", "agency=fire", 21], ["agency=fire skill=hazmat", "agency=fire, skill=hazmat", 8]]) {
    await desk.criteria.fill(typed);
    await desk.press(`Did you mean ${meant}?`);
    await shows(desk.units, new RegExp(`\\b${count} match`));
    assert.equal(await desk.criteria.inputValue(), meant);
    assert.equal(await button(desk.units, /^Did you mean/).count(), 0);
  }
});

test("participants are added and removed, and criteria replaced, with several calls open", async (t) => {
  const desk = await (await stage(t)).signIn("dispatch1");
  await desk.callUnits("Engine 1");
  await shows(desk.panel, /^Engine 1[^]*2 joined/);
  await desk.callCriteria("id=medic1");
  await shows(desk.panel, /^id=medic1[^]*2 joined/);

  await desk.criteria.fill("id=medic2, id=medic3");
  await desk.press("Use typed criteria");
  await shows(desk.panel, /^id=medic2, id=medic3[^]*3 joined · 1 removed/);

  await desk.select(desk.named("Engine 1"));
  await desk.unit("Ladder 1").check();
  await desk.press("Add 1 ticked");
  await shows(desk.panel, /^Engine 1, Ladder 1[^]*3 joined/);
  await desk.press("Edit");
  await desk.press("Remove Engine 1");
  await shows(desk.panel, /^Ladder 1[^]*2 joined · 1 removed/);
  await shows(desk.log, /Removed Engine 1 from the call[^]*Added Ladder 1 to the call/);
});

test("options reach the other desk, and do not carry over to the next call", async (t) => {
  const { signIn } = await stage(t, "--no-radios");
  const [first, second] = [await signIn("dispatch1"), await signIn("dispatch2")];
  await first.page.getByRole("radio", { name: "Imminent peril" }).check();
  await first.page.getByText("Options").click();
  await first.page.getByLabel("Broadcast").check();
  await first.page.getByLabel("Group identity").fill("warehouse");
  await first.page.getByLabel("Priority").fill("high");
  await first.callUnits("Dispatch 2");
  await shows(first.units, /priority must be a whole number/);

  await first.page.getByLabel("Priority").fill("9");
  await first.press("Call");
  await second.select(second.tile);
  await shows(second.panel, /Imminent peril\s+Group call · broadcast/);
  await shows(first.tile, /warehouse[^]*Connected/);
  assert.ok(await first.page.getByRole("radio", { name: "Normal" }).isChecked());
});

test("a refused call says why, what to do next and what was sent, and keeps what was picked", async (t) => {
  const desk = await (await stage(t)).signIn("dispatch1");
  await desk.press("Call");
  await shows(desk.units, /Nobody is selected/);

  await desk.callCriteria("agency=<b>navy</b>");
  await shows(desk.log, /Call refused.*\s+\S.*\s+Next: \S.*\s+SIP 403 Forbidden\s+187 can't determine the adhoc group participants/);
  await desk.log.getByText("SIP exchange").click();
  await shows(desk.log, /REFER sip:pre-[^]*agency=&lt;b&gt;navy[^]*SIP\/2.0 403/);
  assert.equal(await desk.criteria.inputValue(), "agency=<b>navy</b>");

  await desk.callUnits("Trainee 1");
  await shows(desk.units, /Call refused: 188/);
  assert.ok(await desk.unit("Trainee 1").isChecked());
});

test("ringing a unit that is off air says so, and what to do next", async (t) => {
  const desk = await (await stage(t, "--no-radios")).signIn("dispatch1");
  await desk.act("Engine 1", "Ring");
  await shows(desk.log.getByRole("listitem").first(), /Call failed: Engine 1\s+Whoever you called is off air\.\s+Next: Call someone else/);
  assert.doesNotMatch(await desk.page.getByRole("main").innerText(), /signing in/);
});

test("each of the demo's refusals is the server's, with a warning of its own", async (t) => {
  const { signIn, gateway } = await stage(t);
  const desk = await signIn("dispatch1");

  for (const [label, code] of [[/match nobody/, 187], [/may not take part/, 188], [/units at once/, 189], [/alias/, 145], [/declines/, 110]]) {
    await desk.errand(label);
    await shows(desk.log.getByRole("listitem").first(), new RegExp(`\\n${code} `));
    assert.equal(await gateway.metric(`refusals_total{warning="${code}"}`), 1);
  }
});
