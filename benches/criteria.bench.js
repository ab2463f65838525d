// With 10,000 units: the time from a keystroke in Criteria until the preview and the list are laid
// out, beside the length of a frame in the same browser.
import { launchBrowser, signedIn } from "../tests/e2e/support/desk.js";
import { largeRoster, startGateway } from "../tests/e2e/support/gateway.js";
import { compare, withCleanup } from "./support/report.js";

const TYPED = ["agency=fire, skill=hazmat", "ems, station=station 17", "agency=police, within=20km@51.5/0.5"];

function measureKeystrokes() {
  window.keystrokes = [];
  let started;
  addEventListener("input", () => (started = performance.now()), { capture: true });
  // The page redraws in microtasks, which run out before the event reaches the next listener.
  addEventListener("input", () => {
    const preview = document.querySelector("output");
    preview.getBoundingClientRect();
    window.keystrokes.push({ time: performance.now() - started, preview: preview.textContent });
  });
}

async function measureFrames() {
  const times = [];
  while (times.length < 121) times.push(await new Promise(requestAnimationFrame));
  return times.slice(1).map((time, at) => time - times[at]);
}

await withCleanup(async (t) => {
  const gateway = await startGateway("--roster", largeRoster(10_000));
  t.after(gateway.stop);
  const browser = await launchBrowser();
  t.after(() => browser.close());
  const desk = await signedIn(t, browser, gateway, "dispatch1");
  const frames = await desk.page.evaluate(measureFrames);
  await desk.page.evaluate(measureKeystrokes);
  for (const text of [...TYPED, ...TYPED, ...TYPED]) {
    await desk.criteria.selectText();
    await desk.page.keyboard.type(text, { delay: 60 });
  }

  const keystrokes = await desk.page.evaluate(() => window.keystrokes);
  const { preview } = keystrokes[TYPED[0].length - 1];
  if (!preview.startsWith("667 match")) throw new Error(`the clock stopped before the preview changed: it said "${preview}"`);
  compare("Criteria with 10,000 units", ["keystroke to layout", keystrokes.map(({ time }) => time)], ["one frame", frames], 1);
});
