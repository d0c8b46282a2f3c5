"""Helper processes, which answer the questions that take long, so that no knock waits for them.

A helper is started when it is first needed, runs at a low priority, and has its own connections. It ends when its
input is closed, so it does not outlive a monitor that is killed.
"""

import asyncio
import io
import logging
import os
import pickle
import signal
import sys
import traceback
from asyncio.subprocess import PIPE, Process
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar, TypeVarTuple

from ..models.messages import Message
from .state_view import StateView

log = logging.getLogger(__name__)

T = TypeVar("T")
Given = TypeVarTuple("Given")

MOST_IN_PLACE = 1_000
"""A question about no more contracts and records than this is answered by the monitor's own process."""
_MOST_HELPERS = 2
_IDLE_SECONDS = 600
_NICENESS = 10
_LENGTH_BYTES = 8


class Helpers:
    def __init__(self) -> None:
        self._turns = asyncio.Semaphore(_MOST_HELPERS)
        self._idle: dict[Process, asyncio.TimerHandle] = {}

    async def ask(
        self, size: int, question: Callable[[StateView, *Given], Awaitable[T]], view: StateView, *given: *Given
    ) -> T:
        """`question` is a function at the top of a module. `size` counts the contracts and records that it may read."""
        if size <= MOST_IN_PLACE:
            return await question(view, *given)
        alone = StateView(view.store, view.partitions, view.caller, view.voice, view.today)
        async with self._turns:
            asked = await asyncio.to_thread(_framed, (question, alone, given))
            helper = self._take_idle() or await _start()
            try:
                answered = await _exchange(helper, asked)
            except BaseException:
                _end(helper)
                raise
            self._idle[helper] = asyncio.get_running_loop().call_later(_IDLE_SECONDS, self._dismiss, helper)
        answer, error = await asyncio.to_thread(pickle.loads, answered)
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


def _framed(value: object) -> bytes:
    _Pickler(buffer := io.BytesIO()).dump(value)
    return buffer.tell().to_bytes(_LENGTH_BYTES) + buffer.getvalue()


def _serve() -> None:
    """A helper's own work. What it reads comes only from the monitor that started it."""
    os.nice(_NICENESS)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # A terminal sends it to the monitor too, which then ends us.
    questions, answers, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    with suppress(BrokenPipeError):
        while length := int.from_bytes(questions.read(_LENGTH_BYTES)):
            answers.write(_framed(asyncio.run(_answer(questions.read(length)))))
            answers.flush()


async def _answer(asked: bytes) -> tuple[object, Exception | None]:
    question, view, given = pickle.loads(asked)
    try:
        return await question(view, *given), None
    except Exception as error:
        error.add_note(traceback.format_exc())  # A traceback is not pickled.
        return None, error
    finally:
        await view.store.close()


if __name__ == "__main__":
    _serve()
