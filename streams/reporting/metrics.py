"""The Prometheus metrics. docs/reference/metrics.md describes each."""

from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from ...engine.partition.state_machine import Partition
from ...engine.partition.storage import AlertKind
from ...state.views.destination_status import DestinationStatus
from ...state.views.feed_status import HEALTHY, NamedFeedStatus

REGISTRY = CollectorRegistry()
ProcessCollector(registry=REGISTRY)

RECORDS = Counter("gatilho_records", "Records that intake has read, quotes included", registry=REGISTRY)
EVENTS = Counter("gatilho_events", "Events published", ["type"], registry=REGISTRY)
PAYMENTS = Counter("gatilho_payments", "Payments published, pay-backs included", registry=REGISTRY)
REJECTS = Counter("gatilho_rejects", "Records refused", registry=REGISTRY)
ALERTS = Counter("gatilho_alerts", "Alerts raised", ["kind"], registry=REGISTRY)
RESTARTS = Counter("gatilho_lane_restarts", "Failures that made a lane start again", registry=REGISTRY)
LAG = Gauge("gatilho_lag_records", "Kafka records not yet processed", ["lane"], registry=REGISTRY)
OUTBOX = Gauge("gatilho_outbox_depth", "Events committed and not yet published", ["partition"], registry=REGISTRY)
WAITING = Gauge("gatilho_waiting_seconds", "The age of the oldest work that waits", ["lane"], registry=REGISTRY)
SERVER_SILENCE = Gauge("gatilho_server_silent_seconds", "Since a server last answered", ["server"], registry=REGISTRY)
SILENT_BROKERS = Gauge("gatilho_brokers_silent", "Kafka brokers that do not answer", registry=REGISTRY)
UNSAFE_TOPICS = Gauge("gatilho_topic_problems", "Topic settings that could lose records", registry=REGISTRY)
LIVE = Gauge("gatilho_live_contracts", "Contracts that wait for something", ["partition"], registry=REGISTRY)
DOUBTED = Gauge("gatilho_doubted_contracts", "Contracts with a doubt standing", ["partition"], registry=REGISTRY)
CASH_HELD = Gauge(
    "gatilho_cash_held_reais", "Cash that waits for a doubt to be settled", ["partition"], registry=REGISTRY
)
MARKS_AWAITED = Gauge("gatilho_marks_awaited", "Marks that a day past its cut-off is waiting for", registry=REGISTRY)
FEED_AGE = Gauge("gatilho_feed_age_seconds", "Since this process last saw a quote", registry=REGISTRY)
FEED_STATE = Gauge("gatilho_feed_state", "1 for each feed's present state", ["feed", "state"], registry=REGISTRY)
FEED_UP = Gauge("gatilho_feed_up", "0 if a feed needs a person", ["feed"], registry=REGISTRY)
FEED_PRICE_AGE = Gauge("gatilho_feed_price_age_seconds", "Since a feed's last price", ["feed"], registry=REGISTRY)
FEED_FAULTS = Gauge("gatilho_feed_faults", "What a feed could not read since it started", ["feed"], registry=REGISTRY)
DESTINATION_UP = Gauge("gatilho_destination_up", "0 if notices cannot be sent", ["destination"], registry=REGISTRY)
DESTINATION_BEHIND = Gauge("gatilho_destination_behind", "Events not yet looked at", ["destination"], registry=REGISTRY)
SET_ASIDE = Gauge("gatilho_notices_set_aside", "Notices that were refused", ["destination"], registry=REGISTRY)
NOTICES = Counter("gatilho_notices", "Notices delivered", ["destination"], registry=REGISTRY)
DAY_OVERDUE = Gauge("gatilho_day_overdue", "1 if a session is past its cut-off with no mark", registry=REGISTRY)
READY = Gauge("gatilho_ready", "1 while records are being taken", registry=REGISTRY)
LATENCY = Histogram(
    "gatilho_quote_to_event_seconds",
    "From intake passing a record on to its events being published",
    buckets=(0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30),
    registry=REGISTRY,
)

# A labelled series exists only once it is touched, and `increase` misses the step that creates it.
for _kind in get_args(AlertKind):
    ALERTS.labels(_kind)
for _type in ("knocked_in", "knocked_out", "settlement", "reversed", "valuation_pending", "doubted"):
    EVENTS.labels(_type)


def show_partition(number: int, partition: Partition | None) -> None:
    """With None, this process no longer has the partition."""
    LIVE.labels(number).set(len(partition.registry.index) if partition else 0)
    DOUBTED.labels(number).set(partition.progress.doubted if partition else 0)
    CASH_HELD.labels(number).set(float(partition.progress.waiting) if partition else 0)


def show_feeds(feeds: list[NamedFeedStatus]) -> None:
    for gauge in (FEED_STATE, FEED_UP, FEED_PRICE_AGE, FEED_FAULTS):
        gauge.clear()
    for feed in feeds:
        FEED_STATE.labels(feed.name, feed.state).set(1)
        FEED_UP.labels(feed.name).set(feed.state in HEALTHY)
        FEED_FAULTS.labels(feed.name).set(feed.faults)
        if feed.price_age is not None:
            FEED_PRICE_AGE.labels(feed.name).set(feed.price_age)


def show_destinations(destinations: list[DestinationStatus]) -> None:
    for each in destinations:
        DESTINATION_UP.labels(each.name).set(each.state == "up")
        DESTINATION_BEHIND.labels(each.name).set(each.behind)
        SET_ASIDE.labels(each.name).set(each.set_aside)
