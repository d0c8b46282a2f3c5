"""Tells operators what happened: in the log, in the metrics, and on the dashboard."""

import logging
import time
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, date, datetime

from redis.exceptions import RedisError

from ...engine.intake.quote_filter import QuoteFilter
from ...engine.partition.storage import Alert, AlertKind
from ...models.records import Reject
from ...state.connection import Store
from ...state.views.display import DisplayStore
from . import metrics

log = logging.getLogger(__name__)

_LOGGED_AT_A_TIME = 10
_PRICES_EVERY = 0.25


class Reporter:
    """Nothing here may stop the monitor, so a Redis that fails is ignored."""

    def __init__(self, store: Store) -> None:
        self._store, self._display = store, DisplayStore(store)
        self._shown: dict[QuoteFilter, float] = {}
        self._quoted = time.monotonic()
        metrics.FEED_AGE.set_function(lambda: time.monotonic() - self._quoted)

    async def rejects(self, rejects: Sequence[Reject]) -> None:
        metrics.REJECTS.inc(len(rejects))
        _log_some("Rejected", rejects)
        with suppress(RedisError, OSError):
            await self._display.put_rejects(rejects)

    async def alerts(self, alerts: Sequence[Alert]) -> None:
        await raise_alerts(self._store, alerts)

    async def last_prices(self, quote_filter: QuoteFilter, *, at_once: bool = False) -> None:
        now = time.monotonic()
        if (at_once or now - self._shown.get(quote_filter, 0) >= _PRICES_EVERY) and (
            last := quote_filter.take_last_prices()
        ):
            self._shown[quote_filter] = self._quoted = now
            with suppress(RedisError, OSError):
                await self._display.put_last_prices(last)


async def raise_alerts(store: Store, alerts: Sequence[Alert]) -> None:
    for alert in alerts:
        metrics.ALERTS.labels(alert.kind).inc()
    _log_some("Alert:", alerts)
    with suppress(RedisError, OSError):
        await DisplayStore(store).put_alerts(alerts)


def alert_now(kind: AlertKind, subject: str, day: date, message: str) -> Alert:
    """For an alert that no journal entry caused."""
    return Alert(kind, subject, day, message, datetime.now(UTC))


def _log_some(heading: str, items: Sequence[object]) -> None:
    for item in items[:_LOGGED_AT_A_TIME]:
        log.warning("%s %s", heading, item)
    if len(items) > _LOGGED_AT_A_TIME:
        log.warning("%s %d more", heading, len(items) - _LOGGED_AT_A_TIME)
