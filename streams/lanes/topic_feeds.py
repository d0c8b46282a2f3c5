"""The quotes topics as feeds: translates those that have a mapping, and reports how each is doing."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ...models.records import Reject
from ...state.connection import Store
from ...state.views.display import DisplayStore
from ...state.views.feed_status import FeedStatus
from ..consuming.topic_mapping import TopicMapping, Translator

_REPORT_SECONDS = 1
_FAULT_SHOWN_SECONDS = 600


@dataclass
class _Topic:
    priced_at: float | None = None
    faults: int = 0
    faulted_at: float = -_FAULT_SHOWN_SECONDS
    last_fault: str = ""
    is_reported: bool = True


class TopicFeeds:
    def __init__(self, store: Store, mappings: Mapping[str, TopicMapping]) -> None:
        self._display = DisplayStore(store)
        self._translators = {name: Translator(mapping) for name, mapping in mappings.items()}
        self._topics: dict[str, _Topic] = {}
        self._reported_at = 0.0

    def translate(
        self, topic: str, values: list[bytes], origin: Callable[[int], str]
    ) -> tuple[list[bytes], list[Reject]]:
        translator = self._translators.get(topic)
        return translator.translate(values, origin) if translator else (values, [])

    def note(self, name: str, taken: int, rejects: list[Reject]) -> None:
        topic = self._topics.get(name) or self._topics.setdefault(name, _Topic())
        topic.is_reported = False
        if taken > 0:
            topic.priced_at = time.monotonic()
        if rejects:
            topic.faults, topic.faulted_at = topic.faults + len(rejects), time.monotonic()
            topic.last_fault = rejects[-1].reason[:500]

    async def report(self) -> None:
        if (now := time.monotonic()) - self._reported_at < _REPORT_SECONDS:
            return
        self._reported_at = now
        for name, topic in list(self._topics.items()):
            if not topic.is_reported:
                topic.is_reported = True
                await self._display.try_to_put_feed(name, self._status(name, topic, now))

    def _status(self, name: str, topic: _Topic, now: float) -> FeedStatus:
        left_out = self._translators[name].passed_over if name in self._translators else 0
        notes = [f"the filters have left out {left_out:,} records"] * bool(left_out)
        notes += [f"last fault: {topic.last_fault}"] * (now - topic.faulted_at < _FAULT_SHOWN_SECONDS)
        # Records come, and no price: the mapping is probably wrong.
        is_failing = topic.faults > 0 and topic.faulted_at - (topic.priced_at or -_FAULT_SHOWN_SECONDS) > 60
        state = "failing" if is_failing else "live" if topic.priced_at else "waiting"
        age = topic.priced_at and now - topic.priced_at
        return FeedStatus(kind="topic", state=state, detail="; ".join(notes), price_age=age, faults=topic.faults)
