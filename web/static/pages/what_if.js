import { get } from "../api.js";
import {
  below,
  button,
  card,
  contractLink,
  fromTheStart,
  go,
  h,
  loading,
  note,
  problem,
  stack,
  tag,
  useEffect,
  useState,
} from "../dom.js";
import { filter } from "../filter.js";
import { barrier, clock, day, level, money, number, party, price, signed } from "../format.js";
import { column, table } from "../table.js";
import { t } from "../words.js";

const USUAL_MOVES = ["-10", "-5", "5", "10"];

// The scenario is costly, so it is not what the page asks for each second.
export const request = () => ["desk/underlyings"];

const change = (row) =>
  h("strong", { class: Number(row.change) < 0 ? "loss" : Number(row.change) > 0 ? "gain" : null }, signed(row.change));
const CASH = [
  column("unmoved", (row) => money(row.unmoved), "number"),
  column("moved", (row) => money(row.moved), "number"),
  column("change", change, "number"),
];

function results({ count, prices, knocks, parties, contracts, left_out: leftOut }, asked) {
  const knocked = [
    column("contract", (row) => [contractLink(row.contract_id), below(row.underlying)], "lead", "contract_id"),
    column("parties", (row) => [party(row.holder), below(party(row.writer))], null, "holder"),
    column(
      "barrier",
      (row) => [
        barrier(row.type.replace("ed_", "_"), row.direction),
        ` ${(row.in_percent ? level : price)(row.level)}`,
        row.anyway && below(tag(t("anyway"))),
      ],
      null,
      "level",
    ),
    column("date", (row) => day(row.date)),
    ...CASH.slice(1),
  ];
  const moved = [
    column("symbol", (row) => [row.symbol, below(day(row.as_of))]),
    column("last", (row) => price(row.last), "number"),
    column("moved_price", (row) => price(row.moved), "number", "moved"),
  ];
  const held = [
    column("contract", (row) => [contractLink(row.contract_id), below(row.underlying)], "lead", "contract_id"),
    column("parties", (row) => [party(row.holder), below(party(row.writer))], null, "holder"),
    ...CASH,
  ];
  const lacking = [
    column("contract", (row) => contractLink(row.contract_id), "lead", "contract_id"),
    column("reason", (row) => row.cause, "prose", "cause"),
  ];
  const whose = (row) => [
    party(row.party),
    row.partial && below(asked.party ? t("only_with", asked.party) : t("only_with_you")),
  ];
  const byParty = card(
    t("cash_by_party"),
    table([column("party", whose, "lead"), ...CASH], parties, { name: "parties", empty: t("no_live_contracts") }),
    (asked.book || asked.product) && note(t("only_chosen_contracts")),
    note(t("what_if_help", number(count))),
  );
  const left = stack(
    byParty,
    leftOut.length > 0 &&
      card(`${t("left_out")}: ${number(leftOut.length)}`, table(lacking, leftOut, { name: "left_out" })),
    card(
      `${t("would_knock")}: ${number(knocks.length)}`,
      table(knocked, knocks, { name: "knocks", empty: t("none_would_knock") }),
    ),
    card(t("cash_by_contract"), table(held, contracts, { name: "contracts", empty: t("no_cash_changes") })),
  );
  const right = card(
    t("moved_prices"),
    table(moved, prices, { name: "prices", compact: true }),
    !asked.underlying && note(t("help_all_move")),
  );
  return h("div", { class: "columns" }, left, right);
}

export function View({ data, query, frame }) {
  const { move, underlying, book, party, product } = query;
  const [answer, setAnswer] = useState({});
  const [times, setTimes] = useState(0);
  useEffect(() => {
    let isCurrent = true;
    setAnswer({});
    const show = (next) => isCurrent && setAnswer(next);
    if (move)
      get("v1/what-if", { move, underlying, book, party, product }).then(
        (result) => show({ result, at: frame.now }),
        (error) => show({ failure: error.message }),
      );
    return () => (isCurrent = false);
  }, [move, underlying, book, party, product, times]);
  const usual = (each) =>
    button(
      `${each > 0 ? "+" : "−"}${Math.abs(each)}%`,
      () => (each === move ? setTimes(times + 1) : go("what_if", { ...fromTheStart(query), move: each })),
      { "aria-pressed": each === move },
    );
  const asOf =
    answer.at &&
    below(
      t("prices_as_of", clock(answer.at)),
      " ",
      button(t("work_out_again"), () => setTimes(times + 1), { class: "quiet" }),
    );
  const bar = h(
    "div",
    { class: "bar" },
    h("h1", {}, t("what_if"), " ", tag(t("estimate"), "doubt"), asOf),
    filter("what_if", query, "underlying", {
      pairs: [["", t("all_underlyings")], ...data.symbols.map((each) => [each, each])],
    }),
    ["book", "party"].map((name) => filter("what_if", query, name)),
    filter("what_if", query, "product", { label: t("sold_as") }),
    filter("what_if", query, "move", { type: "number" }),
    h("div", { class: "buttons" }, USUAL_MOVES.map(usual)),
  );
  return [
    bar,
    !move
      ? h("section", {}, note(t("choose_a_move")))
      : answer.result
        ? results(answer.result, query)
        : answer.failure
          ? h("section", {}, problem(answer.failure))
          : loading(),
  ];
}
