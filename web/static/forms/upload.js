// Uploading a file: its columns are mapped, its problems are shown by row, and only then is it sent.

import { postFile, save } from "../api.js";
import { ending, openDialog, tell, useAttempt } from "../dialog.js";
import { below, button, h, loading, note, options, useEffect, useState, warning } from "../dom.js";
import { number } from "../format.js";
import { hasWord, locale, t } from "../words.js";
import { bookChanges } from "./book_changes.js";
import { choice, controls, date, flag, folded, read, text } from "./fields.js";
import { preview, problemsTable } from "./preview.js";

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

// A browser says nothing when the same file is chosen again, so the field is emptied first. A mended file is then read anew.
export const fileField = (label, set, more) =>
  h(
    "label",
    {},
    t(label),
    h("input", {
      type: "file",
      onclick: ({ target }) => (target.value = ""),
      oncancel: () => set(undefined),
      onchange: ({ target }) => set(target.files[0]),
      ...more,
    }),
  );

// Answers are remembered by the table's headings, so tomorrow's copy of a book needs none.
const MEMORY = "mapping ";
const headingsOf = (questions) => questions.filter(({ section }) => section === "columns").map(({ key }) => key);

// Of the most similar table. It may differ by a column or two.
function remembered(questions) {
  const headings = headingsOf(questions);
  const likeness = (key) => {
    const shared = headings.filter((each) => `,${key.slice(MEMORY.length)},`.includes(`,${each},`)).length;
    return shared / Math.max(headings.length, key.split("|columns|").length - 1);
  };
  const keys = Object.keys(localStorage).filter((key) => key.startsWith(MEMORY) && likeness(key) >= 0.75);
  return JSON.parse(localStorage.getItem(keys.sort((a, b) => likeness(b) - likeness(a))[0]) ?? "{}");
}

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

function findings({ counts, problems, problem_count: count, warnings, would, book }) {
  const read = Object.entries(counts).map(([type, count]) => `${t(`record_${type}`)}: ${number(count)}`);
  return [
    h("p", {}, h("strong", {}, read.join(". ") || t(book && !count ? "nothing_new" : "no_records"))),
    warnings.map((text) => warning(text)),
    count > 0 &&
      h(
        "div",
        { role: "region", "aria-label": t("problems") },
        h("h3", {}, `${t("problems")}: ${number(count)}`),
        problemsTable(problems),
      ),
    would ? read.length > 0 && preview(would, { quietly: true }) : note(t("too_many_to_preview")),
  ];
}

// Gives what the fields say, or else what is wrong with them.
function typed(fields, values) {
  try {
    return [read(fields, values)];
  } catch (error) {
    return [{}, error.message];
  }
}

function Upload({ frame, close }) {
  const [file, setFile] = useState();
  const [own, setOwn] = useState();
  const [settings, setSettings] = useState({});
  const [answers, setAnswers] = useState({});
  const [choices, setChoices] = useState({ by: localStorage.getItem("by") });
  const [checked, setChecked] = useState();
  const { busy, failure, attempt } = useAttempt();
  const [opened, setOpened] = useState({});
  const [given, badOpening] = typed(OPENING, opened);
  const opening = given.opening && given.opening_terms && given.opening_terms !== "none" ? given : {};
  const [by, why] = [frame.user ?? choices.by?.trim(), choices.why?.trim()];
  const amending = choices.changed === "amend" && by && why ? { changed: "amend", by, why } : { changed: "leave" };
  const asking = { ...read(SETTINGS, settings), ...opening, ...amending, mapping: own, answers };
  const isCurrent = Boolean(file) && checked?.file === file && checked?.asked === JSON.stringify(asking);

  useEffect(() => {
    if (!file) return;
    let isLatest = true;
    const check = async () => {
      const answer = await postFile("desk/upload/check", asking, file);
      const known = Object.keys(answers).length ? {} : remembered(answer.questions);
      if (isLatest)
        Object.keys(known).length ? setAnswers(known) : setChecked({ ...answer, file, asked: JSON.stringify(asking) });
    };
    const timer = setTimeout(() => attempt(check), 250);
    return () => {
      isLatest = false;
      clearTimeout(timer);
    };
  }, [file, JSON.stringify(asking)]);

  async function send() {
    const again = await postFile("desk/upload/check", asking, file);
    const decisive = ({ would, book }) => JSON.stringify([would?.checksum, book?.changed]);
    if (decisive(again) !== decisive(checked)) {
      setChecked({ ...checked, ...again });
      throw new Error(t("preview_changed"));
    }
    const options = { ...asking, mapping: checked.mapping, partial: Boolean(choices.partial) };
    const receipt = await postFile("desk/upload/send", options, file);
    if (checked.questions.length)
      localStorage.setItem(MEMORY + headingsOf(checked.questions).join(), JSON.stringify(answers));
    const taken = t("receipt", number(receipt.accepted), number(receipt.rejected.length));
    tell([receipt.request && t("waits", receipt.request), taken].filter(Boolean).join(" "));
    close(true);
  }

  // The answers stay, since they go by the headings. A choice about the rows is asked again.
  const chooseFile = (chosen) => [setFile(chosen), setChoices({ by: choices.by, why: choices.why }), setChecked()];
  const isRead = isCurrent && checked.counts;
  const isOld = checked?.would?.old_book?.is_held && opened.opening_terms !== "none";
  const mayBeOld =
    Boolean(checked?.counts) &&
    Boolean(checked.lacks_opening || (checked.would ? checked.would.old_book : true) || Object.keys(opened).length);
  const isUndecided = checked?.book?.changed.some(({ refusal }) => !refusal) && choices.changed !== amending.changed;
  const isReady =
    isRead &&
    !isOld &&
    !isUndecided &&
    !badOpening &&
    Object.keys(checked.counts).length > 0 &&
    (!checked.problem_count || choices.partial);
  const saveMapping = () => save(new Blob([checked.mapping]), `${file.name.replace(/\.\w+$/, "")}.mapping.toml`);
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
    isCurrent && !checked.counts && !checked.unreadable && note(t("answer_first")),
    mayBeOld && h("div", { key: "opening" }, h("h3", {}, t("ask_opening")), controls(OPENING, opened, setOpened)),
    checked?.book && bookChanges(frame, checked.book, choices, setChoices),
    isRead && findings(checked),
    isRead && checked.problem_count > 0 && controls([flag("partial", { label: "take_good" })], choices, setChoices),
    busy && loading(),
    ending(
      close,
      failure ?? badOpening ?? (isCurrent && checked.unreadable?.detail),
      isRead && checked.questions.length > 0 && button(t("save_mapping"), saveMapping),
      button(t(frame.needs_approval ? "ask_for_approval" : "confirm"), () => attempt(send), {
        class: "primary",
        disabled: busy || !isReady,
      }),
    ),
  );
}

export const upload = (frame) => openDialog(t("upload"), Upload, { frame }, { wide: true });
