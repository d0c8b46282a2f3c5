// Uploading a file: its columns are mapped, its problems are shown by row, and only then is it sent.

import { postFile, save } from "../api.js";
import { openDialog, tell, useAttempt } from "../dialog.js";
import { below, button, buttons, h, loading, note, options, problem, useEffect, useState } from "../dom.js";
import { number } from "../format.js";
import { column, table } from "../table.js";
import { hasWord, locale, t } from "../words.js";
import { choice, controls, date, flag, folded, read, text } from "./fields.js";
import { preview } from "./preview.js";

const OPEN = "?";
const either = (name, label, ...names) => choice(name, [["", t("from_the_file")], ...names], { label });
export const FORMATS = [
  either("decimal", "decimal_mark", "point", "comma"),
  either("dates", "date_order", "dmy", "mdy"),
];
const OPENING = [
  date("opening", { label: "opening_date" }),
  choice("opening_terms", [["", ""], "as_traded", "as_of_date", ["none", t("no_opening")]], { long: true }),
];
const SETTINGS = [
  folded("file_settings", [
    ...FORMATS,
    text("symbol", { label: "symbol_if_absent" }),
    text("vendor", { label: "vendor_of_marks" }),
    either("currency", "currency", ["BRL", "BRL"], ["USD", "USD"]),
  ]),
];

export const fileField = (label, set, more) =>
  h("label", {}, t(label), h("input", { type: "file", onchange: ({ target }) => set(target.files[0]), ...more }));

// Answers are remembered for a table with the very same headings, so tomorrow's copy of a book needs none.
const memoryOf = (questions) =>
  `mapping ${questions
    .filter(({ section }) => section === "columns")
    .map(({ key }) => key)
    .join()}`;

function mapping({ questions, fields }, answers, setAnswers) {
  const spelt = (word, section, sheet) => {
    if (section === "columns")
      return (
        { "pass over": t("pass_over"), words: t("several_terms") }[word] ??
        (locale === "pt-BR" && fields[sheet][word]
          ? fields[sheet][word]
          : hasWord(`role_${word}`)
            ? t(`role_${word}`)
            : word)
      );
    if (word === "pass over") return t("pass_over_row");
    return hasWord(`answer_${word}`) ? t(`answer_${word}`) : hasWord(word) ? t(word) : word.replaceAll("_", " ");
  };
  const asked = ({ section, name, column }) =>
    section === "columns"
      ? name
      : hasWord(`ask_${name}`) && !column
        ? t(`ask_${name}`)
        : t(`ask_about_${section}`, name, column);
  function control(question) {
    const { key, section, answer, choices, examples } = question;
    const [sheet, value] = [key.split("|")[0], answers[key] ?? (answer === OPEN ? "" : answer)];
    const shared = {
      oninput: ({ target }) => setAnswers((answers) => ({ ...answers, [key]: target.value })),
      "aria-invalid": answer === OPEN,
    };
    const entry = choices.length
      ? h(
          "select",
          { ...shared, value },
          options([["", ""], ...choices.map((word) => [word, spelt(word, section, sheet)])]),
        )
      : h("input", { ...shared, value, autocomplete: "off" });
    return h(
      "div",
      { key },
      h("label", {}, sheet && `${sheet}: `, asked(question), entry),
      examples.length > 0 && below(examples.join(" · ")),
    );
  }
  const part = (title, some) =>
    some.length > 0 && [h("h3", {}, t(title)), h("div", { class: "fields" }, some.map(control))];
  const isColumn = ({ section }) => section === "columns";
  return [
    part("what_columns_are", questions.filter(isColumn)),
    part(
      "what_cannot_be_seen",
      questions.filter((each) => !isColumn(each)),
    ),
  ];
}

function findings({ counts, problems, problem_count: count, warnings, would }) {
  const read = Object.entries(counts).map(([type, count]) => `${t(`record_${type}`)}: ${number(count)}`);
  const columns = [
    column("where", (each) => [each.origin, each.record && below(each.record)]),
    column("problem", (each) => each.reason, "prose"),
  ];
  return [
    h("p", {}, h("strong", {}, read.join(". ") || t("no_records"))),
    warnings.map((warning) => h("p", { class: "warning" }, warning)),
    count > 0 &&
      h(
        "div",
        { role: "region", "aria-label": t("problems") },
        h("h3", {}, `${t("problems")}: ${number(count)}`),
        table(columns, problems),
      ),
    would ? read.length > 0 && preview(would, { quietly: true }) : note(t("too_many_to_preview")),
  ];
}

