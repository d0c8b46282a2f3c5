import { button, card, contractLink, h, note, region, soft, table, tag, underlyingLink } from "../dom.js";
import { age, day, duration, moment, money, number, price } from "../format.js";
import * as forms from "../forms.js";
import { t } from "../words.js";
import { doubtName } from "./narration.js";
import { requestsTable } from "./requests.js";

function stillMissing({ event, terms }) {
  const figure = (symbol) => (terms.asset === "commodity" && symbol === terms.underlying ? (terms.price_kind ?? "settlement") : "close");
  const lacks = event.missing.slice(0, 10).map((lack) => ({ ...lack, figure: figure(lack.symbol) }));
  return lacks.filter(({ figures, figure }) => !(figures[figure] > 0));
}

function remedies(row) {
  const [lack] = stillMissing(row);
  if (!row.event.missing.length) return null;
  const supply = () =>
    row.asset === "fx" && lack.symbol === row.underlying
      ? forms.supplyParticipantPrice(row.id, row.terms.source, lack.date)
      : forms.supplyPrice(lack);
  return [
    lack && button(t("supply_price"), `supply ${row.id} ${lack.symbol} ${lack.date} ${lack.revision}`, supply),
    button(t("override"), `override ${row.id}`, () => forms.overrideFinalPrice(row.id, row.event.date)),
    ["fx", "commodity"].includes(row.asset) && button(t("release"), `release ${row.id}`, () => forms.release(row.id)),
  ];
}

function doubtOf(row, doubt) {
  const key = `${doubt.id} ${doubt.revision}`;
  const ofMarks = row.reading !== "participant" && !["odd_terms", "missing_action"].includes(doubt.reason);
  const mend = () => forms.correctMark({ ...doubt, subject: doubt.symbol, date: doubt.days[0] });
  const actions = [
    ofMarks && button(t(Object.keys(doubt.figures).length ? "correct_mark" : "supply_price"), `mend ${key}`, mend),
    doubt.reason !== "odd_terms" && button(t("accept_days"), `days ${key}`, () => forms.acceptDays(doubt)),
  ];
  return h("div", { class: "doubted" }, h("strong", {}, doubtName(doubt)), ` ${doubt.detail}. `, soft(doubt.remedy), h("div", {}, actions));
}

function doubtsTable({ doubted, frame }) {
  const columns = [
    [t("contract"), (row) => contractLink(row.id)],
    [t("held"), (row) => money(row.held), "number"],
    [t("doubt"), (row) => row.doubts.map((doubt) => doubtOf(row, doubt)), "prose"],
    [t("remedy"), (row) => button(t("accept_contract"), `accept ${row.id}`, () => forms.acceptContract(row.id)), "number"],
  ];
  const total = doubted.length > 0 && note(t("doubts_total", number(frame.doubted), money(frame.held)));
  return [total, table(columns, doubted, t("no_doubts"))];
}

function feedsTable(feeds) {
  const healthy = ["live", "waiting", "complete", "stopped"];
  const columns = [
    [t("feed"), (feed) => [feed.name, h("br"), soft(feed.detail)], "prose"],
    [t("feed_state"), (feed) => tag(t(`feed_${feed.state}`), !healthy.includes(feed.state))],
    [t("last_price"), (feed) => (feed.price_age == null ? t("no_price") : duration(feed.price_age)), "number"],
    [t("faults"), (feed) => number(feed.faults), "number"],
  ];
  return table(columns, feeds, t("no_feeds"));
}

function destinationsTable(destinations) {
  const columns = [
    [t("destination"), (each) => [each.name, h("br"), soft(each.detail)], "prose"],
    [t("feed_state"), (each) => tag(t(`notices_${each.state}`), each.state !== "up")],
    [t("waiting"), (each) => number(each.behind), "number"],
  ];
  return table(columns, destinations, t("no_destinations"));
}

