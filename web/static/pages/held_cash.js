// The sums that the monitor holds back, and what each waits for.

import { below, card, contractLink, h, tag } from "../dom.js";
import { blockerName, day, money } from "../format.js";
import { column, table } from "../table.js";
import { t } from "../words.js";

const waitsFor = (sum) =>
  sum.waits_for.map((each) =>
    h(
      "div",
      {},
      `${blockerName(each)}: ${each.symbol} ${day(each.date)}`,
      each.contract_id !== sum.owner && [" · ", contractLink(each.contract_id)],
    ),
  );

// `contracts` are one contract, or the legs of a structure.
export function heldCash(contracts) {
  const sums = contracts.flatMap(({ id, held_sums }) => held_sums.map((sum) => ({ ...sum, owner: id })));
  const columns = [
    column(
      "held_sum",
      (sum) => [
        contracts.length > 1 && [contractLink(sum.owner), " "],
        t(sum.reason),
        sum.pay_back && [" ", tag(t("held_pay_back"), "doubt")],
        below(`${sum.payer ?? "?"} → ${sum.receiver ?? "?"}`),
      ],
      "lead",
    ),
    column("pay_date", (sum) => day(sum.pay_date)),
    column("amount", (sum) => money(sum.amount), "number"),
    column("waits_for", waitsFor, "prose"),
  ];
  return sums.length > 0 && card(t("held_cash"), table(columns, sums, { name: "held", key: (sum) => sum.settlement }));
}
