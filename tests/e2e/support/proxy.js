// A loopback TCP proxy that can stop forwarding without closing anything.
import { once } from "node:events";
import { connect, createServer } from "node:net";

export async function startProxy(t, gateway) {
  const sockets = new Set();
  let isStalled = false;
  const server = createServer({ noDelay: true }, (near) => {
    if (isStalled) return near.destroy();
    const far = connect({ host: "127.0.0.1", port: gateway.port, noDelay: true });
    for (const [from, to] of [[near, far], [far, near]]) {
      sockets.add(from.on("error", () => {}));
      from.pipe(to);
    }
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const closeAll = () => sockets.forEach((socket) => socket.destroy());
  t.after(() => server.close() && closeAll());
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    stall() {
      isStalled = true;
      sockets.forEach((socket) => socket.unpipe());
    },
    recover() {
      isStalled = false;
      closeAll();
    },
  };
}
