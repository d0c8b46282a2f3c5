"""Which of the findings about a note's members could have changed one of its decisions. Only those become doubts.

Nothing is taken to be known of a member that is in doubt. So a worst-of coupon that a sound member has missed is
missed, whatever the others did, and a protected note with no participation redeems the same on any price.
A member that a vendor disputes is sound only if that vendor's figures decide the same.
"""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from itertools import chain, product

from ....rules.payoffs.note import PERFORMANCE_STEP, Knocks, final_percent, fires
from ....rules.resolved_note import ResolvedNote
from ...doubts.blockers import Blockers
from ...doubts.findings import Finding
from ...market.disagreements import Disagreement
from ..baskets.basket import Basket, Reading
from ..examination.second_opinions import finding_of
from ..steps.contract_life import ContractLife
from .knocks import Watch, knocks_of, note_of, watches_of


def doubts_of_test(life: ContractLife, reading: Reading, passes: Callable[[Decimal], bool]) -> Blockers:
    """Of a coupon's or a call's test against its level."""
    doubted, readings, disputes = _doubted_members(life, reading), [reading], list[Finding]()
    for each in () if life.market.vendor else reading.disagreements:
        other = note_of(life).basket.according_to(each.vendor).reading(reading.day)
        if other is None or passes(other.performance) != passes(reading.performance):
            disputes.append(finding_of(each))
        else:
            readings.append(other)
    matters = any(passes(lowest) != passes(highest) for lowest, highest in (each.bounds(doubted) for each in readings))
    return life.doubt([*chain.from_iterable(reading.findings if matters else ()), *disputes])


def doubts_of_redemption(life: ContractLife, reading: Reading, watches: Sequence[Watch]) -> Blockers:
    """Of the percentage that the final observation gives, which rests on its closes and on the barriers."""
    findings = _findings_that_matter(life, reading, watches)
    if not life.market.vendor:
        findings += [each for each in _on_other_figures(life, reading, watches) if each not in findings]
    return life.doubt(findings)


def _findings_that_matter(life: ContractLife, reading: Reading, watches: Sequence[Watch]) -> list[Finding]:
    terms, findings = note_of(life).terms, list[Finding]()
    of_barriers = [_unsure(life, each) for each in watches]
    if not reading.is_regular or any(of_barriers):
        lowest, highest = reading.bounds(_doubted_members(life, reading))
        # The redemption jumps at a level, so the nearest performance on each side of that is tried too.
        at_levels = (each.level + steps * PERFORMANCE_STEP for each in terms.barriers for steps in (-1, 0, 1))
        tried = {lowest, highest, reading.performance, *(each for each in at_levels if lowest < each < highest)}
        possible = [
            (True, False) if doubts else (each.hit is not None,)
            for each, doubts in zip(watches, of_barriers, strict=True)
        ]
        percents: dict[tuple[object, ...], Decimal] = {
            (performance, *fired): _percent(terms, watches, reading, performance, fired)
            for performance in tried
            for fired in product(*possible)
        }
        for place, some in enumerate([[*chain.from_iterable(reading.findings)], *of_barriers]):
            findings += some if _changes_with(place, percents) else ()
    return findings


def _doubted_members(life: ContractLife, reading: Reading) -> list[bool]:
    return [_is_in_doubt(life, each) for each in reading.findings]


def _is_in_doubt(life: ContractLife, findings: Sequence[Finding]) -> bool:
    return bool(findings and life.examination and life.examination.is_in_doubt(findings))


def _unsure(life: ContractLife, watch: Watch) -> list[Finding]:
    """Empty if it surely fired, or surely did not. One sound price that reached the level is enough."""
    scans = [scan for window in watch.scanned for scan in window.scans]
    if watch.hit and watch.hit.ruling:
        return []
    if fired := [each.findings for each in scans if each.hit]:
        return [*chain.from_iterable(fired)] if all(_is_in_doubt(life, each) for each in fired) else []
    found = [finding for each in scans for finding in each.findings]
    return found if _is_in_doubt(life, found) else []


def _percent(
    terms: ResolvedNote, watches: Sequence[Watch], reading: Reading, performance: Decimal, fired: Sequence[object]
) -> Decimal:
    """If the final performance were another, and each barrier had or had not fired before that close."""
    knocks = Knocks()
    for each, has_fired in zip(watches, fired, strict=True):
        if each.reads_the_final:
            has_fired = fires(each.barrier, performance) or (has_fired and bool(each.scanned) and not each.hit)
        elif performance != reading.performance and each.scanned:
            has_fired = has_fired or fires(each.barrier, performance)
        knocks = knocks.after(each.in_force(terms), fired=bool(has_fired))
    return final_percent(terms, performance, knocks).value


def _changes_with(place: int, percents: dict[tuple[object, ...], Decimal]) -> bool:
    """Whether any two cases that differ only in one part give different percentages."""
    seen: dict[tuple[object, ...], Decimal] = {}
    return any(seen.setdefault(case[:place] + case[place + 1 :], each) != each for case, each in percents.items())


def _on_other_figures(life: ContractLife, reading: Reading, watches: Sequence[Watch]) -> Iterator[Finding]:
    """The figures in which a vendor differs, if all its figures together give another percentage.

    If they give the same one, then those of our own findings that could change it on that vendor's figures.
    """
    note = note_of(life)
    terms = note.terms
    for vendor in note.basket.disagreeing_vendors(reading.day):
        basket = note.basket.according_to(vendor)
        other, theirs = basket.reading(reading.day), watches_of(life, basket, reading.day)
        ours = final_percent(terms, reading.performance, knocks_of(terms, watches))
        if other and final_percent(terms, other.performance, knocks_of(terms, theirs)).value == ours.value:
            scans = (scan for each in watches for window in each.scanned for scan in window.scans)
            own = {each.key for each in chain(*reading.findings, *(scan.findings for scan in scans))}
            yield from (each for each in _findings_that_matter(life, other, theirs) if each.key in own)
            continue
        found = [*reading.disagreements, *_about_hits(note.basket, [*watches, *theirs])]
        yield from (finding_of(each) for each in found if each.vendor == vendor)


def doubt_disputed_knocks(life: ContractLife, reading: Reading) -> None:
    """Once the note has ended. This holds no cash: `doubts_of_redemption` does that if the percentage would change."""
    basket = note_of(life).basket
    for vendor in () if life.market.vendor else basket.disagreeing_vendors(reading.day):
        ours, theirs = (watches_of(life, each, reading.day) for each in (basket, basket.according_to(vendor)))
        by_kind = {each.barrier.kind: each for each in theirs}
        for own in ours:
            other = by_kind.get(own.barrier.kind, own)
            if (own.hit and own.hit.price.day) != (other.hit and other.hit.price.day):
                found = [*(reading.disagreements if own.reads_the_final else ()), *_about_hits(basket, [own, other])]
                life.doubt([finding_of(each) for each in found if each.vendor == vendor])


def _about_hits(basket: Basket, watches: Sequence[Watch]) -> Iterator[Disagreement]:
    for window in (window for each in watches for window in each.scanned):
        for member, scan in zip(basket.members, window.scans, strict=True):
            yield from member.prices.disagreements_about(scan.hit.price) if scan.hit else ()
