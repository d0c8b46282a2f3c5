import { get } from "../api.js";
import { tell } from "../dialog.js";
import {
  below,
  button,
  card,
  contractLink,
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
import { barrier, clock, day, forTyping, money, number, party, price, signed, typedNumber } from "../format.js";
import { column, table } from "../table.js";
import { t } from "../words.js";

const [USUAL_MOVES, SHOWN] = [["-10", "-5", "5", "10"], 100];

// The scenario is costly, so it is not what the page asks for each second.
export const request = () => ["desk/underlyings"];

const some = (columns, rows, options) => [
  table(columns, rows.slice(0, SHOWN), options),
  rows.length > SHOWN && note(t("and_more", number(rows.length - SHOWN))),
];
const change = (row) =>
  h("strong", { class: Number(row.change) < 0 ? "loss" : Number(row.change) > 0 ? "gain" : null }, signed(row.change));
const CASH = [
  column("unmoved", (row) => money(row.unmoved), "number"),
  column("moved", (row) => money(row.moved), "number"),
  column("change", change, "number"),
];

function results({ count, prices, knocks, parties, contracts, left_out: leftOut }) {
  const knocked = [
    column("contract", (row) => [contractLink(row.contract_id), below(row.underlying)]),
    column("barrier", (row) => [
      barrier(row.type.replace("ed_", "_"), row.direction),
      ` ${price(row.level)}`,
      row.anyway && below(tag(t("anyway"))),
    ]),
    column("date", (row) => day(row.date), "number"),
  ];
  const moved = [
    column("symbol", (row) => [row.symbol, below(day(row.as_of))]),
    column("last", (row) => price(row.last), "number"),
    column("moved_price", (row) => price(row.moved), "number"),
  ];
  const held = [
    column("contract", (row) => [contractLink(row.contract_id), below(row.underlying)], "lead"),
    column("parties", (row) => [party(row.holder), below(party(row.writer))]),
    ...CASH,
  ];
  const lacking = [
    column("contract", (row) => contractLink(row.contract_id), "lead"),
    column("reason", (row) => row.cause, "prose"),
  ];
  const left = stack(
    card(
      t("cash_by_party"),
      some([column("party", (row) => party(row.party), "lead"), ...CASH], parties, { empty: t("no_live_contracts") }),
      note(t("what_if_help", number(count))),
    ),
    leftOut.length > 0 && card(`${t("left_out")}: ${number(leftOut.length)}`, some(lacking, leftOut)),
    card(t("cash_by_contract"), some(held, contracts, { empty: t("no_cash_changes") })),
  );
  const right = stack(
    card(
      `${t("would_knock")}: ${number(knocks.length)}`,
      some(knocked, knocks, { empty: t("none_would_knock"), compact: true }),
    ),
    card(t("moved_prices"), some(moved, prices, { compact: true })),
  );
  return h("div", { class: "columns" }, left, right);
}

export function View({ data, query, frame }) {
  const { move, underlying, book, party } = query;
  const [answer, setAnswer] = useState({});
  const [times, setTimes] = useState(0);
  useEffect(() => {
    let isCurrent = true;
    setAnswer({});
    const show = (next) => isCurrent && setAnswer(next);
    if (move)
      get("v1/what-if", { move, underlying, book, party }).then(
        (result) => show({ result, at: frame.now }),
        (error) => show({ failure: error.message }),
      );
    return () => (isCurrent = false);
  }, [move, underlying, book, party, times]);
  const onchange = ({ target }) => {
    try {
      go("what_if", { ...query, move: target.value.trim() && typedNumber(target.value.replace("%", "")) });
    } catch (error) {
      tell(error.message);
    }
  };
  const usual = (each) =>
    button(
      `${each > 0 ? "+" : "−"}${Math.abs(each)}%`,
      () => (each === move ? setTimes(times + 1) : go("what_if", { ...query, move: each })),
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
    h("label", { key: move }, t("move"), h("input", { defaultValue: forTyping(move), autocomplete: "off", onchange })),
    h("div", { class: "buttons" }, USUAL_MOVES.map(usual)),
  );
  return [
    bar,
    !move
      ? h("section", {}, note(t("choose_a_move")))
      : answer.result
        ? results(answer.result)
        : answer.failure
          ? h("section", {}, problem(answer.failure))
          : loading(),
  ];
}
