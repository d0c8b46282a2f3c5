"""Turns more notices than a person can read into one summary."""

import time
from collections import Counter, deque

from .grouping import Group
from .notice import Notice
from .wording import Wording

ONE_BY_ONE = 10
_MESSAGES_A_MINUTE = 30
_QUIET_SECONDS = 3
_LONGEST_GATHERING = 60
_EXAMPLES = 5
_PRODUCTS = 30


class Batch:
    """The notices that wait for one person's destination. Beyond the first few, they are only counted."""

    def __init__(self, wording: Wording) -> None:
        self._wording = wording
        self._groups: dict[object, Group] = {}
        self._of_products: dict[object, Group] = {}
        self._counts: Counter[str] = Counter()
        """Of the notices that are in no product's group."""
        self._began = self._grew = 0.0
        self._sent_at: deque[float] = deque(maxlen=_MESSAGES_A_MINUTE)

    def __len__(self) -> int:
        return self._counts.total() + sum(group.count for group in self._of_products.values())

    def add(self, notice: Notice) -> None:
        self._grew = time.monotonic()
        if not self:
            self._began = self._grew
        key = Group.key_of(notice) or len(self)
        if notice.product and (key in self._of_products or len(self._of_products) < _PRODUCTS):
            self._of_products.setdefault(key, Group(self._wording)).add(notice)
            return
        if key in self._groups or len(self._groups) <= ONE_BY_ONE:
            self._groups.setdefault(key, Group(self._wording)).add(notice)
        self._counts[self._wording.kind(notice)] += 1

    @property
    def should_wait(self) -> bool:
        """A burst is left to end, and a steady stream to add up. A few notices go at once."""
        now = time.monotonic()
        if not self or now - self._began > _LONGEST_GATHERING:
            return False
        is_flooded = len(self._sent_at) == _MESSAGES_A_MINUTE and now - self._sent_at[0] < 60
        return is_flooded or (len(self) > ONE_BY_ONE and now - self._grew < _QUIET_SECONDS)

    def take(self) -> list[Notice]:
        notices = [notice for group in self._groups.values() for notice in group.notices()]
        if len(self._groups) > ONE_BY_ONE:
            examples = [self._wording.message(notice).title for notice in notices[:_EXAMPLES]]
            counts = dict(self._counts.most_common())
            data = {"count": self._counts.total(), "counts": counts, "examples": examples, "first": notices[0].id}
            notices = [Notice("summary", data)]
        notices += [notice for group in self._of_products.values() for notice in group.notices()]
        self._groups, self._of_products, self._counts = {}, {}, Counter()
        self._sent_at += [time.monotonic()] * len(notices)
        return notices
