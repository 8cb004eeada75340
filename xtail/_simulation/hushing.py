"""Silence the estimators while any thread of this process runs a study, which counts failures."""

import contextlib
import threading
import warnings
from collections.abc import Iterator

from xtail._caution import DataWarning
from xtail._status import EstimationWarning


class _Hush:
    """Python's filters belong to the process, so the first thread in sets them and the last one
    out restores them."""

    def __init__(self) -> None:
        self.users, self.stack, self.lock = 0, contextlib.ExitStack(), threading.Lock()

    @contextlib.contextmanager
    def __call__(self) -> Iterator[None]:
        with self.lock:
            if not self.users:
                self.stack.enter_context(warnings.catch_warnings())
                warnings.simplefilter("ignore", EstimationWarning)
                warnings.simplefilter("ignore", DataWarning)
            self.users += 1
        try:
            yield
        finally:
            with self.lock:
                self.users -= 1
                if not self.users:
                    self.stack.close()


hushed = _Hush()
