// Loopback proxies that stand between a desk and its gateway.
import { once } from "node:events";
import http from "node:http";
import { connect, createServer } from "node:net";
import WebSocket, { WebSocketServer } from "ws";

/** One that passes each SIP message through `change`, in either direction, and gives its own address. */
export async function startRewriter(t, gateway, change) {
  const server = http.createServer((request, response) => {
    const onward = http.request(gateway.url + request.url, { method: request.method, headers: request.headers });
    request.pipe(onward.on("error", () => response.destroy()).on("response", (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers))));
  });
  new WebSocketServer({ server }).on("connection", async (near, { url, headers }) => {
    const far = new WebSocket(gateway.url + url, headers["sec-websocket-protocol"].split(/, */));
    for (const [from, to] of [[near, far], [far, near]]) {
      from.on("error", () => {}).on("close", () => to.terminate());
      from.on("message", (data) => to.send(url === "/sip" ? change(String(data)) : data));
    }
    near.pause();
    far.on("open", () => near.resume());
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/** One that can stop forwarding without closing anything. */
export async function startProxy(t, gateway) {
  const [connections, downloads] = [new Set(), new Map()];
  let isStalled = () => false;
  const stall = ({ sockets }) => sockets.forEach((socket) => socket.unpipe());
  const close = ({ sockets }) => sockets.forEach((socket) => socket.destroy());
  const server = createServer({ noDelay: true }, (near) => {
    if (isStalled({})) return near.destroy();
    const far = connect({ host: "127.0.0.1", port: gateway.port, noDelay: true });
    const connection = { sockets: [near, far] };
    connections.add(connection);
    for (const [from, to] of [[near, far], [far, near]]) from.on("error", () => {}).pipe(to);
    near.on("data", (bytes) => {
      connection.path = /^(?:GET|POST) ([^ ?]+)/.exec(bytes)?.[1] ?? connection.path;
      if (isStalled(connection)) stall(connection);
    });
    far.on("data", (bytes) => downloads.set(connection.path, (downloads.get(connection.path) ?? 0) + bytes.length));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close() && connections.forEach(close));
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    /** The bytes that the gateway has sent, by the path that was asked for. */
    downloads,
    /** Stalls every connection, or only those that ask for `path`. */
    stall(path) {
      isStalled = (connection) => !path || connection.path === path;
      [...connections].filter(isStalled).forEach(stall);
    },
    /** Closes what was stalled, and forwards again. */
    recover() {
      [...connections].filter(isStalled).forEach(close);
      isStalled = () => false;
    },
  };
}
