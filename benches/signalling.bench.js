// The processor time that the gateway and Kamailio each spend on a REGISTER with its digest
// challenge, and on passing a MESSAGE from one WebSocket to another.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, readdirSync } from "node:fs";
import WebSocket from "ws";
import { largeRoster, startGateway } from "../tests/e2e/support/gateway.js";
import { callBackResponse } from "../tests/e2e/support/messages.js";
import { accept, asker, authenticate, authorise } from "../tests/e2e/support/radio.js";
import { freeAddress, runKamailio } from "../tests/e2e/support/site.js";
import { compare, percentile, withCleanup } from "./support/report.js";

const [ROUNDS, USERS, AT_ONCE, MESSAGES_A_USER] = [7, 500, 20, 6];

/** Microseconds that a process and its children have run for. */
const spent = (pid) => readdirSync(`/proc/${pid}/task`).reduce((sum, thread) => {
  const read = (file) => readFileSync(`/proc/${pid}/task/${thread}/${file}`, "utf8").split(" ").filter(Boolean);
  return read("children").reduce((more, child) => more + spent(child), sum + read("schedstat")[0] / 1000);
}, 0);

async function forAll(users, act) {
  const left = users.values();
  await Promise.all(Array.from({ length: AT_ONCE }, async () => {
    for (const user of left) await act(user);
  }));
}

/** Microseconds of processor time and of wall time for each of `count` acts by every user. */
async function measure(server, users, count, act) {
  const [before, start] = [spent(server.pid), performance.now()];
  for (let turn = 0; turn < count; turn++) await forAll(users, async (user) => assert.match(await act(user), /^SIP\/2.0 200/));
  return [spent(server.pid) - before, (performance.now() - start) * 1000].map((time) => time / users.length / count);
}

async function round(server, first) {
  let delivered = 0;
  const users = Array.from({ length: USERS }, (_, n) => ({ name: `unit${first + n}`, next: `unit${first + ((n + 1) % USERS)}` }));
  await forAll(users, async (user) => {
    user.socket = new WebSocket(server.sip, "sip", { origin: server.url });
    user.socket.on("message", (data) => String(data).startsWith("MESSAGE") && ++delivered && user.socket.send(accept(String(data))));
    user.ask = asker(user.socket, user.name);
    await once(user.socket, "open");
  });
  const register = await measure(server, users, 1, ({ ask, name }) => authenticate(ask, name));
  if (server.token) await forAll(users, async ({ ask, name }) => authorise(ask, await server.token(name)));
  const message = await measure(server, users, MESSAGES_A_USER, ({ ask, next }) => {
    const [method, psi, ...rest] = callBackResponse(next);
    // Kamailio goes by the Request-URI, and leaves the bodies unread.
    return ask(method, server.token ? psi : `sip:${next}@muster.example`, ...rest);
  });
  await Promise.all(users.map(({ socket }) => once(socket.close() ?? socket, "close")));
  assert.equal(delivered, USERS * MESSAGES_A_USER);
  return { REGISTER: register, MESSAGE: message };
}

await withCleanup(async (t) => {
  const [gateway, address] = [await startGateway("--roster", largeRoster(ROUNDS * USERS), "--no-radios"), await freeAddress()];
  t.after(gateway.stop);
  const kamailio = await runKamailio(t, "benches/support/kamailio.cfg", [`CLIENTS=tcp:${address}`], address);
  const servers = [{ ...gateway, sip: `${gateway.url.replace("http", "ws")}/sip` }, { ...kamailio, url: `http://${address}`, sip: `ws://${address}` }];
  const rounds = [[], []];
  for (let turn = 0; turn < ROUNDS * 2; turn++) rounds[turn % 2].push(await round(servers[turn % 2], Math.floor(turn / 2) * USERS));
  for (const method of ["REGISTER", "MESSAGE"]) {
    const [ours, theirs] = rounds.map((all) => [0, 1].map((at) => all.map((one) => one[method][at])));
    compare(`CPU for each ${method}`, ["the gateway", ours[0]], ["Kamailio", theirs[0]], 1, [0.5], "µs");
    console.log(`  wall time, which is mostly the clients': ${[ours, theirs].map(([, wall]) => `${percentile(wall, 0.5).toFixed(0)} µs`).join(" beside ")}`);
  }
});
