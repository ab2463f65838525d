// Reading a multipart MCPTT INVITE in Chromium: the console's codecs, beside JsSIP and SIP.js with DOMParser.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { launchBrowser } from "../tests/e2e/support/desk.js";
import { call } from "../tests/e2e/support/messages.js";
import { compare, percentile, withCleanup } from "./support/report.js";

const CALLER = "sip:dispatch1@muster.example";

function invitation(count) {
  const users = Array.from({ length: count }, (_, n) => `unit${n}`);
  const [method, uri, lines, parts] = call(users, 49170, "<end-to-end-security>false</end-to-end-security>");
  const body = parts.replace("<anyExt>", `<mcptt-calling-user-id type="Normal"><mcpttURI>${CALLER}</mcpttURI></mcptt-calling-user-id>$&`);
  const text = [`${method} ${uri} SIP/2.0`, "Via: SIP/2.0/WSS df7jal23ls0d.invalid;branch=z9hG4bK56sdasks", "Max-Forwards: 70", `From: <${CALLER}>;tag=65bnmj34`,
    `To: <${uri}>`, "Call-ID: aiuy7k9njasd", "CSeq: 1 INVITE", "Contact: <sip:dispatch1@df7jal23ls0d.invalid;transport=ws>;+g.3gpp.mcptt",
    "P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt", "Supported: timer", "Session-Expires: 1800", ...lines, `Content-Length: ${body.length}`, "", body].join("\r\n");
  return { text, expected: `${CALLER} 49170 ${CALLER} ${count} sip:${users.at(-1)}@muster.example` };
}

/** Runs in the page. Gives the µs for one reading in each round, after ten rounds of warming up. */
async function measure({ text, expected }) {
  const times = Object.fromEntries(Object.keys(window.readers).map((name) => [name, []]));
  for (let round = -10; round < 40; round++) {
    for (const [name, read] of Object.entries(window.readers)) {
      if (read(text) !== expected) throw new Error(`${name} read "${read(text)}"`);
      let count = 0;
      const start = performance.now();
      for (; performance.now() - start < 30; count += 10) for (let n = 0; n < 10; n++) read(text);
      if (round >= 0) times[name].push(((performance.now() - start) / count) * 1000);
      // Lets the browser collect one reader's garbage before the next begins.
      await new Promise((resume) => setTimeout(resume, 10));
    }
  }
  return times;
}

await withCleanup(async (t) => {
  const browser = await launchBrowser();
  t.after(() => browser.close());
  const page = await browser.newPage();
  const peers = await build({ entryPoints: ["benches/support/reading-peers.js"], bundle: true, write: false });
  await page.addScriptTag({ content: peers.outputFiles[0].text });
  await page.evaluate(async ([script, wasm]) => {
    const ours = await import(`data:text/javascript;base64,${script}`);
    await ours.default({ module_or_path: `data:application/wasm;base64,${wasm}` });
    window.readers.Muster = ours.read;
  }, ["reading.js", "reading_bg.wasm"].map((file) => readFileSync(join(process.env.MUSTER_READING, file), "base64")));

  for (const count of [3, 20, 200]) {
    const message = invitation(count);
    const { Muster, ...others } = await page.evaluate(measure, message);
    const [faster, slower] = Object.entries(others).toSorted(([, a], [, b]) => percentile(a, 0.5) - percentile(b, 0.5));
    compare(`${count} users, ${message.text.length} bytes`, ["Muster", Muster], faster, 0.2, undefined, "µs");
    console.log(`  ${slower[0]}: ${percentile(slower[1], 0.5).toFixed(2)} µs at p50`);
  }
});
