// Ports that no other socket can be given while a test needs them.
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";

// Below the ports that the system hands out by itself (32768 and up) and the relay's (20000 and up), and above those that browsers refuse.
const FIRST_PORT = 11_000;
const PORT_COUNT = 9000;
/** A test process reserves a port number by listening on it here, where nothing else does. */
const RESERVATIONS = "127.0.0.254";

// Processes start at different places, so that one does not meet the closing connections of the one before.
let turn = process.pid * 101;

/**
 * Whether a socket that is being bound gets its port.
 * @param {import("node:events").EventEmitter} socket
 * @returns {Promise<boolean>}
 */
const binds = (socket) => once(socket, "listening").then(() => true, (error) => (error.code === "EADDRINUSE" ? false : Promise.reject(error)));

/**
 * Whether no other program has this port, for TCP or for UDP.
 * @param {string} host
 * @param {number} port
 */
async function isUnused(host, port) {
  const sockets = [createServer().listen(port, host), createSocket("udp4").bind(port, host)];
  const bound = await Promise.all(sockets.map(binds));
  await Promise.all(sockets.map((socket) => once(socket.close(), "close")));
  return bound.every(Boolean);
}

/**
 * A port for a program that is told where to listen. It stays free until then, and while that program restarts.
 * @param {string} [host]
 * @returns {Promise<number>}
 */
export async function freePort(host = "127.0.0.1") {
  for (let tried = 0; tried < PORT_COUNT; tried++) {
    const port = FIRST_PORT + (turn++ % PORT_COUNT);
    if ((await binds(createServer().listen(port, RESERVATIONS).unref())) && (await isUnused(host, port))) return port;
  }
  throw new Error(`none of the ${PORT_COUNT} ports from ${FIRST_PORT} is free on ${host}`);
}

/**
 * An address of loopback with such a port, such as `127.0.0.3:12345`.
 * @param {number} [last] The address's last number, by which peers are told apart.
 */
export const freeAddress = async (last = 1) => `127.0.0.${last}:${await freePort(`127.0.0.${last}`)}`;

/**
 * A UDP port to name in SDP, held until the test ends. The server refuses a session whose port another one has named.
 * @param {import("node:test").TestContext} t
 * @returns {Promise<number>}
 */
export async function mediaPort(t) {
  const socket = createSocket("udp4").bind(0, "127.0.0.1");
  t.after(() => socket.close());
  await once(socket, "listening");
  return socket.address().port;
}
