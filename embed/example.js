// A host page in the place of a CAD system. `?port=N` names the demo's port on this machine.

/** @import { CallEvent, FromConsole, ToConsole } from "./muster.d.ts" */

const CONSOLE = `http://127.0.0.1:${Number(new URLSearchParams(location.search).get("port") ?? 8080)}`;

/** @param {string} selector */
const find = (selector) => /** @type {HTMLElement} */ (document.querySelector(selector));
/** @param {string} selector */
const typedIn = (selector) => /** @type {HTMLInputElement} */ (find(selector)).value;
const frame = /** @type {HTMLIFrameElement} */ (find("iframe"));
let commands = 0;

/** @param {ToConsole} message */
function send(message) {
  frame.contentWindow?.postMessage({ id: `command-${++commands}`, ...message }, CONSOLE);
}

/** @param {string} text */
const item = (text) => Object.assign(document.createElement("li"), { textContent: text });

/** @param {CallEvent} event */
function showCall({ call, title, state }) {
  document.getElementById(`call-${call}`)?.remove();
  if (state === "ended") return;
  const row = Object.assign(item(`${title}: ${state} `), { id: `call-${call}` });
  row.append(Object.assign(document.createElement("button"), { textContent: "End", onclick: () => send({ muster: 1, type: "end", call }) }));
  find("#calls").append(row);
}

/** @param {FromConsole} message */
function handle(message) {
  switch (message.type) {
    case "ready":
      return send({ muster: 1, type: "hello" });
    case "status":
      if (message.link === "signed-out") find("#calls").replaceChildren();
      return find("[role=status]").replaceChildren(`The console is ${message.link}.`);
    case "call":
      return showCall(message);
    case "alert":
      return find("#events").append(item(`Alert from ${message.name}: ${message.state}`));
    case "failure":
      return find("#events").append(item(`Failed: ${message.warnings.map(({ code, meaning, text }) => `${code} ${meaning ?? text}`).join(" ") || message.reason}`));
    case "error":
      return find("#events").append(item(message.reason));
  }
}

addEventListener("message", ({ source, origin, data }) => {
  if (source === frame.contentWindow && origin === CONSOLE && data?.muster === 1) handle(data);
});

find("#by-units").onsubmit = (event) => {
  event.preventDefault();
  send({ muster: 1, type: "call", units: typedIn("#units").split(",").map((unit) => unit.trim()) });
};

find("#by-criteria").onsubmit = (event) => {
  event.preventDefault();
  send({ muster: 1, type: "call", criteria: typedIn("#criteria") });
};

frame.src = CONSOLE;
