"""Backups that earlier releases made, in tests/stored. They must never be written again."""

import gzip
import json
from pathlib import Path

from gatilho.engine.in_memory import NothingCommitted
from gatilho.engine.journal import read_page
from gatilho.engine.partition.state_machine import Partition

STORED = Path(__file__).parents[1] / "stored"


def journals_of(release):
    return sorted((STORED / release / "journals").iterdir())


async def replayed(backup):
    partition = Partition(NothingCommitted())
    for line in gzip.decompress(backup.read_bytes()).splitlines()[1:-1]:
        await partition.apply(read_page(line.partition(b"\t")[2], 1))
    return partition


def emitted(partition, kind):
    return [json.loads(item.data) for item in partition.changes.outbox if item.kind == kind]


def bytes_of(partition, kind):
    return b",".join(item.data for item in partition.changes.outbox if item.kind == kind)
