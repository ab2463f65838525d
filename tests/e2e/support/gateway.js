// Starts the real gateway for a test.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";

import { freePort } from "./ports.js";

const folder = mkdtempSync(join(tmpdir(), "muster-test-"));
process.on("exit", () => rmSync(folder, { recursive: true }));

/** Writes a file that lasts as long as this process, and gives its path. */
export function temporaryFile(name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

export const temporaryFolder = () => mkdtempSync(join(folder, "data-"));

/** Runs a command of the gateway's, and gives what it prints. */
export const muster = (...words) => execFileSync(process.env.MUSTER_BINARY, words, { encoding: "utf8", stdio: "pipe", maxBuffer: Infinity });

/** The records of the journal in a data folder. */
export const journalIn = (data) => muster("history", "--data", data).split("\n").filter(Boolean).map((line) => JSON.parse(line));

/** Runs `muster demo` with these flags, on a free port unless they name one. Its radios talk among themselves. */
export const startCounty = async (...flags) => launch([process.env.MUSTER_BINARY, "demo", ...(flags.includes("--port") ? [] : ["--port", String(await freePort())]), ...flags]);

/** The same without the traffic, so that only what a test does happens. */
export const startGateway = (...flags) => startCounty("--no-traffic", ...flags);

/** Runs a gateway until it says that it is ready. */
export async function launch(command, cwd) {
  // With that signal ignored, a limit on the size of files fails a write as a full disk does.
  const child = spawn("sh", ["-c", 'trap "" XFSZ; exec "$@"', "sh", ...command], { cwd, env: { ...process.env, TMPDIR: folder } });
  const kill = () => child.kill("SIGKILL");
  process.on("exit", kill);
  let log = "";
  child.stderr.on("data", (chunk) => (log += chunk));
  const exited = once(child, "close").finally(() => process.off("exit", kill));
  const [line] = await Promise.race([once(createInterface(child.stdout), "line"), exited]);
  const url = /^ready (https?:\/\/127\.0\.0\.\d+:\d+)$/.exec(line)?.[1];
  if (!url) throw new Error(`the gateway did not start: ${log}`);
  return {
    url,
    port: new URL(url).port,
    pid: child.pid,
    log: () => log,
    exited,
    limitFiles: (bytes) => execFileSync("prlimit", [`--pid=${child.pid}`, `--fsize=${bytes}:`]),
    signal: (name) => child.kill(name),
    stop: () => kill() && exited,
    async token(username, password = this.password ?? "demo") {
      const response = await fetch(`${url}/api/token`, { method: "POST", body: new URLSearchParams({ username, password }) });
      return (await response.json()).access_token;
    },
    async ask(user, path, method = "GET") {
      return fetch(url + path, { method, headers: { Authorization: `Bearer ${await this.token(user)}` } });
    },
    async metric(name) {
      const lines = (await (await fetch(`${url}/metrics`)).text()).split("\n");
      return Number(lines.find((line) => line.startsWith(`muster_${name} `))?.split(" ")[1]);
    },
  };
}

/** A roster of two desks and `count` radios, with a few attributes to match on. */
export function largeRoster(count) {
  const [agencies, skills] = [["fire", "ems", "police"], ["hazmat", "rescue", "trauma", "search", "pump"]];
  const rows = Array.from({ length: count }, (_, n) =>
    [`unit${n}`, `Unit ${n}`, "radio", agencies[n % 3], skills[n % 5], `station ${n % 200}`, 51 + (n % 100) / 100, (n % 97) / 100].join());
  const desks = ["dispatch1,Dispatch 1,dispatcher", "dispatch2,Dispatch 2,dispatcher"];
  return temporaryFile(`roster-${count}.csv`, ["id,name,role,agency,skill,station,lat,lon", ...desks, ...rows].join("\n"));
}
