// Requests to the monitor. A token is asked for only if the monitor wants one, and lasts as long as the tab.

import { field, h, note } from "./dom.js";
import { ask } from "./dialog.js";
import { t } from "./words.js";

let asking;

async function request(path, options = {}) {
  const token = sessionStorage.getItem("token");
  const response = await fetch(path, { ...options, headers: token ? { authorization: `Bearer ${token}` } : {} });
  if (response.status === 401 || (response.status === 403 && token)) {
    const { login, detail } = await response.clone().json();
    const provider = login && h("p", {}, h("a", { href: `${login}?${new URLSearchParams({ back: location.hash.slice(1) })}` }, t("log_in")));
    if (provider) sessionStorage.removeItem("token"); // A wrong token would be used in place of the login.
    const fields = [token && note(detail), provider, field("token", t("token"), { type: "password", required: true })];
    const title = t(response.status === 401 ? "token_needed" : "operator_needed");
    asking ??= ask(title, fields, (typed) => sessionStorage.setItem("token", typed.token.trim()));
    const given = await asking;
    asking = null;
    if (given) return request(path, options);
  }
  return response;
}

async function answer(response) {
  const body = await response.json();
  if (body.rejected?.length) {
    const reasons = body.rejected.slice(0, 8).map((each) => (each.origin === "HTTP" ? each.reason : `${each.origin}: ${each.reason}`));
    throw new Error([t("receipt", body.accepted ?? 0, body.rejected.length), ...(body.request ? [t("waits", body.request)] : []), ...reasons, ...(body.warnings ?? [])].join("\n"));
  }
  if (!response.ok) throw new Error(typeof body.detail === "string" ? body.detail : t("bad_request"));
  return body;
}

const withQuery = (path, query) => `${path}?${new URLSearchParams(Object.entries(query).filter(([, value]) => value))}`;

export const get = async (path, query) => answer(await request(withQuery(path, query)));
export const post = async (path, body, query = {}) => answer(await request(withQuery(path, query), { method: "POST", body }));
export const send = (record) => post("v1/records", JSON.stringify(record));

export async function logOut() {
  sessionStorage.removeItem("token");
  await fetch("logout", { method: "POST" });
  location.reload();
}

export async function download(path, query, name) {
  const response = await request(withQuery(path, query));
  if (!response.ok) await answer(response);
  const anchor = Object.assign(document.createElement("a"), { href: URL.createObjectURL(await response.blob()), download: name });
  anchor.click();
  setTimeout(() => URL.revokeObjectURL(anchor.href), 60e3);
}
