"""A report as text for people: for the dashboard to draw, or as a page that stands alone and is fit to print."""

from decimal import Decimal
from html import escape

from pydantic import BaseModel, Field

from ..desk.index.queries import Row
from ..desk.reports.report import Part, Report
from ..models.messages import Message
from ..words.exports import NUMBER_COLUMNS, WORD_COLUMNS, heading, is_date_column, worded_row
from ..words.voice import Voice

_STYLE = """
body { font: 10pt/1.4 system-ui, sans-serif; margin: 2em; } @page { size: A4 landscape; margin: 12mm; }
table { border-collapse: collapse; margin-bottom: 1.5em; } tr { break-inside: avoid; }
th, td { padding: 2px 8px 2px 0; text-align: left; vertical-align: top; } thead th { border-bottom: 1px solid; }
.number { text-align: right; font-variant-numeric: tabular-nums; }
"""


class ReportPart(BaseModel):
    name: str
    title: str
    rows: list[Row] = Field(description="For a program. Numbers are strings, and dates are ISO")
    headings: list[str] = Field(description="For a person, like `cells`. An empty column is left out")
    cells: list[list[str]]
    numbers: list[int] = Field(description="The places of the columns that have numbers")


class WordedReport(BaseModel):
    title: str
    facts: list[tuple[str, str]]
    parts: list[ReportPart]


def worded(report: Report, voice: Voice) -> WordedReport:
    facts = [(voice.say(label), voice.say(value)) for label, value in report.facts]
    return WordedReport(title=voice.say(report.title), facts=facts, parts=[_part(each, voice) for each in report.parts])


def _part(part: Part, voice: Voice) -> ReportPart:
    shown = [name for name in part.columns if any(row[name] is not None for row in part.rows)]
    return ReportPart(
        name=part.name,
        title=voice.say(part.title),
        rows=[{name: row[name] for name in part.columns} for row in part.rows],
        headings=[heading(voice, name).removesuffix("_id").replace("_", " ").capitalize() for name in shown],
        cells=[[_cell(voice, name, row[name]) for name in shown] for row in (worded_row(voice, r) for r in part.rows)],
        numbers=[place for place, name in enumerate(shown) if name in NUMBER_COLUMNS],
    )


def _cell(voice: Voice, name: str, value: object) -> str:
    if value is None:
        return ""
    if name in NUMBER_COLUMNS:
        return voice.say(Message("{number:,f}", number=Decimal(str(value))))
    if name in WORD_COLUMNS:
        return str(value).replace("_", " ")
    return voice.word(str(value)) if is_date_column(name) else str(value)


def as_html(report: WordedReport, voice: Voice) -> str:
    facts = "".join(f"<tr><th>{escape(label)}</th><td>{escape(value)}</td></tr>\n" for label, value in report.facts)
    parts = "".join(f"<h2>{escape(each.title)}</h2>\n{_table(each, voice)}" for each in report.parts)
    head = f'<meta charset="utf-8"><title>{escape(report.title)}</title><style>{_STYLE}</style>'
    body = f"<h1>{escape(report.title)}</h1>\n<table>\n{facts}</table>\n{parts}"
    return f'<!doctype html>\n<html lang="{voice.language}"><head>{head}</head><body>\n{body}</body></html>\n'


def _table(part: ReportPart, voice: Voice) -> str:
    def line(tag: str, cells: list[str]) -> str:
        styles = (' class="number"' if place in part.numbers else "" for place in range(len(cells)))
        spelt = (f"<{tag}{style}>{escape(cell)}</{tag}>" for style, cell in zip(styles, cells, strict=True))
        return f"<tr>{''.join(spelt)}</tr>\n"

    if not part.cells:
        return f"<p>{escape(voice.say(Message('none')))}</p>\n"
    lines = "".join(line("td", cells) for cells in part.cells)
    return f"<table>\n<thead>{line('th', part.headings)}</thead>\n{lines}</table>\n"
