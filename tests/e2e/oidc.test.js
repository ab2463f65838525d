// Sign-in through oidc-provider.
import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";
import Provider from "oidc-provider";

import { accessibilityFaults, shows } from "./support/desk.js";
import { freeAddress, serve, split } from "./support/site.js";
import { useDesks } from "./support/stage.js";

const desks = useDesks();
const SECRET = "a secret: with+marks";
const IDS = { ada: "sip:dispatch1@muster.example", bob: "sip:nobody@muster.example" };
const newKey = () => ({ ...generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey.export({ format: "jwk" }), kid: "1" });

/** The provider's own pages fetch a font from elsewhere, so it gets a plain one. */
async function interact(provider, request, response) {
  const login = new URL(request.url, "http://provider.invalid").searchParams.get("login");
  if (login === null) return response.setHeader("Content-Type", "text/html").end('<form><input name="login" aria-label="Account"></form>');
  if (login === "") return provider.interactionFinished(request, response, { error: "access_denied", error_description: "<b>cancelled</b>" });
  const grant = new provider.Grant({ accountId: login, clientId: "muster" });
  grant.addOIDCScope("openid 3gpp:mc:ptt_service");
  return provider.interactionFinished(request, response, { login: { accountId: login }, consent: { grantId: await grant.save() } });
}

async function stage(t, { isPublic = false, publishesOtherKey = false } = {}) {
  const [own, far] = await Promise.all([1, 2].map(freeAddress));
  const provider = new Provider(`http://${far}`, {
    clients: [{ client_id: "muster", redirect_uris: [`http://${own}/api/oidc/callback`], ...(isPublic ? { token_endpoint_auth_method: "none" } : { client_secret: SECRET }) }],
    claims: { openid: ["sub"], "3gpp:mc:ptt_service": ["mcptt_id"] },
    // Either in the ID token, or only at the endpoint for user information.
    conformIdTokenClaims: isPublic,
    findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, mcptt_id: IDS[sub] }) }),
    features: { devInteractions: { enabled: false } },
    pkce: { required: () => true },
    jwks: { keys: [newKey()] },
    cookies: { keys: ["for the test"] },
    ttl: Object.fromEntries(["AccessToken", "Grant", "IdToken", "Interaction", "Session"].map((name) => [name, 600])),
  });
  const handle = provider.callback();
  const server = createServer((request, response) => {
    if (request.url.startsWith("/interaction")) return interact(provider, request, response);
    return publishesOtherKey && request.url === "/jwks" ? response.end(JSON.stringify({ keys: [newKey()] })) : handle(request, response);
  });
  await once(server.listen(split(far)), "listening");
  t.after(() => server.close().closeAllConnections());
  const gateway = await serve(t, `[http]\nlisten = "${own}"\nurl = "http://${own}"\n[oidc]\nissuer = "http://${far}"\nclient_id = "muster"
    ${isPublic ? "" : 'client_secret_file = "secret.txt"'}`, { files: { "secret.txt": `${SECRET}\r\n` } });
  const desk = await desks.open(t, gateway);
  const signIn = async (account) => {
    await desk.page.getByRole("link", { name: "Use your organisation's account" }).click();
    await desk.page.getByLabel("Account").fill(account);
    await desk.page.keyboard.press("Enter");
  };
  return { gateway, desk, signIn, server, complaint: desk.page.getByRole("alert") };
}

for (const isPublic of [false, true]) {
  test(`a ${isPublic ? "public" : "confidential"} client signs a dispatcher in, who outlasts the provider and a restart, until disabled`, async (t) => {
    const { gateway, desk, signIn, server, complaint } = await stage(t, { isPublic });
    await desk.page.getByRole("link").waitFor();
    assert.deepEqual(await accessibilityFaults(desk.page), []);
    await desk.screenshot("sign-in-oidc");
    await signIn("ada");
    await shows(desk.page.getByRole("banner"), /Online[^]*Dispatch 1/);
    assert.equal(desk.page.url(), `${gateway.url}/`);
    assert.ok(!(await desk.page.context().cookies()).some(({ name }) => name === "muster-oidc"));

    server.close().closeAllConnections();
    await gateway.restart();
    await shows(desk.log, /The link is back/);
    gateway.user(["disable", "dispatch1"]);
    await shows(complaint, /account has been disabled/, 5);
    await desk.page.getByRole("link").click();
    await shows(complaint, /discovery document cannot be reached/);
    assert.ok(!gateway.log().includes(SECRET));
  });
}

test("a sign-in that fails says why", async (t) => {
  const { gateway, desk, signIn, complaint } = await stage(t);
  for (const [account, cause] of [["bob", /nobody@muster.example is not in the roster/], ["cy", /no mcptt_id claim/], ["", /provider says: <b>cancelled<\/b>/]]) {
    await desk.page.context().clearCookies();
    await signIn(account);
    await shows(complaint, cause);
  }
  await desk.page.goto(`${gateway.url}/api/oidc/callback?code=someone-elses&state=guessed`);
  await shows(complaint, /this browser did not start that sign-in/);
});

test("an ID token that the published key did not sign is refused", async (t) => {
  const { signIn, complaint } = await stage(t, { publishesOtherKey: true });
  await signIn("ada");
  await shows(complaint, /the ID token is not valid: InvalidSignature/);
});