function Upload({ frame, close }) {
  const [file, setFile] = useState();
  const [own, setOwn] = useState();
  const [settings, setSettings] = useState({});
  const [answers, setAnswers] = useState({});
  const [choices, setChoices] = useState({});
  const [checked, setChecked] = useState();
  const { busy, failure, attempt } = useAttempt();
  const [opened, setOpened] = useState({});
  const opening = opened.opening && opened.opening_terms && opened.opening_terms !== "none" ? opened : {};
  const asking = { ...read(SETTINGS, settings), ...opening, mapping: own, answers };
  const isCurrent = checked?.file === file && checked?.asked === JSON.stringify(asking);

  useEffect(() => {
    if (!file) return;
    let isLatest = true;
    const check = async () => {
      const answer = await postFile("desk/upload/check", asking, file);
      const remembered =
        !Object.keys(answers).length && answer.questions.length && localStorage.getItem(memoryOf(answer.questions));
      if (isLatest)
        remembered && remembered !== "{}"
          ? setAnswers(JSON.parse(remembered))
          : setChecked({ ...answer, file, asked: JSON.stringify(asking) });
    };
    const timer = setTimeout(() => attempt(check), 150);
    return () => {
      isLatest = false;
      clearTimeout(timer);
    };
  }, [file, JSON.stringify(asking)]);

  async function send() {
    const again = await postFile("desk/upload/check", asking, file);
    if (again.would?.checksum !== checked.would?.checksum) {
      setChecked({ ...checked, ...again });
      throw new Error(t("preview_changed"));
    }
    const receipt = await postFile(
      "desk/upload/send",
      { ...asking, mapping: checked.mapping, partial: Boolean(choices.partial) },
      file,
    );
    if (checked.questions.length) localStorage.setItem(memoryOf(checked.questions), JSON.stringify(answers));
    tell(
      [
        receipt.request && t("waits", receipt.request),
        t("receipt", number(receipt.accepted), number(receipt.rejected.length)),
      ]
        .filter(Boolean)
        .join(" "),
    );
    close(true);
  }

  const chooseFile = (chosen) => [setFile(chosen), setAnswers({}), setChoices({}), setOpened({}), setChecked()];
  const isRead = isCurrent && checked.counts;
  const isOld = checked?.would?.old_book?.is_held && opened.opening_terms !== "none";
  const mayBeOld =
    Boolean(checked?.counts) &&
    Boolean(checked.lacks_opening || (checked.would ? checked.would.old_book : true) || Object.keys(opened).length);
  const isReady =
    isRead && !isOld && Object.keys(checked.counts).length > 0 && (!checked.problem_count || choices.partial);
  return h(
    "form",
    { onsubmit: (event) => event.preventDefault() },
    note(t("help_upload")),
    h(
      "div",
      { class: "fields files" },
      fileField("file", chooseFile),
      fileField("own_mapping", async (chosen) => setOwn(await chosen?.text()), { accept: ".toml" }),
    ),
    controls(SETTINGS, settings, setSettings),
    checked && mapping(checked, answers, setAnswers),
    isCurrent && !checked.counts && (checked.unreadable ? problem(checked.unreadable.detail) : note(t("answer_first"))),
    mayBeOld && h("div", { key: "opening" }, h("h3", {}, t("ask_opening")), controls(OPENING, opened, setOpened)),
    isRead && findings(checked),
    isRead && checked.problem_count > 0 && controls([flag("partial", { label: "take_good" })], choices, setChoices),
    busy && loading(),
    problem(failure),
    buttons(
      isRead &&
        checked.questions.length > 0 &&
        button(t("save_mapping"), () =>
          save(new Blob([checked.mapping]), `${file.name.replace(/\.\w+$/, "")}.mapping.toml`),
        ),
      button(t("cancel_dialog"), () => close()),
      button(t(frame.needs_approval ? "ask_for_approval" : "confirm"), () => attempt(send), {
        class: "primary",
        disabled: busy || !isReady,
      }),
    ),
  );
}

export const upload = (frame) => openDialog(t("upload"), Upload, { frame }, { wide: true });
