// Requests to the monitor. A token is asked for only if the monitor wants one, and lasts as long as the tab.

import { ask, input } from "./dialog.js";
import { h, problem } from "./dom.js";
import { locale, t } from "./words.js";

const PATIENCE_MS = 10_000;
let asking, hasDeclined, hasHadAnswers;

export async function askForToken({ login, refusal } = {}) {
  const back = new URLSearchParams({ back: location.hash.slice(1) });
  const fields = [
    problem(refusal),
    login && h("p", {}, h("a", { href: `${login}?${back}` }, t("log_in"))),
    input("token", t("token"), { type: "password", required: true }),
  ];
  asking ??= ask(t("token_needed"), fields, ({ token }) => sessionStorage.setItem("token", encodeURI(token.trim())));
  hasDeclined = !(await asking);
  asking = null;
  if (!hasDeclined && hasHadAnswers) await startAgain();
  return !hasDeclined;
}

// Another token may be another user's, so all that was drawn or typed for the former one goes. This never returns.
function startAgain() {
  document.body.hidden = true;
  location.reload();
  return new Promise(() => {});
}

// After a cancelled dialog, the page shows the refusal, and asks again only when the user says so.
export const mayAskAgain = () => (hasDeclined = false);

async function request(path, { headers, timeout, ...options } = {}) {
  const token = sessionStorage.getItem("token");
  const own = { "gatilho-language": locale, ...(token && { authorization: `Bearer ${token}` }), ...headers };
  const response = await fetch(path, {
    ...options,
    headers: own,
    signal: timeout && AbortSignal.timeout(timeout),
  }).catch(() => {
    throw new Error(t("unreachable"));
  });
  hasHadAnswers ||= response.ok;
  if (response.status !== 401 || hasDeclined) return response;
  const { login, detail } = await response.clone().json();
  sessionStorage.removeItem("token"); // A wrong token would be used in place of a login.
  return (await askForToken({ login, refusal: token && detail }))
    ? request(path, { headers, timeout, ...options })
    : response;
}

async function answer(response) {
  const body = await response.json().catch(() => ({ detail: t("bad_answer", response.status) }));
  if (response.ok ? !body.detail : body.rejected) return body;
  const message =
    typeof body.detail === "string"
      ? body.detail
      : t("bad_request", body.detail.map((each) => each.loc.at(-1)).join(", "));
  throw Object.assign(new Error(message), { isRefusal: [400, 401, 403, 404, 422].includes(response.status) });
}

const withQuery = (path, query) => `${path}?${new URLSearchParams(Object.entries(query).filter(([, value]) => value))}`;

export const get = async (path, query = {}) => answer(await request(withQuery(path, query)));
// A monitor that hangs must not leave a page looking current.
export const poll = async (path, query = {}) => answer(await request(withQuery(path, query), { timeout: PATIENCE_MS }));
export const post = async (path, body, headers) => answer(await request(path, { method: "POST", body, headers }));
export const postJson = (path, body) => post(path, JSON.stringify(body), { "content-type": "application/json" });
export const postFile = (path, options, file) =>
  post(path, new Blob([JSON.stringify({ name: file.name, ...options }), "\n", file]));

export async function logOut() {
  sessionStorage.removeItem("token");
  const response = await request("logout", { method: "POST" });
  if (!response.ok) await answer(response); // The login is still open, and the user must know.
  const providersPage = response.headers.get("location");
  if (providersPage) location.assign(providersPage);
  else location.reload();
}

export function save(blob, name) {
  const anchor = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  anchor.click();
  setTimeout(() => URL.revokeObjectURL(anchor.href), 60e3);
}

async function saveAnswer(response, name) {
  if (!response.ok) await answer(response);
  save(await response.blob(), name);
}

export const download = async (path, query, name) => saveAnswer(await request(withQuery(path, query)), name);

// The monitor writes the file, so that every export has the same form.
export async function downloadRows(rows, query, name) {
  const body = JSON.stringify({ columns: [...new Set(rows.flatMap(Object.keys))], rows });
  return saveAnswer(await request(withQuery("desk/export", query), { method: "POST", body }), name);
}
