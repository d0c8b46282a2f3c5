"""One symbol's day: what each source says of it, the figures in use, and its live quotes."""

from collections.abc import Sequence
from decimal import Decimal

import msgspec

from ...models import limits
from ...models.market import FIGURES, Figure, Mark
from ...models.messages import Message
from ...models.records import Refused
from .intraday_extremes import IntradayExtremes

OFFICIAL = ""
"""The name of the official source, among the vendors'."""


class MarketDay(msgspec.Struct, omit_defaults=True):
    """Its own figures are those in use. Each is the official one or, until that comes, a vendor's."""

    high: Decimal | None = None
    low: Decimal | None = None
    close: Decimal | None = None
    settlement: Decimal | None = None
    revisions: dict[Figure, int] | None = None
    live: IntradayExtremes | None = None
    priced: bool = True
    """False while the only record of the day is a bust."""
    distribution: int | None = None
    distribution_revision: int = 0
    sources: "dict[str, MarketDay] | None" = None
    """Each source's own figures. None until a vendor has given one: all of the day's figures are then official."""
    stand_ins: dict[Figure, str] | None = None
    """The figures in use that are a vendor's, each with that vendor."""

    @property
    def has_range(self) -> bool:
        """Whether a mark has given the high and low, so that quotes no longer count."""
        return self.high is not None and self.low is not None and self.high > 0 and self.low > 0

    @property
    def figures(self) -> dict[Figure, Decimal]:
        """Those that a mark has given."""
        return {name: value for name in FIGURES if (value := self.figure(name)) is not None}

    @property
    def official(self) -> "MarketDay":
        return self.said_by(None)

    def figure(self, name: Figure) -> Decimal | None:
        return getattr(self, name)

    def revision(self, name: Figure) -> int:
        return self.revisions.get(name, 0) if self.revisions else 0

    def vendor_of(self, name: Figure) -> str | None:
        """Whose figure is in use. None if it is the official one."""
        return self.stand_ins.get(name) if self.stand_ins else None

    def said_by(self, vendor: str | None) -> "MarketDay":
        """One source's own figures and revisions."""
        if self.sources is None:
            return MarketDay() if vendor else self
        return self.sources.get(vendor or OFFICIAL) or MarketDay()

    def count_sources(self, name: Figure) -> int:
        """Of a figure in use. Some feeds send a zero when they have no figure, so a zero confirms only a zero."""
        used = self.figure(name)
        given = [each.figure(name) for each in self.sources.values()] if self.sources else [used]
        return sum(1 for value in given if value or value == used)

    def new_figures_in(self, mark: Mark) -> dict[Figure, Decimal]:
        """The figures that a mark adds or revises. If one conflicts with a stored figure, the whole mark is refused."""
        own, new_figures = self.said_by(mark.vendor), dict[Figure, Decimal]()
        for name in FIGURES:
            given: Decimal | None = getattr(mark, name)
            if given is None:
                continue
            standing = own.figure(name)
            if standing is None or mark.revision > own.revision(name):
                new_figures[name] = given
            elif mark.revision == own.revision(name) and given != standing:
                raise _conflict(name, mark, standing)
        return new_figures

    def has_new_distribution(self, mark: Mark) -> bool:
        """Whether a mark adds or revises the distribution number. A conflict is refused."""
        own = self.said_by(mark.vendor)
        if mark.distribution is None or own.distribution is None:
            return mark.distribution is not None
        if mark.revision == own.distribution_revision and mark.distribution != own.distribution:
            raise _conflict("distribution", mark, own.distribution)
        return mark.revision > own.distribution_revision

    def revise(self, mark: Mark, new_figures: dict[Figure, Decimal], *, new_distribution: bool) -> None:
        """Store what is new in a mark. If the day then has `sources`, call `choose_figures`."""
        own = self._source(mark.vendor)
        for name, value in new_figures.items():
            setattr(own, name, value)
        if mark.revision:
            own.revisions = (own.revisions or {}) | dict.fromkeys(new_figures, mark.revision)
        if new_distribution:
            own.distribution, own.distribution_revision = mark.distribution, mark.revision

    def choose_figures(self, preferred: Sequence[str]) -> None:
        """Use the official figure, or else that of the first vendor in `preferred`, or else of the first by name.

        A zero gives way to any other figure, unless it is an official settlement price, which can really be zero.
        """
        sources = self.sources or {}
        ranked = [name for name in dict.fromkeys((OFFICIAL, *preferred, *sorted(sources))) if name in sources]
        stand_ins, revisions = dict[Figure, str](), dict[Figure, int]()
        for figure in FIGURES:
            having = [name for name in ranked if sources[name].figure(figure) is not None]
            priced = (name for name in having if sources[name].figure(figure) or (not name and figure == "settlement"))
            if having:
                chosen = next(priced, having[0])
                setattr(self, figure, sources[chosen].figure(figure))
                stand_ins |= {figure: chosen} if chosen else {}
                revisions |= {figure: revision} if (revision := sources[chosen].revision(figure)) else {}
        self.stand_ins, self.revisions = stand_ins or None, revisions or None
        if numbered := next((sources[name] for name in ranked if sources[name].distribution is not None), None):
            self.distribution, self.distribution_revision = numbered.distribution, numbered.distribution_revision

    def _source(self, vendor: str | None) -> "MarketDay":
        if self.sources is None:
            if vendor is None:
                return self
            self.sources = {OFFICIAL: msgspec.structs.replace(self, live=None, priced=True)}
        if (name := vendor or OFFICIAL) not in self.sources:
            if len(self.sources) > limits.VENDORS:
                raise Refused(
                    Message(
                        "vendor: this day already has the marks of {limit} vendors, the limit", limit=limits.VENDORS
                    )
                )
            self.sources[name] = MarketDay()
        return self.sources[name]


def _conflict(name: str, mark: Mark, standing: object) -> Refused:
    return Refused(
        Message(
            "{name}: revision {revision} of {date} already says {standing}, not {value}: to correct it, "
            "send revision {other_revision}",
            name=name,
            revision=mark.revision,
            date=mark.date,
            standing=standing,
            value=getattr(mark, name),
            other_revision=mark.revision + 1,
        )
    )
