// A service worker that holds a desk's sign-in in memory while its page reloads. It serves no files.

const KEPT_MILLISECONDS = 20_000;

/** @type {Map<string, string>} */
const held = new Map();

/** @param {number} milliseconds */
const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

const scope = /** @type {ServiceWorkerGlobalScope} */ (/** @type {unknown} */ (self));

// A page that goes sends a name and what to hold. The page that follows it sends the name alone.
scope.addEventListener("message", (event) => {
  /** @type {[string, string?]} */
  const [name, secret] = event.data;
  if (secret) {
    held.set(name, secret);
    event.waitUntil(sleep(KEPT_MILLISECONDS).then(() => held.delete(name)));
  } else if (held.has(name)) {
    event.source?.postMessage(held.get(name));
    held.delete(name);
  }
});
