// Tells of each new knock and reversal: in the page, in its title and, if asked, by a sound and on the desktop.

import { tell } from "./dialog.js";
import { button, contractLink, h, link, useEffect, useRef, useState } from "./dom.js";
import { comparison, number } from "./format.js";
import { t } from "./words.js";

const [SHOWN, KEPT, LISTED_BY_THE_MONITOR] = [3, 1000, 20];
const headline = (knock) => t(knock.reversed ? `undone_${knock.type}` : `event_${knock.type}`);
const figures = (knock) => `${knock.underlying} ${comparison(knock)}`;
let audio;

export function playSound() {
  audio ??= new AudioContext();
  audio.resume();
  const [tone, volume, now] = [new OscillatorNode(audio, { frequency: 880 }), new GainNode(audio), audio.currentTime];
  tone.frequency.setValueAtTime(660, now + 0.15);
  volume.gain.setValueAtTime(0.2, now).exponentialRampToValueAtTime(0.001, now + 0.5);
  tone.connect(volume).connect(audio.destination);
  tone.start();
  tone.stop(now + 0.5);
  return true;
}

// A browser gives notifications only to a page on HTTPS or on localhost.
export async function notifyOnDesktop(title = "Gatilho", body = t("desktop_is_on")) {
  try {
    if ((await Notification.requestPermission()) === "granted")
      return Boolean(new Notification(title, { body, icon: "static/icon.svg" }));
  } catch {}
  tell(t("desktop_refused"));
  return false;
}

// The knocks that have come since the page was opened, and that the user has not dismissed. Newest first.
function useNews(frame) {
  const [news, setNews] = useState({ knocks: [], count: 0 });
  const [seen, soFar] = [useRef(), useRef()];
  useEffect(() => {
    if (!frame) return;
    const key = (knock) => `${knock.id} ${Boolean(knock.reversed)}`;
    const fresh = seen.current ? frame.news.filter((knock) => !seen.current.has(key(knock))) : [];
    // The monitor lists only the latest few, and counts them all.
    const count =
      fresh.length < LISTED_BY_THE_MONITOR ? fresh.length : Math.max(fresh.length, frame.news_so_far - soFar.current);
    seen.current = new Set([...frame.news.map(key), ...(seen.current ?? [])].slice(0, KEPT));
    soFar.current = frame.news_so_far;
    if (!fresh.length) return;
    setNews((news) => ({ knocks: [...fresh, ...news.knocks].slice(0, SHOWN), count: news.count + count }));
    if (localStorage.getItem("sound") === "on") playSound();
    const others = count > 1 ? ` (${t("and_more", number(count - 1))})` : "";
    if (localStorage.getItem("desktop") === "on")
      notifyOnDesktop(`${headline(fresh[0])}: ${fresh[0].contract_id}`, figures(fresh[0]) + others);
  }, [frame]);
  return [news, () => setNews({ knocks: [], count: 0 })];
}

export const decisionText = ({ kind, user, detail, why }) =>
  [t(`told_${kind}`, user, detail), why && t("because", why)].filter(Boolean).join(" ");

// A decision on the user's own request is told once here. Attention lists it too.
function useDecisions(frame) {
  const seen = useRef();
  useEffect(() => {
    if (!frame) return;
    const fresh = seen.current ? frame.decisions.filter(({ key }) => !seen.current.has(key)) : [];
    seen.current = new Set(frame.decisions.map(({ key }) => key));
    if (fresh.length) tell(fresh.map(decisionText).join(" "));
  }, [frame]);
}

export function Announcements({ frame, title, alarm }) {
  const [{ knocks, count }, dismiss] = useNews(frame);
  useDecisions(frame);
  const [message, setMessage] = useState();
  useEffect(() => addEventListener("tell", ({ detail }) => setMessage({ text: detail })), []);
  useEffect(() => {
    const timer = message && setTimeout(setMessage, 5000 + 60 * message.text.length);
    return () => clearTimeout(timer);
  }, [message]);
  const subject = count ? `(${number(count)}) ${headline(knocks[0])}: ${knocks[0].contract_id}` : title;
  document.title = [alarm && `⚠ ${alarm[0]}`, subject, "Gatilho"].filter(Boolean).join(" · ");
  const line = (knock) =>
    h(
      "p",
      {},
      h("strong", {}, headline(knock)),
      " ",
      contractLink(knock.contract_id),
      " ",
      h("span", { class: "soft" }, figures(knock)),
    );
  const more = link(count > SHOWN ? t("all_new_knocks", number(count)) : t("all_knocks"), "knocks");
  return h(
    "aside",
    { id: "announcements", "aria-label": t("announcements"), "aria-live": "polite" },
    message && h("div", {}, h("p", {}, message.text)),
    knocks.length > 0 &&
      h("div", { class: "knocks" }, knocks.map(line), h("p", { class: "spread" }, more, button(t("dismiss"), dismiss))),
  );
}
