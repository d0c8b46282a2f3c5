"""What the current edition of the rules would change in a partition that runs an older one."""

from dataclasses import dataclass, field

from ..engine.journal import EditionEntry
from ..engine.partition.state_machine import Partition
from ..models.events import Event, Payment, Reversed, UnknownEvent, parse_event, parse_payment
from ..rules.editions import EDITION


@dataclass
class Preview:
    reversed: list[Event | UnknownEvent] = field(default_factory=list[Event | UnknownEvent])
    """The standing events that the upgrade would reverse."""
    new: list[Event | UnknownEvent] = field(default_factory=list[Event | UnknownEvent])
    payments: list[Payment] = field(default_factory=list[Payment])

    async def add(self, replayed: Partition) -> None:
        """Upgrade a replayed partition, in memory only, and note what comes out."""
        outbox, ledgers = replayed.changes.outbox, replayed.changes.ledgers
        before = len(outbox)
        await replayed.apply([EditionEntry(EDITION)])
        for item in outbox[before:]:
            if item.kind == "payment":
                self.payments.append(parse_payment(item.data))
            elif isinstance(event := parse_event(item.data), Reversed):
                position = ledgers[event.contract_id].positions[int(event.reverses.rpartition(":")[2]) - 1]
                self.reversed.append(parse_event(outbox[position - 1].data))
            else:
                self.new.append(event)
