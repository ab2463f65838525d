// With 48 tiles and 10,000 units: the time between frames while 16 talkgroups talk, beside the
// same desk at rest.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";

import { eventually, launchBrowser, shows, signedIn } from "../tests/e2e/support/desk.js";
import { largeRoster, startGateway, temporaryFile } from "../tests/e2e/support/gateway.js";
import { clip, startRadio } from "../tests/e2e/support/radio.js";
import { counts } from "../tests/e2e/support/sound.js";
import { compare, percentile, withCleanup } from "./support/report.js";

const [UNITS, TILES, TALKING] = [10_000, 48, 16];
const SECONDS = 20;
/** A frame is late if it comes this many times later than the usual one at rest. */
const LATE = 1.5;
const SPEECH_FRAMES_A_SECOND = 50;
const FLOOR_IDLE = 5;

/** Unit n is in talkgroup n modulo 48, and dispatch1 monitors them all. */
function rosterWithTalkgroups() {
  const groups = Array.from({ length: TILES }, (_, n) => `group-${n}`);
  const [header, first, second, ...units] = readFileSync(largeRoster(UNITS), "utf8").split("\n");
  // The desks' rows end after their third column.
  const rows = [`${header},groups`, `${first},,,,,,${groups.join("|")}`, second, ...units.map((row, n) => `${row},${groups[n % TILES]}`)];
  return temporaryFile("board.csv", rows.join("\n"));
}

/** Runs in the page: the time between frames, and twice a second what the tiles in sight say of who talks. */
async function watchBoard(seconds) {
  const board = document.querySelector(".tiles.talkgroups");
  const isWhole = (tile, frame) => tile.top >= frame.top - 1 && tile.bottom <= frame.bottom + 1;
  const inSight = [...board.children].filter((tile) => isWhole(tile.getBoundingClientRect(), board.getBoundingClientRect()));
  const talkers = [];
  const look = () => talkers.push(inSight.flatMap((tile) => /^Unit \d+(?= is talking)/.exec(tile.querySelector(".talker").textContent) ?? []));
  const timer = setInterval(look, 500);
  const times = [await new Promise(requestAnimationFrame)];
  while (times.at(-1) - times[0] < seconds * 1000) times.push(await new Promise(requestAnimationFrame));
  clearInterval(timer);
  return { frames: times.slice(1).map((time, at) => time - times[at]), talkers, inSight: inSight.length };
}

/** Adds the processor time of the page's main thread, and what was played. */
async function measure(desk, session) {
  const read = async () => {
    const { metrics } = await session.send("Performance.getMetrics");
    return Object.fromEntries(metrics.map(({ name, value }) => [name, value]));
  };
  const [heardBefore, before] = [await counts(desk), await read()];
  const board = await desk.page.evaluate(watchBoard, SECONDS);
  const [after, heardAfter] = [await read(), await counts(desk)];
  assert.equal(await desk.calls.getByRole("article").count(), TILES);
  return {
    ...board,
    busy: (after.TaskDuration - before.TaskDuration) / (after.Timestamp - before.Timestamp),
    played: heardAfter.played - heardBefore.played,
    underruns: heardAfter.underruns - heardBefore.underruns,
  };
}

/** Two radios talk in turn, each as soon as the floor is idle, until `signal` stops them. */
async function converse(radios, frames, signal) {
  for (let turn = 0; !signal.aborted; turn++) {
    const [talker, next] = [radios[turn % 2], radios[(turn + 1) % 2]];
    await talker.talk(frames);
    while (next.floor.at(-1) !== FLOOR_IDLE && !signal.aborted) await sleep(2);
  }
}

await withCleanup(async (t) => {
  const gateway = await startGateway("--no-radios", "--roster", rosterWithTalkgroups());
  t.after(gateway.stop);
  const browser = await launchBrowser();
  t.after(() => browser.close());
  const groups = [];
  for (let n = 0; n < TALKING; n++) {
    groups.push({ n, radios: [await startRadio(t, gateway, `unit${n}`), await startRadio(t, gateway, `unit${n + TILES}`)] });
  }
  const desk = await signedIn(t, browser, gateway, "dispatch1");
  await shows(desk.units, new RegExp(`of ${UNITS + 2} on air`));
  await eventually(async () => assert.equal(await desk.calls.getByText("Monitoring").count(), TILES));
  const session = await desk.page.context().newCDPSession(desk.page);
  await session.send("Performance.enable", { timeDomain: "threadTicks" });
  // What follows a sign-in must not slow the baseline.
  await sleep(2000);
  const rest = await measure(desk, session);

  const stop = new AbortController();
  t.after(() => stop.abort());
  const conversations = [];
  for (const { n, radios } of groups) {
    const tile = desk.named(new RegExp(`^group.${n}$`, "i"));
    await desk.hold("Talk", tile);
    await shows(tile, /You are talking/);
    await desk.letGo();
    await eventually(() => radios.forEach((radio) => assert.equal(radio.floor.at(-1), FLOOR_IDLE)));
    // Turns last from 2 to 4 seconds, so the talkgroups do not change talkers in step.
    conversations.push(converse(radios, clip("distress").slice(0, 100 + 6 * n), stop.signal));
  }
  await sleep(2000);
  const busy = await measure(desk, session);
  stop.abort();
  await Promise.all(conversations);

  const due = TALKING * SECONDS * SPEECH_FRAMES_A_SECOND;
  assert.deepEqual([rest.talkers.flat(), rest.played], [[], 0], "the desk was not at rest");
  assert.equal(percentile(busy.talkers.map((names) => names.length), 0.5), TALKING, "the number of tiles in sight that showed a talker");
  assert.equal(new Set(busy.talkers.flat()).size, 2 * TALKING, "the number of talkers that were shown");
  assert.ok(busy.played > 0.9 * due, `only ${busy.played} of ${due} frames of speech were played`);

  compare(`${TILES} tiles, ${TALKING} of them talking`, ["between frames", busy.frames], ["with the desk at rest", rest.frames], 1.1);
  const lateShare = ({ frames }) => frames.filter((time) => time > LATE * percentile(rest.frames, 0.5)).length / frames.length;
  const beside = (share) => `${(share(busy) * 100).toFixed(1)}%, beside ${(share(rest) * 100).toFixed(1)}% at rest`;
  console.log(`  late frames: ${beside(lateShare)}`);
  console.log(`  the main thread is busy: ${beside((one) => one.busy)}`);
  console.log(`  ${busy.inSight} tiles in sight; ${busy.played} frames of speech played in ${SECONDS} s, ${busy.underruns} underruns`);
});
