// The oidc-provider package, with pages of our own that load nothing else. Its login asks only for an account.

import { createServer } from "node:http";
import { pathToFileURL } from "node:url";

const [library, port, redirect] = process.argv.slice(2);
const { default: Provider } = await import(pathToFileURL(library));
const provider = new Provider(`http://127.0.0.1:${port}`, {
  clients: [{ client_id: "gatilho", client_secret: "a secret", redirect_uris: [redirect] }],
  claims: { email: ["email", "email_verified"], profile: ["name"] },
  features: {
    devInteractions: { enabled: false },
    rpInitiatedLogout: {
      logoutSource: (page, form) => (page.body = `${form}<button form="op.logoutForm" name="logout" value="yes">Leave</button>`),
      postLogoutSuccessSource: (page) => (page.body = "<p>You have left.</p>"),
    },
  },
  pkce: { required: () => true },
  findAccount: (_, id) => ({ accountId: id, claims: () => ({ sub: id, email: `${id}@bank.example`, email_verified: id !== "unverified" }) }),
});
const answer = provider.callback();

createServer(async (request, response) => {
  const url = new URL(request.url, provider.issuer);
  if (!url.pathname.startsWith("/interaction/")) return answer(request, response);
  const accountId = url.searchParams.get("account");
  if (!accountId) return response.setHeader("content-type", "text/html").end('<form><label>Account <input name="account"></label></form>');
  const grant = new provider.Grant({ accountId, clientId: "gatilho" });
  grant.addOIDCScope("openid email profile");
  await provider.interactionFinished(request, response, { login: { accountId }, consent: { grantId: await grant.save() } });
}).listen(port, "127.0.0.1");
