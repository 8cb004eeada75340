"""Spread NumPy work over the cores. NumPy's loops release the interpreter's lock."""

import collections
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

_MOST = 8  # beyond this, the threads mostly wait for the interpreter's lock
_BUFFER = 256
_local = threading.local()


def thread_count() -> int:
    """`XTAIL_NUM_THREADS`, or else the cores that this process may use."""
    if chosen := os.environ.get("XTAIL_NUM_THREADS"):
        if not chosen.isdecimal() or int(chosen) < 1:
            raise ValueError(f"XTAIL_NUM_THREADS must be a positive integer, got {chosen!r}")
        return int(chosen)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, _MOST)


def threaded_map(function: Callable[[Any], T], items: Sequence[Any]) -> Iterator[T]:
    """`map`, in order, a few items ahead of the reader. Inside such a map it starts no threads.

    The pool lives for one call, so that a forked process inherits none.
    """
    workers = 1 if len(items) < 2 or getattr(_local, "busy", False) else thread_count()

    def work(item: Any) -> T:
        with np.errstate(all="ignore"):
            # With its usual buffer, NumPy copies rows together before it broadcasts over them.
            np.setbufsize(_BUFFER)
            return function(item)

    if workers == 1:
        yield from map(work if len(items) > 1 else function, items)
        return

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
