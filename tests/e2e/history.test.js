import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { button, eventually, shows, sounds } from "./support/desk.js";
import { journalIn, muster, startGateway, temporaryFile, temporaryFolder } from "./support/gateway.js";
import { amrFile, clip, startRadio } from "./support/radio.js";
import { assertIsSpeech, decodeWithSox, envelope } from "./support/sound.js";
import { useBrowser } from "./support/stage.js";

const stage = useBrowser();

const rows = (desk) => desk.history.locator("tbody tr");
const column = (desk, nth) => rows(desk).locator(`td:nth-child(${nth})`).allInnerTexts();

/** Fills the search, and repeats it until it finds entries of these kinds. */
async function finds(desk, fields, kinds) {
  const all = { From: "", To: "", Unit: "", Code: "", ...fields };
  await desk.history.getByLabel("Kind").selectOption({ label: all.Kind ?? "Any" });
  for (const name of ["From", "To", "Unit", "Code"]) await desk.history.getByLabel(name, { exact: true }).fill(all[name]);
  await eventually(async () => {
    await desk.press("Find");
    await shows(desk.history, /Details|Nothing in the journal/);
    assert.deepEqual(await column(desk, 2), kinds);
  });
}

test("the history is searched by time, unit, kind and code, and tells one incident from its start", async (t) => {
  const desk = await (await stage(t)).signIn("dispatch1", { timezoneId: "Asia/Tokyo" });
  for (const attempt of [1, 2]) {
    await desk.callUnits("Trainee 1");
    await eventually(async () => assert.equal(await desk.log.getByText("Call refused").count(), attempt));
    await desk.press("Untick 1");
  }
  await desk.callCriteria("agency=coastguard");
  await desk.press("Simulate an alert");
  await desk.press("Call group");
  await shows(desk.panel, /Engine 1\s*, joined/);
  await desk.press("End");
  await desk.clear(desk.alerts, "Pressed by <b>mistake</b>");
  await desk.press("History");

  await finds(desk, { Kind: "Alert cleared" }, ["Alert cleared"]);
  await shows(rows(desk), /Dispatch 1[^]*Pressed by <b>mistake<\/b>/);
  await finds(desk, { Kind: "Refusal" }, ["Refusal", "Refusal", "Refusal"]);
  await shows(desk.history.getByRole("group", { name: "Failures by code" }), /188 × 2\s+\S+.* × 1/);
  await desk.press("188 × 2");
  await eventually(async () => assert.equal(await rows(desk).count(), 2));
  await finds(desk, { Code: "107" }, []);
  await finds(desk, { Unit: "ENGINE 1", Kind: "Alert raised" }, ["Alert raised"]);
  await finds(desk, { Unit: "engine2", Kind: "Alert raised" }, []);
  const inTokyo = (minutes) => new Date(Date.now() + (9 * 60 + minutes) * 60_000).toISOString().slice(0, 16);
  await finds(desk, { From: inTokyo(2), Kind: "Alert raised" }, []);
  await finds(desk, { To: inTokyo(-5), Kind: "Alert raised" }, []);
  await finds(desk, { From: inTokyo(-5), To: inTokyo(0), Kind: "Alert raised" }, ["Alert raised"]);

  await desk.press("Timeline");
  await eventually(async () => assert.match((await column(desk, 2)).join(), /^Alert raised,.*Call started,.*Joined,.*Call ended,.*Alert cleared$/));
  assert.ok((await column(desk, 2)).includes("Alert acknowledged"));
  await desk.screenshot("timeline");
  await desk.press("Back to the search");
  await desk.history.getByLabel("Code").fill("one");
  await desk.press("Find");
  await shows(desk.history.getByRole("alert"), /A warning code is a number/);
});

test("a long history is paged without a gap, and its CSV holds all of it with no formula", async (t) => {
  const data = temporaryFolder();
  const { signIn } = await stage(t, "--no-radios", "--data", data);
  execFileSync("sqlite3", ["-cmd", ".timeout 5000", `${data}/journal.sqlite`, `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 230)
    INSERT INTO entries (time, kind, incident, text) SELECT ${Date.now()} + i / 7, 'joined', 'long', '=Zoë, "<b>' || i || '"' FROM n`]);
  const desk = await signIn("dispatch1");
  const texts = Array.from({ length: 230 }, (_, at) => `=Zoë, "<b>${at + 1}"`);
  await desk.press("History");
  for (const count of [200, 230]) {
    await desk.press("Show older");
    await eventually(async () => assert.deepEqual(await column(desk, 4), texts.toReversed().slice(0, count)));
  }
  await button(desk.history, "Timeline").first().click();
  await eventually(async () => assert.deepEqual(await column(desk, 4), texts));

  const csv = temporaryFile("history.csv", await desk.save("Export CSV"));
  const read = execFileSync("sqlite3", [":memory:", `.import --csv ${csv} saved`, "SELECT text FROM saved"], { encoding: "utf8" });
  assert.deepEqual(read.trim().split("\n"), texts.map((text) => `'${text}`));
});

