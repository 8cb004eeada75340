"""A progress bar on standard error."""

import sys
import time

_WIDTH = 24
_PAUSE = 0.2  # seconds between redraws


class Progress:
    """With `shown=None`, the bar appears on a terminal or in a notebook, once there is a wait."""

    def __init__(self, total: int, done: int, shown: bool | None) -> None:
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self.shown = watched if shown is None else shown
        self.total, self.first, self.start = total, done, time.monotonic()
        self.due, self.length = self.start + (0 if shown else _PAUSE), 0

    def update(self, done: int) -> None:
        now = time.monotonic()
        if not self.shown or (now < self.due and not (done == self.total and self.length)):
            return
        elapsed, filled = now - self.start, _WIDTH * done // self.total
        left = elapsed * (self.total - done) / max(1, done - self.first)
        timing = f"in {_clock(elapsed)}" if done == self.total else f"{_clock(left)} left"
        line = f"[{'#' * filled:-<{_WIDTH}}] {done:,} of {self.total:,} replications, {timing}"
        print(f"\r{line:<{self.length}}", end="", file=sys.stderr, flush=True)
        self.due, self.length = now + _PAUSE, len(line)

    def close(self) -> None:
        if self.length:
            print(file=sys.stderr)


def _clock(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}".removeprefix("0:")
