// 2,000 calls from one desk to simulated radios, each with a press of Talk, and with an alert now
// and then. It fails if the console's or the gateway's memory keeps growing.
import { readFileSync } from "node:fs";
import { launchBrowser, shows, signedIn } from "../tests/e2e/support/desk.js";
import { journalIn, startGateway, temporaryFolder } from "../tests/e2e/support/gateway.js";
import { withCleanup } from "./support/report.js";

const [ROUNDS, CALLS_A_ROUND, CALLS_AN_ALERT] = [8, 250, 50];
/** Instant recall keeps 1,000 transmissions, so it is not full before then. */
const WARM_ROUNDS = 4;
const MOST_GROWTH = 0.05;

/** Runs in the page. It presses the real controls, faster than a driver outside could. */
async function makeCalls({ count, callsAnAlert }) {
  const until = async (find) => {
    for (const deadline = Date.now() + 20_000; !find(); await new Promise((resolve) => setTimeout(resolve, 2))) {
      if (Date.now() > deadline) throw new Error(`stuck at ${find}: ${document.body.innerText.slice(-1500)}`);
    }
    return find();
  };
  const button = (name) => [...document.querySelectorAll("button:enabled")].find((one) => one.textContent.trim() === name);
  const tile = () => document.querySelector(".tile:not(.standing)")?.textContent;
  for (let made = 0; made < count; made++) {
    for (const name of ["Engine 2", "Medic 1"]) (await until(() => document.querySelector(`.units input[aria-label="${name}"]:not(:checked)`))).click();
    button("Call").click();
    await until(() => tile()?.includes("Connected"));
    dispatchEvent(new KeyboardEvent("keydown", { code: "Space" }));
    await until(() => tile().includes("You are talking"));
    await new Promise((resolve) => setTimeout(resolve, 100));
    dispatchEvent(new KeyboardEvent("keyup", { code: "Space" }));
    (await until(() => button("End"))).click();
    await until(() => !tile());
    if (made % callsAnAlert > 0) continue;
    for (const name of ["Simulate an alert", "Acknowledge", "Clear"]) (await until(() => button(name))).click();
    const reason = await until(() => document.querySelector('[aria-label="Reason"]'));
    reason.value = "Test";
    reason.dispatchEvent(new Event("input", { bubbles: true }));
    (await until(() => button("Clear for everyone"))).click();
    await until(() => !document.querySelector("article.alert"));
  }
}

/** Finds a thread's WebAssembly memories by their prototype, and gives a way to read their size. */
async function findMemories(send) {
  const { result } = await send("Runtime.evaluate", { expression: "WebAssembly.Memory.prototype" });
  const { objects } = await send("Runtime.queryObjects", { prototypeObjectId: result.objectId });
  const sum = "function () { return this.reduce((sum, memory) => sum + memory.buffer.byteLength, 0) }";
  return async () => (await send("Runtime.callFunctionOn", { objectId: objects.objectId, functionDeclaration: sum, returnByValue: true })).result.value;
}

/** A way to send DevTools commands to the page's worker. */
async function toWorker(session) {
  const { targetInfos } = await session.send("Target.getTargets");
  console.assert(targetInfos.filter(({ type, title }) => type === "worker" && title !== "keys").length === 1, targetInfos);
  const { sessionId } = await session.send("Target.attachToTarget", { targetId: targetInfos.find(({ type, title }) => type === "worker" && title !== "keys").targetId });
  let id = 0;
  return (method, params) => new Promise((resolve) => {
    session.once("Target.receivedMessageFromTarget", ({ message }) => resolve(JSON.parse(message).result));
    session.send("Target.sendMessageToTarget", { sessionId, message: JSON.stringify({ id: ++id, method, params }) });
  });
}

await withCleanup(async (t) => {
  const data = temporaryFolder();
  const gateway = await startGateway("--data", data);
  t.after(gateway.stop);
  const browser = await launchBrowser();
  t.after(() => browser.close());
  const desk = await signedIn(t, browser, gateway, "dispatch1");
  await shows(desk.units, /[1-9]\d of/);
  await desk.press("Map");
  const session = await desk.page.context().newCDPSession(desk.page);
  const threads = { page: (...command) => session.send(...command), worker: await toWorker(session) };

  const wasmBytes = { page: await findMemories(threads.page), worker: await findMemories(threads.worker) };
  desk.page.on("crash", () => {
    console.table(rounds);
    throw new Error("the page has crashed");
  });

  const rounds = {};
  for (let round = 1; round <= ROUNDS; round++) {
    await desk.page.evaluate(makeCalls, { count: CALLS_A_ROUND, callsAnAlert: CALLS_AN_ALERT });
    const row = (rounds[round * CALLS_A_ROUND] = {});
    for (const [name, send] of Object.entries(threads)) {
      await send("HeapProfiler.collectGarbage");
      row[`${name} JS kB`] = Math.round((await send("Runtime.getHeapUsage")).usedSize / 1000);
      row[`${name} wasm kB`] = Math.round((await wasmBytes[name]()) / 1000);
    }
    row["DOM nodes"] = (await session.send("Memory.getDOMCounters")).nodes;
    row["gateway kB"] = Number(/RssAnon:\s+(\d+)/.exec(readFileSync(`/proc/${gateway.pid}/status`, "utf8"))[1]);
  }
  console.log("\nMemory after each number of calls");
  console.table(rounds);
  console.log(`  the journal has ${journalIn(data).filter(({ kind }) => kind === "call-started").length} calls`);
  const [warm, last] = [rounds[WARM_ROUNDS * CALLS_A_ROUND], rounds[ROUNDS * CALLS_A_ROUND]];
  const grown = Object.keys(last).filter((name) => last[name] > warm[name] * (1 + MOST_GROWTH));
  console.log(`  target, at most ${MOST_GROWTH * 100}% above call ${WARM_ROUNDS * CALLS_A_ROUND}: ${grown.length ? `MISSED by ${grown.join(", ")}` : "met"}`);
  process.exitCode = grown.length ? 1 : 0;
});
