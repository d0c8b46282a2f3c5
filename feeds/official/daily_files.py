"""B3's files of a day's prices: COTAHIST for shares, and the price reports for futures and indices."""

from collections.abc import Callable, Mapping, Set
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from functools import cached_property
from typing import cast

from ...files.b3.listings import Listings
from ...files.context import ReadContext, Unreadable
from ...files.loading.formats import listings_in
from ...models.market import Mark
from ...models.records import Incoming
from ...rules.calendar import DAY, SESSIONS
from ...rules.holidays import published_calendar
from .addresses import Addresses
from .downloads import Downloader, PublisherFault
from .replies import files_of, records_of_file

KINDS: dict[str, Callable[[Addresses, date], str]] = {
    "share": lambda at, day: f"{at.cotahist}/COTAHIST_D{day:%d%m%Y}.ZIP",
    "future": lambda at, day: f"{at.reports}?filelist=SPRD{day:%y%m%d}.zip",
    "index": lambda at, day: f"{at.reports}?filelist=IR{day:%y%m%d}.zip",
}
RECENT = timedelta(days=4)
"""A file that is missing for longer than this is not merely late."""
_GONE = timedelta(days=30)
_YEARLY_PATIENCE = 10
_SESSIONS_TRIED = 3


def file_name(kind: str, day: date) -> str:
    return KINDS[kind](Addresses(), day).rpartition("/")[2].rpartition("=")[2]


def is_gone(day: date, today: date) -> bool:
    """Whether a file that is missing should no longer be called "not yet published"."""
    return day < today - _GONE


class DailyFiles:
    """For one run. `shares` are all whose prices it may ask for, so that a yearly file is read only once."""

    def __init__(self, downloader: Downloader, shares: Set[str], today: date, context: ReadContext) -> None:
        self._downloader, self._shares, self._today, self._context = downloader, shares, today, context
        self._years: dict[int, Mapping[date, list[Incoming]] | PublisherFault] = {}
        self._latest: dict[date, bytes] = {}
        """The COTAHIST that gave the listings, which is likely to be wanted for its prices too."""

    @cached_property
    def listings(self) -> Listings:
        """From the latest COTAHIST. If none can be had, the usual pattern of ISINs serves."""
        sessions = published_calendar(SESSIONS)
        with suppress(PublisherFault, Unreadable):
            for back in range(1, _SESSIONS_TRIED + 1):
                if body := self._download("share", day := sessions.shift(self._today + DAY, -back)):
                    self._latest = {day: body}
                    with files_of(file_name("share", day), body) as files:
                        return listings_in(files)
        return Listings()

    def marks(self, kind: str, day: date, symbols: Set[str]) -> list[Incoming] | None:
        """These symbols' marks of a day. None if no file has that day."""
        if body := self._download(kind, day):
            marks = self._of_day(file_name(kind, day), body, day, symbols)
        else:  # B3 takes old daily files away, and keeps the yearly one.
            marks = self._of_year(day.year).get(day) if kind == "share" and day < self._today - RECENT else None
        return marks and [each for each in marks if _mark(each).symbol in symbols]

    def _download(self, kind: str, day: date) -> bytes | None:
        kept = self._latest.get(day) if kind == "share" else None
        return kept or self._downloader.get(KINDS[kind](self._downloader.addresses, day))

    def _of_day(self, name: str, body: bytes, day: date, symbols: Set[str]) -> list[Incoming] | None:
        marks, own = self._read(name, body, symbols)
        if day not in {own.latest, *(_mark(each).date for each in marks)}:
            raise PublisherFault(f"{name}: has no figures of {day}")
        for warning in own.warnings:
            if "not yet final" in warning:
                return None
            if "after-hours" not in warning:
                self._context.warn(warning)
        return [each for each in marks if _mark(each).date == day]

    def _of_year(self, year: int) -> Mapping[date, list[Incoming]]:
        if year not in self._years:
            try:
                self._years[year] = self._read_year(year)
            except PublisherFault as fault:  # It is too large to be asked for again for each day.
                self._years[year] = fault
        if isinstance(found := self._years[year], PublisherFault):
            raise found
        return found

    def _read_year(self, year: int) -> Mapping[date, list[Incoming]]:
        """Every day up to the file's last one is there, even if it has none of our shares."""
        name = f"COTAHIST_A{year}.ZIP"
        body = self._downloader.get(f"{self._downloader.addresses.cotahist}/{name}", _YEARLY_PATIENCE)
        if body is None:
            return {}
        marks, own = self._read(name, body, self._shares)
        for warning in own.warnings:
            self._context.warn(warning)
        first = date(year, 1, 1)
        last = max([own.latest or first - DAY, *(_mark(each).date for each in marks)])
        by_day = {first + timedelta(n): list[Incoming]() for n in range((last - first).days + 1)}
        for each in marks:
            by_day.setdefault(_mark(each).date, []).append(each)
        return by_day

    def _read(self, name: str, body: bytes, symbols: Set[str]) -> tuple[list[Incoming], ReadContext]:
        own = replace(self._context, wanted=symbols.__contains__, latest=None, warnings=[])
        return [each for each in records_of_file(name, body, own) if isinstance(each.record, Mark)], own


def _mark(item: Incoming) -> Mark:
    return cast(Mark, item.record)