export default function attention(_, { frame }) {
  const [doubts, pending, silent, alerts, rejects, lag, sources, requests, destinations] = Array.from({ length: 9 }, () => region());
  const approvals = card(t("requests"), requests);
  const bar = h(
    "div",
    { class: "bar" },
    h("h1", {}, t("attention")),
    button(t("supply_price"), "supply", () => forms.supplyPrice({ date: frame.today })),
    button(t("block"), "block", () => forms.blockExercise()),
    button(t("close_day"), "close", () => forms.closeDay(frame.today, frame.today)),
    button(t("upload"), "upload", forms.upload),
  );

  function update(data) {
    frame = data.frame;
    sources.show(feedsTable(data.feeds));
    destinations.show(destinationsTable(data.destinations));
    requests.show(requestsTable(data));
    approvals.hidden = !data.requests.length;
    doubts.show(doubtsTable(data));
    const lacks = (row) => stillMissing(row).map(({ symbol, date }) => `${symbol} ${day(date)}`).join(", ") || row.event.cause;
    const held = [
      [t("contract"), (row) => contractLink(row.id)],
      [t("since"), (row) => day(row.event.date)],
      [t("missing"), lacks, "prose"],
      [t("remedy"), remedies, "number"],
    ];
    pending.show(table(held, data.pending, t("none_pending")));

    const supply = ({ source: [reading, symbol] }) => forms.supplyPrice({ symbol, date: frame.today, figure: reading === "settlement" ? reading : "close" });
    const feeds = [
      [t("underlying"), (row) => underlyingLink(row.underlying)],
      [t("last"), (row) => price(row.last?.price), "number"],
      [t("age"), (row) => age(row.last, frame), "number"],
      [t("remedy"), (row) => button(t("supply_price"), `feed ${row.underlying}`, () => supply(row)), "number"],
    ];
    silent.show(table(feeds, data.silent, t("none_silent")));

    const mend = (alert) => {
      const key = `${alert.subject} ${alert.date} ${alert.revision}`;
      if (alert.figures) return button(t(Object.keys(alert.figures).length ? "correct_mark" : "supply_price"), key, () => forms.correctMark(alert));
      const open = alert.kind === "no_marks" && !(frame.ended >= alert.date);
      return open && button(t("close_day"), key, () => forms.closeDay(alert.date, frame.today));
    };
    const raised = [
      [t("date"), (alert) => day(alert.date)],
      [t("what"), (alert) => [t(alert.kind), h("br"), alert.kind === "contract_held" ? contractLink(alert.subject) : soft(alert.subject)]],
      [t("detail"), (alert) => alert.message, "prose"],
      [t("remedy"), mend, "number"],
    ];
    alerts.show(table(raised, data.alerts, t("no_alerts")));

    const refused = [
      [t("when"), (reject) => moment(reject.at)],
      [t("origin"), (reject) => [reject.origin, reject.record && [h("br"), soft(reject.record)]], "prose"],
      [t("reason"), (reject) => reject.reason, "prose"],
      [t("remedy"), (reject) => reject.raw.startsWith("{") && button(t("resend"), reject.at + reject.origin, () => forms.resend(reject)), "number"],
    ];
    rejects.show(table(refused, data.rejects, t("no_rejects")));

    const lanes = [[t("lane"), ([name]) => name], [t("waiting"), ([, count]) => number(count), "number"]];
    lag.show(table(lanes, Object.entries(data.lag).sort(), t("no_lag")));
  }

  const left = h("div", { class: "stack" }, card(t("pending"), pending), card(t("alerts"), alerts), card(t("rejects"), rejects));
  const right = h("div", { class: "stack" }, card(t("feeds"), sources), card(t("destinations"), destinations), card(t("silent"), silent), card(t("lag"), lag));
  return { content: [bar, h("div", { class: "stack" }, approvals, card(t("doubts"), doubts), h("div", { class: "columns" }, left, right))], update };
}
