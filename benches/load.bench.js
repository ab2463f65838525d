// The gateway under many simulated radios: large calls, speech to 1,000 listeners, and a busy shift.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { largeRoster, startGateway } from "../tests/e2e/support/gateway.js";
import { compare, percentile, verdict } from "./support/report.js";

async function measure(work) {
  const gateway = await startGateway("--roster", largeRoster(5002), "--no-radios", "--no-recording");
  try {
    return JSON.parse((await promisify(execFile)(process.env.MUSTER_LOAD, [work, gateway.url, gateway.pid])).stdout);
  } finally {
    await gateway.stop();
  }
}

const column = (rows, at) => rows.map((row) => row[at]);
const parts = {
  "set-up"(sizes) {
    for (const { size, calls, pings } of sizes) {
      compare(`Adhoc call to ${size} users`, ["until the last is in", column(calls, 0)], ["bare round trips", column(pings, 0)], 3);
      const [wall, ours, bare] = [column(calls, 0), column(calls, 1), column(pings, 1)].map((times) => percentile(times, 0.5));
      console.log(`  ${((wall / size) * 1000).toFixed(1)} µs a user; the gateway's CPU ${ours.toFixed(2)} ms, beside ${bare.toFixed(2)} ms`);
    }
  },
  "fan-out"({ ours, baseline }) {
    compare("A packet to 1,000 listeners", ["until the last has it", column(ours, 0)], ["bare UDP loop", baseline], 1.3);
    compare("The same, in CPU time", ["the gateway", column(ours, 1)], ["bare UDP loop", baseline], 1.3);
  },
  shift({ talking, idle, loaded, time, gatewayTime, ownTime, due, forwarded, bytesAUser }) {
    compare(`Press to grant, ${talking} calls talking`, ["5,000 users", loaded], ["the idle gateway", idle], 3, [0.5, 0.99]);
    console.log(`  ${forwarded} of ${due} packets were forwarded in ${(time / 1000).toFixed(1)} s`);
    console.log(`  cores in use: the gateway ${(gatewayTime / time).toFixed(2)}, the radios ${(ownTime / time).toFixed(2)}`);
    console.log(`  ${(bytesAUser / 1000).toFixed(1)} kB a user; target, at most 100 kB: ${verdict(bytesAUser <= 100_000)}`);
  },
  "light-shift": (figures) => parts.shift(figures),
};
for (const work of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(parts)) parts[work](await measure(work));
