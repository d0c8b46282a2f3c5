// The fields that the forms of options and of notes have in common.

import { t } from "../words.js";
import { choice, date, pairs, required, text } from "./fields.js";

export const PARTIES = [text("holder", required), text("writer", required)];
export const LABELS = [text("product", { label: "sold_as" }), pairs("references")];
export const AT_LEVEL = ["fires", "misses"].map((name) => [name, t(`at_level_${name}`)]);
export const OPENING = [
  date("opening.date", { label: "opening_date" }),
  choice("opening.terms", [["", ""], "as_traded", "as_of_date"], { label: "opening_terms", long: true }),
];
export const isAsOfDate = { when: (values) => values["opening.terms"] === "as_of_date" };