test("a transmission is kept as it was sent, and is played and saved as WAV", async (t) => {
  const data = temporaryFolder();
  const { signIn, gateway } = await stage(t, "--no-radios", "--data", data);
  const [desk, radio] = [await signIn("dispatch1"), await startRadio(t, gateway, "engine1")];
  await desk.callUnits("Engine 1");
  await shows(desk.panel, /2 joined/);
  await radio.talk(clip("distress"));
  await desk.press("History");
  await finds(desk, { Kind: "Transmission" }, ["Transmission"]);

  const stored = execFileSync("sqlite3", [`${data}/journal.sqlite`, "SELECT hex(speech) FROM recordings"], { encoding: "utf8" });
  assert.deepEqual(Buffer.from(stored.trim(), "hex"), amrFile(clip("distress")));
  const samples = execFileSync("sox", [temporaryFile("saved.wav", await desk.save("WAV")), "-t", "f32", "-r", "16000", "-"]);
  const [said, other] = ["distress", "check-in-1"].map((name) => envelope(decodeWithSox(amrFile(clip(name)))));
  assertIsSpeech(t, envelope(new Float32Array(new Uint8Array(samples).buffer)), said, other);
  await desk.press("Play");
  await eventually(async () => assert.ok(await desk.history.locator("audio").evaluate((audio) => audio.currentTime > 0.2)));
});

test("the journal is for dispatchers only", async (t) => {
  const { signIn, gateway } = await stage(t, "--no-radios");
  for (const path of ["/api/history", "/api/history.csv", "/api/recordings/1"]) {
    assert.deepEqual([(await fetch(gateway.url + path)).status, (await gateway.ask("engine1", path)).status], [401, 403], path);
  }
  assert.equal((await gateway.ask("engine1", "/api/acknowledge?sender=sip:a@b&group=sip:a@b", "POST")).status, 403);
  assert.match((await (await gateway.ask("dispatch1", "/api/history?kind=dance")).json()).error_description, /dance/);
  assert.equal(await button((await signIn("engine1")).page, "History").count(), 0);
});

test("with the disk full an alert is still delivered, the desks are told, and nothing is lost once there is room", async (t) => {
  const data = temporaryFolder();
  const { signIn, gateway } = await stage(t, "--no-radios", "--data", data);
  const [first, second] = [await signIn("dispatch1"), await signIn("dispatch2")];
  gateway.limitFiles(1);
  await first.press("Raise alert");
  await first.press("Send to role=dispatcher");
  await sounds(second);
  await shows(first.alerts, /Your alert: Received/);
  await shows(second.page.getByRole("main"), /The journal is failing/);
  assert.deepEqual([await gateway.metric("journal_failing"), journalIn(data)], [1, []]);

  gateway.limitFiles("unlimited");
  await shows(second.log, /The journal is being written again/);
  assert.deepEqual(journalIn(data).map(({ kind }) => kind), ["alert-raised"]);
});

test("an alert that has been confirmed is on disk, however soon the gateway is killed", async (t) => {
  const data = temporaryFolder();
  const { signIn, gateway } = await stage(t, "--no-radios", "--data", data);
  const desk = await signIn("dispatch1");
  await desk.page.exposeFunction("kill", gateway.stop);
  const killed = desk.page.evaluate(() => new Promise((resolve) => {
    new MutationObserver(() => document.body.textContent.includes("Your alert: Received") && resolve(window.kill())).observe(document.body, { subtree: true, childList: true, characterData: true });
  }));
  await desk.press("Raise alert");
  await desk.press("Send to role=dispatcher");
  await killed;
  const restarted = await startGateway("--no-radios", "--data", data);
  t.after(restarted.stop);
  assert.equal(await restarted.metric("alerts"), 1);
});

test("the commands name what is wrong, and leave alone what is not theirs", async (t) => {
  const [data, foreign] = [temporaryFolder(), temporaryFolder()];
  await stage(t, "--no-radios", "--data", data);
  execFileSync("sqlite3", [`${foreign}/journal.sqlite`, "CREATE TABLE theirs (x)"]);
  muster("position", "issue", "wall", "--user", "Dispatch1", "--data", data);
  for (const [words, cause] of [
    [["history", "--data", `${data}/typo`], /there is no journal in/],
    [["history", "--data", foreign], /another program's database/],
    [["demo", "--port", "0", "--data", foreign], /another program's database/],
    [["demo", "--port", "0", "--data", data], /another gateway is using/],
    [["demo", "--port", "0", "--tiles", `${foreign}/journal.sqlite`], /as MBTiles/],
    [["demo", "--port", "0", "--embed-origin", "*"], /is not an origin/],
    [["position", "issue", "WALL", "--user", "dispatch2", "--data", data], /already a position/],
    [["position", "issue", "cab", "--user", "engine1", "--data", data], /is no dispatcher/],
    [["position", "revoke", "cab", "--data", data], /no position called/],
  ]) assert.throws(() => muster(...words), ({ stderr }) => cause.test(stderr), words.join(" "));
  assert.equal(execFileSync("sqlite3", [`${foreign}/journal.sqlite`, ".tables", "PRAGMA journal_mode"], { encoding: "utf8" }), "theirs\ndelete\n");
});
