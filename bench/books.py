"""What grows with the book: bursts of events, a quiet day's end, memory, a restart, and the dashboard."""

import random
import time
from collections import defaultdict
from contextlib import suppress
from statistics import median

import httpx
import work
from ports import until
from postgresql import Postgresql
from rig import new_topic, reference
from work import DAYS, PARTITIONS, PRODUCTS, SPOT

from gatilho.desk.index.upkeep.follower import WORTH_A_COPY


def bursts(rig, size, table):
    """One quote that knocks out many contracts, and a day's end that settles as many, with and without a doubt."""
    sink, rebalances = new_topic(rig.servers, "sink"), rig.rebalances()
    count, timings, bystanders = size.burst, defaultdict(list), []

    def timed(measure, seconds, records):
        sending = reference("sending", rig.servers, sink, len(records), sum(map(len, records)) // len(records))
        timings[measure].append((seconds, sending))

    for repeat in range(size.repeats):
        first = 5 * repeat
        hot, calm, due, late, own = (work.symbol_in(number, f"{stem}{repeat}-") for number, stem in enumerate("HCDLO"))
        seconds, events, bystander = _knock_burst(rig, count, first, hot, calm)
        bystanders.append(bystander)
        timed(f"one quote knocks {count:,} at 900 levels, against sending as many events", seconds, events)

        for symbol, products, life in ((due, PRODUCTS, 2), (own, None, 3), (late, PRODUCTS, 4)):
            rig.book(work.expiring_calls(count, symbol, products, first, life))
        rig.command(work.mark(symbol, day) for symbol in (due, own, late) for day in DAYS[first : first + 4])
        # With a doubt, each contract has a `doubted` event in place of its payment, until the late close comes.
        for measure, record, events, payments in (
            (f"a day's end settles {count:,}, {PRODUCTS} products", work.day_end(DAYS[first + 2]), 2, 1),
            (f"a day's end settles {count:,}, all on unequal terms", work.day_end(DAYS[first + 3]), 2, 1),
            (f"a day's end doubts {count:,}, {PRODUCTS} products", work.day_end(DAYS[first + 4]), 3, 0),
            (f"a late close confirms {count:,}, {PRODUCTS} products", work.mark(late, DAYS[first + 4]), 2, 1),
        ):
            seconds, records = _cash_burst(rig, record, events * count, payments * count)
            assert sum(b'"reason":"exercise"' in each for each in records) >= count
            timed(f"{measure}, against sending as many events and payments", seconds, records)
    assert rig.rebalances() == rebalances, "the worker fell out of its group"
    for measure, pairs in timings.items():
        table.row(
            measure,
            *map(median, zip(*pairs, strict=True)),
            " s",
            at_most=4 if "doubts" in measure or "late" in measure else 3,
        )
    table.note(f"During a burst, another partition's knock took {median(bystanders):.2f} s. The worker kept its group.")


def observations(rig, size, table):
    """A day's end that pays a coupon on many notes, whose members are in several partitions."""
    count, seconds = size.burst, defaultdict(list)
    # For each kind of note, how many products the options have that it is compared with. None is one for each option.
    kinds = {
        "in series of 100": count // 100,
        "each on its own 4 of 200 shares": None,
        "each with its own initial prices": None,
    }
    books = [*kinds, *dict.fromkeys(kinds.values())]
    for repeat in range(size.repeats):
        for place, kind in enumerate(books):
            first, dice = 3 * (len(books) * repeat + place), random.Random(repeat)
            symbols = [work.symbol_in(n % PARTITIONS, f"M{first}-{n}-") for n in range(200 if place == 1 else 4)]
            if kind in kinds:
                rig.book(
                    work.note(
                        f"N{first}-{n:06}",
                        symbols if place == 0 else dice.sample(symbols, 4),
                        first,
                        (n // 100, 0, n)[place],
                    )
                    for n in range(count)
                )
            else:
                rig.book(work.expiring_calls(count, symbols[0], kind, first, 2))
            rig.command(work.mark(symbol, day) for symbol in symbols for day in DAYS[first : first + 3])
            taken, records = _cash_burst(rig, work.day_end(DAYS[first + 2]), 2 * count, count)
            assert sum(b'"amount":"' in each for each in records) == 2 * count
            seconds[kind].append(taken)
    for kind, products in kinds.items():
        options = f"as many options {'in such series' if products else 'on unequal terms'}"
        measure = f"a day's end observes {count:,} notes of four members, {kind}, against settling {options}"
        table.row(measure, median(seconds[kind]), median(seconds[products]), " s", at_most=2)


def _knock_burst(rig, count, first, hot, calm):
    """The burst's seconds and events, and the seconds that a knock in another partition took meanwhile."""
    day = DAYS[first + 1]
    rig.book(work.knock_out(f"{hot}-{n:06}", hot, SPOT + 1 + n % 900, first=first) for n in range(count))
    rig.book([work.knock_out(calm, calm, SPOT + 1, first=first)])
    with rig.listener() as listener:
        began = time.perf_counter()
        rig.plain.produce(rig.topic("quotes"), work.quote(hot, day, SPOT + 1_000))
        time.sleep(count / 500_000)
        rig.plain.produce(rig.topic("quotes"), work.quote(calm, day, SPOT + 1_000))
        sent, events = time.perf_counter(), []
        while calm.encode() not in (event := listener.next(120)):
            events.append(event)
        bystander = time.perf_counter() - sent
        events += listener.take(count - len(events))
        seconds = time.perf_counter() - began
    with rig.listener() as listener:
        rig.command([*(work.mark(symbol, day, reach=1_000) for symbol in (hot, calm)), work.day_end(day)])
        listener.take(count + 1)
    return seconds, events, bystander


def _cash_burst(rig, record, events, payments):
    rig.quiesce()
    with rig.listener("payments") as listener:
        began = time.perf_counter()
        rig.command([record])
        records = listener.take(events + payments)
        return time.perf_counter() - began, records


def fill(small, large, size, table):
    """Book both, and weigh what the large one's further contracts cost."""
    with small.listener() as listener:
        for rig in (small, large):
            rig.book(work.mixed_book(1_000))
        events = listener.take(1_000)
    more = size.many - 1_000
    book, began = list(work.mixed_book(more, "FAR", nearest=1_000)), time.perf_counter()
    large.book(book)
    seconds = time.perf_counter() - began
    sink, event_size = new_topic(large.servers, "registered"), sum(map(len, events)) // len(events)
    sending = reference("sending", large.servers, sink, more, event_size)
    table.row(f"registering {more:,} contracts, against sending as many events", seconds, sending, " s", at_most=12)
    table.row(
        "worker memory a live contract", (large.worker_bytes() - small.worker_bytes()) / more, 2_048, " B", at_most=1
    )
    table.row(
        "Redis memory a live contract", (large.redis_bytes() - small.redis_bytes()) / more, 3_072, " B", at_most=1
    )


def quiet_days(small, large, size, table):
    """A day's end on which one contract in each partition is due, which shows when it is through."""
    seconds = ([], [])
    for number in range(size.repeats + 2, 4 * size.repeats + 2):
        symbols = [work.symbol_in(partition, "Q") for partition in range(PARTITIONS)]
        for rig, found in zip((large, small), seconds, strict=True):
            rig.command([work.day_end(DAYS[number - 1])])
            rig.book(work.contract(f"{symbol}-{number}", symbol, life=number) for symbol in symbols)
            with rig.listener() as listener:
                listener.next(0.2)
                began = time.perf_counter()
                rig.command([work.day_end(DAYS[number])])
                listener.take(PARTITIONS)
                found.append((time.perf_counter() - began) * 1_000)
    table.row(
        f"a day's end with nothing due, {size.many:,} contracts against 1,000",
        *map(median, seconds),
        " ms",
        at_most=1.5,
    )


def restart(large, size, table):
    """From starting the process to a knock in every partition. Returns the seconds."""
    ours, theirs, day = [], [], DAYS[4 * size.repeats + 3]
    for repeat in range(size.repeats):
        symbols = [work.symbol_in(partition, f"R{repeat}-") for partition in range(PARTITIONS)]
        large.book(work.knock_out(symbol, symbol, SPOT + 1) for symbol in symbols)
        (worker,) = large.workers
        worker.stop()
        for symbol in symbols:
            large.plain.produce(large.topic("quotes"), work.quote(symbol, day, SPOT + 1))
        theirs.append(reference("reading_redis", large.redis.url, large.prefix))
        with large.listener() as listener:
            began = time.perf_counter()
            worker.launch()
            listener.take(PARTITIONS)
            ours.append(time.perf_counter() - began)
        large.settle()
    table.row(
        f"restart with {size.many:,} contracts, against reading their keys",
        median(ours),
        median(theirs),
        " s",
        at_most=3,
    )
    return median(ours)


def new_worker(large, restart_seconds, size, table):
    """From starting a process to its first whole page: with its index in its folder, and then with an empty folder."""

    def first_page(folder):
        large.remove_worker()
        began = time.perf_counter()
        worker = large.launch_worker(folder, postgres.url)

        def is_whole():
            with suppress(httpx.TransportError):
                return worker.http.get("/desk/watch").is_success

        until(is_whole, "the first page", 3_600)
        seconds = time.perf_counter() - began
        large.settle()
        return seconds

    with Postgresql() as postgres:
        seconds = {"restarted": [first_page(None)]}
        if size.many >= WORTH_A_COPY:
            until(lambda: time.sleep(1) or "Saved a shared copy" in large.workers[0].log, "the shared copy", 1_800)
        seconds["new"] = [first_page(f"new-{repeat}") for repeat in range(size.repeats)]
        large.remove_worker()
    for kind, taken in seconds.items():
        measure = f"a {kind} worker's first whole page with {size.many:,} contracts, against a restart"
        table.row(measure, median(taken), restart_seconds, " s", at_most=5)


def dashboard(small, large, size, table):
    pages = {
        "Watch": "watch",
        "Watch, one party's": "watch?party=BANK-B",
        "Contract": "contract?id=C-0000007",
        "Underlying": "underlying?symbol=S007",
        "Cash": f"cash?start={DAYS[1]}&end={DAYS[130]}",
        "Attention": "attention",
    }
    clients, began = [rig.workers[0].http for rig in (large, small)], time.perf_counter()
    for rig, client in zip((large, small), clients, strict=True):
        rig.command(work.mark(symbol, DAYS[4 * size.repeats + 3]) for symbol in work.SYMBOLS)
        rig.quiesce()
        until(lambda: time.sleep(1) or client.get("/desk/frame").is_success, "the index", 3_600)  # noqa: B023
    table.note(f"Building the dashboard's index of {size.many:,} contracts took {time.perf_counter() - began:.0f} s.")
    for name, path in pages.items():
        seconds = [[], []]
        for _ in range(7 * size.repeats):
            for client, found in zip(clients, seconds, strict=True):
                found.append(client.get(f"/desk/{path}").raise_for_status().elapsed.total_seconds() * 1_000)
        table.row(f"page {name}, {size.many:,} contracts against 1,000", *map(median, seconds), " ms", at_most=2)


def renewing_year(rig, size, table):
    """Each day some contracts expire and as many are booked."""
    daily, weights, weighed = size.contracts // 250, [], (size.year // 2, size.year)
    # Before Redis is weighed, the archiver sees each of a week's days end, as it sees every day's end in real time.
    paced_days = size.year // 40
    for number in range(size.year):
        marks = [work.mark(symbol, DAYS[number], reach=40) for symbol in work.SYMBOLS]
        rig.command([*marks, work.day_end(DAYS[number])])
        rig.command(work.mixed_book(daily, f"Y{number}", first=number, life=size.year // 5))
        if any(0 <= end - number - 1 <= paced_days for end in weighed):
            rig.quiesce()
            rig.await_archiver(DAYS[number])
        if number + 1 in weighed:
            weights.append((rig.worker_bytes() / 1e6, rig.redis_bytes() / 1e6))
    (worker_then, redis_then), (worker_now, redis_now) = weights
    table.note(f"After the renewing year, the archive's file had {rig.archive.stat().st_size / 1e6:,.0f} MB.")
    table.row(
        "a renewing book: worker memory at the year's end against its middle",
        worker_now,
        worker_then,
        " MB",
        at_most=1.15,
    )
    table.row(
        "a renewing book: Redis memory at the year's end against its middle", redis_now, redis_then, " MB", at_most=1.15
    )
