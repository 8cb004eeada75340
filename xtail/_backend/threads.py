"""Spread NumPy work over the cores. NumPy's loops release the interpreter's lock."""

import collections
import contextlib
import itertools
import os
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np

from xtail._backend import limits

T = TypeVar("T")

_MOST = 8  # beyond this, the threads mostly wait for the interpreter's lock
_BUFFER = 256
_local = threading.local()


def thread_count(*, native: bool = False) -> int:
    """`XTAIL_NUM_THREADS`, or else the cores that this process may use: all for `native` work."""
    if chosen := os.environ.get("XTAIL_NUM_THREADS"):
        if not chosen.isdecimal() or int(chosen) < 1:
            raise ValueError(f"XTAIL_NUM_THREADS must be a positive integer, got {chosen!r}")
        return int(chosen)
    return limits.cores() if native else min(limits.cores(), _MOST)


@contextlib.contextmanager
def on_this_thread() -> Iterator[None]:
    """Start no threads, for work that is already one task among many."""
    before, _local.busy = getattr(_local, "busy", False), True
    try:
        yield
    finally:
        _local.busy = before


def in_stretches(function: Callable[[Any], None], items: Sequence[Any]) -> None:
    """Call a function that spends its time in native code on every item, with every core.

    Each thread, this one among them, has a stretch of the items, and then helps the others from
    the far ends of theirs. Side by side, one would wait while the system clears a page for another.
    """
    count = 1 if getattr(_local, "busy", False) else min(thread_count(native=True), len(items))
    cuts = [len(items) * i // count for i in range(count + 1)]
    queues = [collections.deque(items[a:b]) for a, b in itertools.pairwise(cuts)]
    errors: list[BaseException] = []

    def work(own: int) -> None:
        try:
            for queue in queues[own:] + queues[:own]:
                while not errors:
                    try:
                        item = queue.popleft() if queue is queues[own] else queue.pop()
                    except IndexError:
                        break
                    function(item)
        except BaseException as error:  # Ctrl-C too must stop the others
            errors.append(error)

    helpers = [threading.Thread(target=work, args=(i,), name="xtail") for i in range(1, count)]
    for helper in helpers:
        helper.start()
    work(0)
    for helper in helpers:
        helper.join()
    if errors:
        raise errors[0]


def threaded_map(function: Callable[[Any], T], items: Sequence[Any]) -> Iterator[T]:
    """`map`, in order, on as many threads as are allowed."""
    if len(items) < 2:
        return map(function, items)
    return map_on(thread_count(), function, items)


def map_on(workers: int, function: Callable[[Any], T], items: Iterable[Any]) -> Iterator[T]:
    """`map`, in order, a few items ahead of the reader. Inside such a map it starts no threads.

    The pool lives for one call, so that a forked process inherits none.
    """

    def work(item: Any) -> T:
        with np.errstate(all="ignore"):
            # With its usual buffer, NumPy copies rows together before it broadcasts over them.
            np.setbufsize(_BUFFER)
            return function(item)

    if workers == 1 or getattr(_local, "busy", False):
        yield from map(work, items)
        return

    from concurrent.futures import Future, ThreadPoolExecutor

    ahead: collections.deque[Future[T]] = collections.deque()
    pool = ThreadPoolExecutor(workers, "xtail", lambda: setattr(_local, "busy", True))
    try:
        for item in items:
            ahead.append(pool.submit(work, item))
            if len(ahead) > 2 * workers:
                yield ahead.popleft().result()
        while ahead:
            yield ahead.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
