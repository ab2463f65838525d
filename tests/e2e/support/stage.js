// A browser for each test file, and a gateway for each test.
import { after, before } from "node:test";

import { launchBrowser, openDesk, signedIn } from "./desk.js";
import { startGateway } from "./gateway.js";

/** Gives a way to open desks at gateways that a test starts for itself. */
export function useDesks(browserFlags = () => []) {
  let browser;
  before(async () => (browser = await launchBrowser(...browserFlags())));
  after(() => browser.close());
  return {
    open: (t, gateway, options) => openDesk(t, browser, gateway, options),
    signIn: (t, gateway, user, options) => signedIn(t, browser, gateway, user, options),
  };
}

/** Gives a function that sets the stage for one test. `browserFlags` may be a function. */
export function useBrowser(browserFlags) {
  const desks = useDesks(browserFlags);
  return async (t, ...gatewayFlags) => {
    const gateway = await startGateway(...gatewayFlags);
    t.after(gateway.stop);
    return {
      gateway,
      open: (options) => desks.open(t, gateway, options),
      signIn: (user, options) => desks.signIn(t, gateway, user, options),
    };
  };
}
