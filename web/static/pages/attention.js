import { decisionText } from "../announcements.js";
import { below, button, buttons, card, contractLink, h, link, note, soft, stack, tag, underlyingLink } from "../dom.js";
import { age, day, doubtName, duration, moment, money, number, price, sourceName, withPlainTimes } from "../format.js";
import { PROBLEMS } from "../forms/preview.js";
import { column, inAddress, pagedTable, pager, table } from "../table.js";
import { t } from "../words.js";
import { acknowledge, ofNotices, ownRemedies, remedies, resend } from "./remedies.js";

export const request = ({ item }) => ["desk/attention", { item }];

const DECISIONS = [column("when", (item) => moment(item.at), "lead", "at"), column("detail", decisionText, "prose")];

// Each gives an item's heading, its subject, and what it says.
const TELLING = {
  doubted: (item) => [doubtName(item), underlyingLink(item.underlying), [`${item.detail}. `, soft(item.remedy)]],
  valuation_pending: (item) => [
    t("pending_valuation"),
    underlyingLink(item.underlying),
    item.missing.length
      ? `${t("missing")}: ${item.missing.map(({ symbol, date }) => `${symbol} ${day(date)}`).join(", ")}`
      : item.cause,
  ],
  request: ({ request }) => [
    t("request"),
    request.user,
    [request.summary, soft(` · ${moment(request.at)} · ${request.id}`)],
  ],
  rejected: (item) => [`${t("rejected")}: ${number(item.count)}`, item.subject, soft(moment(item.at))],
  silent: (item, frame) => [
    t("silent"),
    underlyingLink(item.subject),
    item.last ? `${t("last")}: ${price(item.last.price)}, ${age(item.last, frame)}` : t("no_price"),
  ],
  request_declined: (item) => [
    t("act_request_declined"),
    item.subject,
    [decisionText(item), soft(` · ${moment(item.at)}`)],
  ],
  notice_refused: (item) => [`${t(item.kind)}: ${number(item.count)}`, item.subject, item.detail],
  contract_held: (item) => [t(item.kind), contractLink(item.subject), item.message],
};
const ofAlert = (item) => [
  t(item.kind),
  item.subject,
  [item.date && `${day(item.date)}: `, withPlainTimes(item.message ?? item.detail)],
];

function deadline(frame, { deadline, can_acknowledge: isAlert }) {
  if (!deadline || isAlert) return null;
  return deadline < frame.today
    ? tag(t("overdue_since", day(deadline)), "high")
    : tag(
        deadline === frame.today ? t("due_today") : t("due_on", day(deadline)),
        deadline === frame.today ? "raised" : "",
      );
}

// A dispute's figures come in pairs: the one in use, and then the vendor's.
function disputed({ figures, days }) {
  const pairs = figures.flatMap((each, place) => (each.used === false ? [[figures[place - 1], each]] : []));
  const said = (each) => [price(each.value), below(sourceName(each.vendor))];
  const columns = [
    column("date", ([used]) => [day(used.date), below(t(used.figure))]),
    column("figure_in_use", ([used]) => said(used), "number"),
    column("vendors_figure", ([, other]) => said(other), "number"),
  ];
  const unlisted = days.length - new Set(figures.map(({ date }) => date)).size;
  return [table(columns, pairs, { compact: true }), unlisted > 0 && note(t("more_days_disputed", number(unlisted)))];
}

const outcome = ({ vendor, status, cash }) =>
  below(t("cash_under", vendor ?? t("figures_in_use"), t(status), money(cash)));

function setAside(frame, { subject, notices, count }) {
  const columns = [
    column("notice", (each) => [each.title, below(each.party)], "lead", "title"),
    column("when", (each) => moment(each.first_tried), null, "first_tried"),
    column(
      "detail",
      (each) => [each.reason, each.next_try && below(t("next_try", moment(each.next_try)))],
      "prose",
      "reason",
    ),
    column("remedy", (each) => buttons(ofNotices(frame, { subject, ids: [each.id] })), null, null),
  ];
  const rest = count > notices.length && note(t("more_set_aside", number(notices.length), number(count)));
  return [table(columns, notices, { name: "notices" }), rest];
}

// All the contracts, rejects or notices of one item.
function inFull(frame, data, item) {
  if (item.notices) return setAside(frame, item);
  if (item.rejects) {
    const again = column("remedy", (each) => resend(frame, each), null, null);
    return table([...PROBLEMS, again], item.rejects, { name: "rejects" });
  }
  const columns = [
    column("contract", (row) => contractLink(row.id), "lead", "id"),
    column("pay_date", (row) => day(row.pay_date)),
    column("cash_waiting", (row) => money(row.held), "number", "held"),
    column("remedy", (row) => buttons(ownRemedies(frame, item, row.id))),
  ];
  return item.examples && pagedTable(data, "sharing", columns, { key: (row) => row.id });
}

