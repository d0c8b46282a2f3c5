"""Runs tasks side by side, and makes sure that they stop."""

import asyncio
import concurrent.futures
import threading
from collections.abc import Callable, Collection, Coroutine
from typing import Any, TypeVar

T = TypeVar("T")

_CLEAN_UP_SECONDS = 3


async def run_together(main: Coroutine[Any, Any, None], *others: Coroutine[Any, Any, None]) -> None:
    """Until `main` returns, or any of them raises. Unlike `asyncio.TaskGroup`, it survives a lost cancellation."""
    tasks = [asyncio.create_task(each) for each in (main, *others)]
    try:
        running = set(tasks)
        while tasks[0] in running:
            done, running = await asyncio.wait(running, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
    finally:
        await cancel(tasks)


async def in_background_thread(work: Callable[[], T]) -> T:
    """Like `asyncio.to_thread`, but the process does not wait for this thread when it exits."""
    future: concurrent.futures.Future[T] = concurrent.futures.Future()

    def run() -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return await asyncio.wrap_future(future)


async def cancel(tasks: Collection["asyncio.Task[None]"]) -> None:
    """Cancel them again and again until they end. The Redis and Kafka libraries each sometimes lose a cancellation."""
    interrupted = False
    while running := [task for task in tasks if not task.done()]:
        for task in running:
            task.cancel()
        try:
            await asyncio.wait(running, timeout=_CLEAN_UP_SECONDS)
        except asyncio.CancelledError:
            interrupted = True  # Leaving now could leave one of them running.
    await asyncio.gather(*tasks, return_exceptions=True)
    if interrupted:
        raise asyncio.CancelledError
