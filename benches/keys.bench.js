// Key set-up in the console's own key worker, beside the same code run natively; and how long a
// private call takes to connect with and without it.
import { execFileSync } from "node:child_process";
import { setTimeout as sleep } from "node:timers/promises";
import { eventually, launchBrowser, shows, signedIn } from "../tests/e2e/support/desk.js";
import { startGateway } from "../tests/e2e/support/gateway.js";
import { clip, startRadio } from "../tests/e2e/support/radio.js";
import { counts } from "../tests/e2e/support/sound.js";
import { compare, percentile, withCleanup } from "./support/report.js";

const CALLS = 20;

/** Runs in the page. */
async function timeJobs({ user, provision, seal }) {
  const worker = new Worker("worker_loader.js", { name: "keys" });
  const next = () => new Promise((resolve) => (worker.onmessage = ({ data }) => resolve(JSON.parse(data))));
  await next();
  worker.postMessage(JSON.stringify({ Take: provision }));
  const work = async (job, times) => {
    const start = performance.now();
    worker.postMessage(JSON.stringify({ Work: job }));
    const { Done } = await next();
    if (!Done.Ok) throw new Error(Done.Err);
    times.push(performance.now() - start);
    return Done.Ok;
  };
  const times = { seal: [], open: [] };
  // The first waits for the provision to be checked.
  await work({ Seal: ["PrivateCall", user] }, []);
  while (times.seal.length < seal.length) {
    const { message } = await work({ Seal: ["PrivateCall", user] }, times.seal);
    await work({ Open: ["PrivateCall", user, message] }, times.open);
  }
  worker.terminate();
  return times;
}

/** Runs in the page: presses a unit's Connect, and waits for its tile to say so. */
async function timeToConnect(button) {
  const start = performance.now();
  button.click();
  while (!document.querySelector('.tile[aria-label="Dispatch 2"]')?.textContent.includes("Connected")) {
    if (performance.now() - start > 10_000) throw new Error("the call did not connect");
    await new Promise((resolve) => setTimeout(resolve, 1));
  }
  return performance.now() - start;
}

await withCleanup(async (t) => {
  const native = JSON.parse(execFileSync("cargo", "run --quiet --release --package muster-keys --example set_up".split(" "), { stdio: ["ignore", "pipe", "inherit"] }));
  const gateway = await startGateway("--no-radios");
  t.after(gateway.stop);
  const browser = await launchBrowser();
  t.after(() => browser.close());
  const desk = await signedIn(t, browser, gateway, "dispatch1", { width: 1280, height: 720 });
  await sleep(2000);
  const wasm = await desk.page.evaluate(timeJobs, native);
  for (const job of ["seal", "open"]) compare(`Key set-up: ${job}`, ["in WebAssembly", wasm[job]], ["native", native[job]], 3);

  await signedIn(t, browser, gateway, "dispatch2", { width: 1280, height: 720 });
  const radio = await startRadio(t, gateway, "engine1");
  await desk.callUnits("Engine 1");
  await shows(desk.panel, /2 joined/);
  let isTalking = true;
  const talking = (async () => {
    while (isTalking) await radio.talk(clip("distress"));
  })();
  const tile = desk.named("Dispatch 2");
  const [times, underruns] = [{ clear: [], encrypted: [] }, { clear: 0, encrypted: 0 }];
  for (let call = 0; call < 2 * CALLS; call++) {
    const kind = call % 2 ? "encrypted" : "clear";
    const actions = await desk.act("Dispatch 2", null, ...(call % 2 ? ["Encrypted"] : []));
    const before = (await counts(desk)).underruns;
    times[kind].push(await actions.getByRole("button", { name: "Connect" }).evaluate(timeToConnect));
    await sleep(300);
    underruns[kind] += (await counts(desk)).underruns - before;
    await desk.press("End", desk.panel);
    await eventually(() => tile.waitFor({ state: "detached" }));
  }
  isTalking = false;
  await talking;
  console.log(`\nPress to connected, while another call is heard (n=${CALLS} each)`);
  for (const [kind, samples] of Object.entries(times)) {
    console.log(`  ${kind.padEnd(10)} p50 ${percentile(samples, 0.5).toFixed(0)} ms, slowest ${Math.max(...samples).toFixed(0)} ms, ${underruns[kind]} underruns`);
  }
  console.log(`  target, at most 1,000 ms: ${Math.max(...times.encrypted) <= 1000 ? "met" : "MISSED"}`);
});