function parts(frame, item) {
  const rest = (shown, count) =>
    count > shown &&
    h(
      "li",
      {},
      link(`${t("some_of", number(shown), number(count))} · ${t("see_all")}`, "attention", { item: item.key }),
    );
  if (item.rejects) {
    const line = (each) =>
      h(
        "li",
        { class: "spread" },
        h("span", {}, soft([each.origin, each.record].filter(Boolean).join(", "), ": "), each.reason),
        resend(frame, each),
      );
    return h("ul", { class: "parts" }, item.rejects.map(line), rest(item.rejects.length, item.count));
  }
  if (item.kind === "notice_refused") return h("p", {}, link(t("see_all"), "attention", { item: item.key }));
  if (!item.examples) return null;
  const line = ({ id, held, outcomes = [] }) =>
    h(
      "li",
      { key: id, class: "spread" },
      h("span", {}, contractLink(id), Number(held) > 0 && soft(` R$ ${money(held)}`), outcomes.map(outcome)),
      buttons(ownRemedies(frame, item, id)),
    );
  const lines = h("ul", { class: "parts" }, item.examples.map(line), rest(item.examples.length, item.contracts));
  return item.contracts > 3
    ? h(
        "details",
        { open: Boolean(item.vendors) },
        h("summary", {}, t("contracts_count", number(item.contracts))),
        lines,
      )
    : lines;
}

function queued(frame, item, listed = parts(frame, item)) {
  const [heading, subject, said] = (TELLING[item.kind] ?? ofAlert)(item, frame);
  const held = Number(item.money) > 0 && h("strong", {}, t("held_amount", money(item.money)));
  const choices = buttons(
    remedies(frame, item),
    item.can_acknowledge && frame.may.send && button(t("acknowledge"), () => acknowledge([item])),
  );
  return h(
    "li",
    { key: item.key, class: item.can_acknowledge ? null : "holds" },
    h(
      "div",
      { class: "spread" },
      h("h3", {}, heading, " · ", subject),
      h("span", {}, held, " ", deadline(frame, item)),
    ),
    h("p", {}, said),
    item.reason === "sources_disagree" ? [disputed(item), choices, listed] : [listed, choices],
  );
}

function health({ feeds, destinations, lag }) {
  const healthy = ["live", "waiting", "complete", "stopped"];
  const ofFeeds = [
    column("feed", (feed) => [feed.name, below(feed.detail)], "prose"),
    column("feed_state", (feed) => tag(t(`feed_${feed.state}`), healthy.includes(feed.state) ? "" : "doubt")),
    column("last_price", (feed) => (feed.price_age == null ? t("no_price") : duration(feed.price_age)), "number"),
    column("faults", (feed) => number(feed.faults), "number"),
  ];
  const ofDestinations = [
    column("destination", (each) => [each.name, below(each.detail)], "prose"),
    column("feed_state", (each) => tag(t(`notices_${each.state}`), each.state === "up" ? "" : "doubt")),
    column("waiting", (each) => number(each.behind), "number"),
  ];
  const ofLanes = [column("lane", ([name]) => name), column("waiting", ([, count]) => number(count), "number")];
  return stack(
    card(t("feeds"), table(ofFeeds, feeds, { empty: t("no_feeds") })),
    card(t("destinations"), table(ofDestinations, destinations, { empty: t("no_destinations") })),
    card(t("lag"), table(ofLanes, Object.entries(lag).sort(), { empty: t("no_lag"), compact: true })),
  );
}

export function View({ data, query, frame }) {
  const alerts = data.items.filter((item) => item.can_acknowledge);
  const total = frame.doubted > 0 && below(t("doubts_total", number(frame.doubted), money(frame.held)));
  const queue = card(
    t("queue"),
    query.item
      ? note(link(t("whole_queue"), "attention"))
      : data.tables.items.total > data.items.length && pager(data.tables.items, inAddress("items").set),
    data.items.length
      ? h(
          "ol",
          { class: "list queue" },
          data.items.map((item) => (query.item ? queued(frame, item, inFull(frame, data, item)) : queued(frame, item))),
        )
      : note(t(query.item ? "item_is_gone" : "nothing_to_do")),
    data.is_cut && note(t("queue_keeps", number(data.keeps))),
  );
  const all =
    frame.may.send &&
    alerts.length > 1 &&
    button(t("acknowledge_all", number(alerts.length)), () => acknowledge(alerts));
  return [
    h("div", { class: "bar" }, h("h1", {}, t("attention"), total), all),
    frame.is_limited ? queue : h("div", { class: "columns" }, queue, health(data)),
    frame.decisions.length > 0 &&
      card(t("your_requests"), table(DECISIONS, frame.decisions, { name: "decisions", order: "-when" })),
  ];
}
