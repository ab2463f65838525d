// Sets up `muster serve` as an administrator would, and the peers that stand beside it.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, readdirSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join, resolve } from "node:path";

import { eventually } from "./desk.js";
import { launch, temporaryFolder } from "./gateway.js";

export { freeAddress } from "./ports.js";

export const PASSWORD = "correct-horse-42";
export const ROSTER = ["id,name,role,agency", "dispatch1,Dispatch 1,dispatcher,control", "dispatch2,Dispatch 2,dispatcher,control",
  "engine1,Engine 1,radio,fire", ""].join("\n");

export const split = (address) => ({ host: address.split(":")[0], port: Number(address.split(":")[1]) });

/** A certificate for the loopback addresses in use, and its key, as PEM. It is its own authority. */
export function certificate(name) {
  const folder = temporaryFolder();
  const addresses = [1, 2, 3, 4, 5].map((last) => `IP:127.0.0.${last}`).join();
  execFileSync("openssl", ["req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-days", "2", "-subj", `/CN=${name}`,
    "-addext", `subjectAltName=${addresses}`, "-addext", "basicConstraints=critical,CA:FALSE", "-keyout", "key.pem", "-out", "cert.pem"], { cwd: folder, stdio: "pipe" });
  return Object.fromEntries(["cert.pem", "key.pem"].map((file) => [file, readFileSync(join(folder, file), "utf8")]));
}

export const TLS = '[tls]\ncertificate = "cert.pem"\nkey = "key.pem"\nauthorities = "cert.pem"\n';

/** Writes a configuration that ends in `settings`, gives the first users of the roster a password, and serves. */
export async function serve(t, settings, { domain = "muster.example", roster = ROSTER, files = {} } = {}) {
  const folder = temporaryFolder();
  const write = (all) => Object.entries(all).forEach(([name, text]) => writeFileSync(join(folder, name), text));
  const user = (words, input) => execFileSync(process.env.MUSTER_BINARY, ["user", ...words], { cwd: folder, input, encoding: "utf8" });
  write({ "muster.toml": `version = 1\ndomain = "${domain}"\n${roster ? 'roster = "roster.csv"' : ""}\n${settings}`, "roster.csv": roster ?? "", ...files });
  if (roster && !settings.includes("[edge]")) roster.trim().split("\n").slice(1, 5).forEach((row) => user(["password", row.split(",")[0]], `${PASSWORD}\n`));
  const start = async () => {
    const gateway = await launch([process.env.MUSTER_BINARY, "serve", "--config", join(folder, "muster.toml")]);
    t.after(gateway.stop);
    const entries = () => gateway.log().split("\n").slice(0, -1).map((line) => JSON.parse(line));
    /** Changes files, sends SIGHUP, and gives what is then logged of `what`. */
    const reload = (changed, what = "roster") => {
      const seen = entries().length;
      write(changed);
      gateway.signal("SIGHUP");
      return eventually(() => entries().slice(seen).find((entry) => entry.what === what) ?? Promise.reject(new Error(gateway.log())));
    };
    return { ...gateway, password: PASSWORD, data: join(folder, "data"), user, reload, entries, restart: () => gateway.stop().then(start) };
  };
  return start();
}

export const listens = (address) => eventually(async () => {
  const socket = connect(split(address));
  await once(socket, "connect");
  socket.destroy();
});

/** Runs deploy/kamailio.cfg as it is shipped, with these addresses. */
export async function startKamailio(t, { clients, trunk, server, pem }) {
  const folder = temporaryFolder();
  Object.entries(pem ?? {}).forEach(([name, text]) => writeFileSync(join(folder, name), text));
  const defined = [`CLIENTS=${pem ? "tls" : "tcp"}:${clients}`, `TRUNK=tcp:${trunk}`, `TRUNK_NAME="${trunk}"`, `SERVER_ADDRESS="${split(server).host}"`,
    `SERVER="sip:${server};transport=tcp"`, ...(pem ? ["WITH_TLS", `CERTIFICATE="${folder}/cert.pem"`, `PRIVATE_KEY="${folder}/key.pem"`] : [])];
  return { url: `${pem ? "wss" : "ws"}://${clients}`, ...(await runKamailio(t, "deploy/kamailio.cfg", defined, clients)) };
}

/** Runs Kamailio with these definitions, until it listens at `clients`. */
export async function runKamailio(t, file, defined, clients) {
  const root = process.env.MUSTER_KAMAILIO;
  const libraries = join(root, "usr/lib", readdirSync(join(root, "usr/lib")).find((name) => name.includes("linux")), "kamailio");
  const child = spawn(join(root, "usr/sbin/kamailio"), ["-f", resolve(file), "-L", join(libraries, "modules"), "-DD", "-E", "-Y", temporaryFolder(),
    "-m", "256", "-M", "32", ...defined.flatMap((value) => ["-A", value])], { env: { LD_LIBRARY_PATH: libraries }, detached: true });
  let [log, isRunning] = ["", true];
  child.stderr.on("data", (chunk) => (log += chunk));
  const stop = () => {
    if (isRunning && child.exitCode === null) process.kill(-child.pid, "SIGKILL");
    isRunning = false;
  };
  process.on("exit", stop);
  t.after(stop);
  await listens(clients).catch(() => Promise.reject(new Error(`Kamailio did not start: ${log}`)));
  return { pid: child.pid, log: () => log, stop };
}

/** Runs one of tests/e2e/scenarios in SIPp. `done` fails if the scenario does. */
export function startSipp(t, scenario, { from, keys = {}, flags = [] }) {
  const [folder, { host, port }] = [temporaryFolder(), split(from)];
  const child = spawn("sipp", ["-sf", resolve(`tests/e2e/scenarios/${scenario}.xml`), "-i", host, "-p", port, "-mi", host, "-ci", host, "-bind_local", "-nostdin",
    "-trace_msg", "-message_file", "messages", "-trace_err", "-error_file", "errors", ...Object.entries(keys).flatMap((pair) => ["-key", ...pair]), ...flags],
  { cwd: folder, stdio: "ignore" });
  t.after(() => child.kill("SIGKILL"));
  const read = (name) => (readdirSync(folder).includes(name) ? readFileSync(join(folder, name), "utf8") : "");
  const exited = once(child, "exit");
  return {
    messages: () => read("messages"),
    errors: () => read("errors"),
    done: async () => {
      const [code] = await exited;
      if (code !== 0) throw new Error(`SIPp ended with ${code}: ${read("errors").slice(0, 3000)}\n${read("messages").slice(-2500)}`);
    },
  };
}
