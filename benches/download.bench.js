// All that a console with an empty cache fetches from the gateway until its first call is connected.
import { launchBrowser, shows, signedIn } from "../tests/e2e/support/desk.js";
import { startGateway } from "../tests/e2e/support/gateway.js";
import { startProxy } from "../tests/e2e/support/proxy.js";
import { verdict, withCleanup } from "./support/report.js";

await withCleanup(async (t) => {
  const gateway = await startGateway();
  t.after(gateway.stop);
  const browser = await launchBrowser();
  t.after(() => browser.close());
  const proxy = await startProxy(t, gateway);
  const desk = await signedIn(t, browser, gateway, "dispatch1", { url: proxy.url });
  await desk.callUnits("Engine 1");
  await shows(desk.tile, /Connected/);

  const fetched = [...proxy.downloads].toSorted(([, a], [, b]) => b - a);
  const total = fetched.reduce((sum, [, bytes]) => sum + bytes, 0);
  console.log("\nDownloaded until the first call, with headers");
  for (const [path, bytes] of fetched.slice(0, 4)) console.log(`  ${path.padEnd(34)}${(bytes / 1000).toFixed(0).padStart(9)} kB`);
  console.log(`  all ${fetched.length} paths: ${(total / 1000).toFixed(0)} kB; target, at most 600 kB: ${verdict(total <= 600_000)}`);
});
