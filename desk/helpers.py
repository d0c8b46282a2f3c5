"""Helper processes, which do the work that takes long, so that no knock waits for it.

A helper is started when it is first needed, runs at a low priority, and has its own connections. It ends as soon as
its input is closed, so it does not outlive a monitor that is killed.
"""

import asyncio
import gc
import io
import logging
import os
import pickle
import signal
import sys
import threading
import traceback
from asyncio.subprocess import PIPE, Process
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from logging.handlers import QueueHandler
from queue import SimpleQueue
from typing import Any, TypeVar, TypeVarTuple

from ..models.messages import Message

log = logging.getLogger(__name__)

T = TypeVar("T")
Given = TypeVarTuple("Given")

MOST_IN_PLACE = 1_000
"""Work on no more contracts, records or rows than this is done by the monitor's own process."""
_IDLE_SECONDS = 600
_NICENESS = 10
_LENGTH_BYTES = 8


class Helpers:
    def __init__(self, most: int) -> None:
        self._turns = asyncio.Semaphore(most)
        self._idle: dict[Process, asyncio.TimerHandle] = {}

    async def run(self, work: Callable[[*Given], Awaitable[T]], *given: *Given) -> T:
        """`work` is a function at the top of a module. What it logs is logged here."""
        async with self._turns:
            asked = await asyncio.to_thread(_framed, (work, given, log.getEffectiveLevel()))
            helper = self._take_idle() or await _start()
            try:
                answered = await _exchange(helper, asked)
            except BaseException:
                _end(helper)
                raise
            self._idle[helper] = asyncio.get_running_loop().call_later(_IDLE_SECONDS, self._dismiss, helper)
        answer, error, records = await asyncio.to_thread(pickle.loads, answered)
        for record in records:
            logging.getLogger(record.name).handle(record)
        if error:
            raise error
        return answer

    async def close(self) -> None:
        for helper in [*self._idle]:
            self._dismiss(helper)
            await helper.wait()

    def _take_idle(self) -> Process | None:
        while self._idle:
            helper, dismissal = self._idle.popitem()
            dismissal.cancel()
            if helper.returncode is None:
                return helper
        return None

    def _dismiss(self, helper: Process) -> None:
        self._idle.pop(helper).cancel()
        _end(helper)


async def _start() -> Process:
    """`-P` keeps the working folder off its path."""
    return await asyncio.create_subprocess_exec(sys.executable, "-P", "-m", __name__, stdin=PIPE, stdout=PIPE)


def _end(helper: Process) -> None:
    with suppress(ProcessLookupError):
        helper.kill()


async def _exchange(helper: Process, asked: bytes) -> bytes:
    assert helper.stdin and helper.stdout
    try:
        helper.stdin.write(asked)
        await helper.stdin.drain()
        return await helper.stdout.readexactly(int.from_bytes(await helper.stdout.readexactly(_LENGTH_BYTES)))
    except asyncio.IncompleteReadError:
        log.error("A helper process ended with the code %d before it had answered", await helper.wait())
        raise ChildProcessError from None


class _Pickler(pickle.Pickler):
    def reducer_override(self, obj: object) -> Any:
        """A message is otherwise pickled as its English, and could no longer be translated."""
        return (partial(Message, obj.code, **obj.arguments), ()) if isinstance(obj, Message) else NotImplemented


class _Buffer(io.BytesIO):
    def write(self, frame: Any, /) -> int:
        """Python changes threads only while it runs Python code, and a large value takes long to pickle."""
        return super().write(frame)


def _framed(value: object) -> bytes:
    _Pickler(buffer := _Buffer()).dump(value)
    return buffer.tell().to_bytes(_LENGTH_BYTES) + buffer.getvalue()


def _serve() -> None:
    """A helper's own work. What it reads comes only from the monitor that started it."""
    os.nice(_NICENESS)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # A terminal sends it to the monitor too, which then ends us.
    gc.set_threshold(100_000, 50, 100)
    answers, sys.stdout = sys.stdout.buffer, sys.stderr
    questions, logged = SimpleQueue[bytes](), SimpleQueue[logging.LogRecord]()
    logging.getLogger().addHandler(QueueHandler(logged))
    threading.Thread(target=_read_until_closed, args=(questions,), daemon=True).start()
    with suppress(BrokenPipeError), asyncio.Runner() as runner:
        while True:
            answer, error = runner.run(_answer(questions.get()))
            answers.write(_framed((answer, error, [logged.get() for _ in range(logged.qsize())])))
            answers.flush()
            del answer, error


def _read_until_closed(questions: SimpleQueue[bytes]) -> None:
    while length := int.from_bytes(sys.stdin.buffer.read(_LENGTH_BYTES)):
        questions.put(sys.stdin.buffer.read(length))
    os._exit(0)


async def _answer(asked: bytes) -> tuple[object, Exception | None]:
    work, given, level = pickle.loads(asked)
    logging.getLogger("gatilho").setLevel(level)
    try:
        return await work(*given), None
    except Exception as error:
        error.add_note(traceback.format_exc())  # A traceback is not pickled.
        return None, error


if __name__ == "__main__":
    _serve()
