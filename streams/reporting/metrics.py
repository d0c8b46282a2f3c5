"""The Prometheus metrics. docs/operations.md describes each."""

from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from ...engine.partition.storage import AlertKind

REGISTRY = CollectorRegistry()
ProcessCollector(registry=REGISTRY)

RECORDS = Counter("gatilho_records", "Records that intake has read, quotes included", registry=REGISTRY)
EVENTS = Counter("gatilho_events", "Events published", ["type"], registry=REGISTRY)
REJECTS = Counter("gatilho_rejects", "Records refused", registry=REGISTRY)
ALERTS = Counter("gatilho_alerts", "Alerts raised", ["kind"], registry=REGISTRY)
RESTARTS = Counter("gatilho_lane_restarts", "Failures that made a lane start again", registry=REGISTRY)
LAG = Gauge("gatilho_lag_records", "Kafka records not yet processed", ["lane"], registry=REGISTRY)
OUTBOX = Gauge("gatilho_outbox_depth", "Events committed and not yet published", ["partition"], registry=REGISTRY)
LIVE = Gauge("gatilho_live_contracts", "Contracts that wait for something", ["partition"], registry=REGISTRY)
FEED_AGE = Gauge("gatilho_feed_age_seconds", "Since this process last saw a quote", registry=REGISTRY)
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
for _type in ("knocked_in", "knocked_out", "settlement", "reversed", "valuation_pending"):
    EVENTS.labels(_type)
