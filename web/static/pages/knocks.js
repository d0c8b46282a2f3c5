// A list of knocks. One that was reversed stays in it, struck out, with the cause.

import { tellFailure } from "../dialog.js";
import { below, button, contractLink, h, note, soft, tag, underlyingLink } from "../dom.js";
import { barrier, clock, day, price, withPlainTimes } from "../format.js";
import { wrongPrint } from "../forms/market.js";
import { t } from "../words.js";

// A parity, or a price in reais, is read from two records. Either may be the wrong one.
export function disputes(frame, knock) {
  const records =
    frame.may.send_market_data && !knock.reversed
      ? knock.records.filter(({ kind }) => kind === "quote" || kind === "mark")
      : [];
  const text = (record) =>
    t(record.kind === "quote" ? "wrong_print" : "correct_price") + (records.length > 1 ? `: ${record.symbol}` : "");
  return records.map((record) =>
    button(
      text(record),
      tellFailure(() => wrongPrint(frame, record)),
      { class: "quiet" },
    ),
  );
}

// `more` gives whatever else a page shows under each knock.
export function knockList(frame, knocks, more) {
  const item = (knock) => {
    const what = [barrier(knock.type.replace("ed_", "_"), knock.direction), " ", contractLink(knock.contract_id)];
    const when = knock.date === frame.today && knock.time ? clock(knock.time) : day(knock.date);
    return h(
      "li",
      { key: knock.id },
      h(
        "div",
        { class: "spread" },
        h(
          "span",
          {},
          knock.reversed ? h("s", {}, what) : what,
          " ",
          knock.reversed ? tag(t("was_reversed")) : knock.provisional && tag(t("provisional"), "doubt"),
        ),
        soft(when),
      ),
      h(
        "div",
        { class: "spread" },
        h(
          "span",
          {},
          underlyingLink(knock.underlying),
          ` ${price(knock.price)} `,
          soft(`${knock.direction === "up" ? "≥" : "≤"} ${price(knock.level)}`),
        ),
        disputes(frame, knock),
      ),
      knock.reversed && below(t("reversed_by", withPlainTimes(knock.reversed.why))),
      more?.(knock),
    );
  };
  return knocks.length ? h("ul", { class: "list" }, knocks.map(item)) : note(t("no_knocks"));
}
