// A browser for each test file, and a gateway for each test.
import { after, before } from "node:test";

import { launchBrowser, openDesk, signedIn } from "./desk.js";
import { startGateway } from "./gateway.js";

/** Gives a function that sets the stage for one test. `browserFlags` may be a function. */
export function useBrowser(browserFlags = () => []) {
  let browser;
  before(async () => (browser = await launchBrowser(...browserFlags())));
  after(() => browser.close());
  return async (t, ...gatewayFlags) => {
    const gateway = await startGateway(...gatewayFlags);
    t.after(gateway.stop);
    return {
      gateway,
      open: (options) => openDesk(t, browser, gateway, options),
      signIn: (user, options) => signedIn(t, browser, gateway, user, options),
    };
  };
}
