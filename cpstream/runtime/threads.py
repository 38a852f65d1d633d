"""The one way to spread work over threads. It keeps order and bounds memory."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Answer = TypeVar("Answer")


def shared_work(tasks: Iterable[Callable[[], Answer]], threads: int, ahead: int) -> Iterator[Answer]:
    """The tasks' answers in order, with up to `ahead` more tasks begun.

    The caller is one of the threads: rather than wait for an answer, it takes a task that nobody has started. With
    many short tasks, that spares most of the switches between threads. `tasks` itself is read on the caller's thread.
    """
    if threads == 1:
        yield from (task() for task in tasks)
        return
    pending: deque[tuple[Future[Answer], Callable[[], Answer]]] = deque()

    def oldest() -> Answer:
        for place, (future, task) in enumerate(list(pending)):
            if pending[0][0].done():
                break
            if future.cancel():
                pending[place] = _done_here(task), task
        return pending.popleft()[0].result()

    pool = ThreadPoolExecutor(threads - 1)
    try:
        for task in tasks:
            pending.append((pool.submit(task), task))
            if len(pending) > ahead:
                yield oldest()
        while pending:
            yield oldest()
    finally:
        pool.shutdown(cancel_futures=True)


def _done_here(task: Callable[[], Answer]) -> Future[Answer]:
    future: Future[Answer] = Future()
    try:
        future.set_result(task())
    except Exception as error:  # raised in its turn, so that the first fault is the one reported
        future.set_exception(error)
    return future
