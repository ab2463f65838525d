// With 5,000 units in view: the time between frames while the map is moved, and while a circle is
// drawn, beside the same with nothing happening.
import { launchBrowser, signedIn } from "../tests/e2e/support/desk.js";
import { largeRoster, startGateway } from "../tests/e2e/support/gateway.js";
import { compare, withCleanup } from "./support/report.js";

/** Runs in the page: moves a pointer that is already down a little in each frame. */
async function measureFrames(isMoving) {
  const surface = document.querySelector("[role=application]");
  const { x, y, width, height } = surface.getBoundingClientRect();
  const times = [];
  while (times.length < 241) {
    times.push(await new Promise(requestAnimationFrame));
    const place = { clientX: x + width / 2 + 120 + 100 * Math.sin(times.length / 10), clientY: y + height / 2, pointerId: 1, buttons: 1, bubbles: true };
    if (isMoving) [new PointerEvent("pointermove", place), new MouseEvent("mousemove", place)].forEach((event) => surface.dispatchEvent(event));
  }
  return times.slice(1).map((time, at) => time - times[at]);
}

await withCleanup(async (t) => {
  const gateway = await startGateway("--roster", largeRoster(5000));
  t.after(gateway.stop);
  const browser = await launchBrowser();
  t.after(() => browser.close());
  const desk = await signedIn(t, browser, gateway, "dispatch1");
  await desk.press("Map");
  await desk.page.getByRole("application").waitFor();
  const idle = await desk.page.evaluate(measureFrames, false);
  const changed = { Draw: () => desk.criteria.inputValue(), Move: () => desk.map.locator(".leaflet-map-pane").getAttribute("style") };
  for (const [mode, state] of Object.entries(changed)) {
    await desk.map.getByLabel(mode, { exact: true }).check();
    await desk.page.getByRole("application").hover();
    await desk.page.mouse.down();
    const before = await state();
    const frames = await desk.page.evaluate(measureFrames, true);
    if ((await state()) === before) throw new Error(`${mode} changed nothing`);
    await desk.page.mouse.up();
    compare(`Map with 5,000 units: ${mode}`, ["between frames", frames], ["with the map at rest", idle], 1.1);
  }
});
