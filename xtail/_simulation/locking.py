"""Let one run at a time write to a file. The system frees the lock of a run that is killed."""

import contextlib
import errno
import os
import sys
from collections.abc import Iterator
from pathlib import Path

_HELD = errno.EAGAIN, errno.EACCES, errno.EDEADLK


@contextlib.contextmanager
def locked(path: str | os.PathLike[str]) -> Iterator[None]:
    """The lock is on a hidden file beside `path`, since each write replaces `path` itself.

    Where that file cannot be made or locked, as on some shared disks, there is no lock.
    """
    target = Path(path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"the folder of {Path(path)} does not exist; create it first")
    marker = target.with_name(f".{target.name}.lock")
    try:
        descriptor = _acquire(marker)
    except BlockingIOError:
        raise BlockingIOError(
            f"{os.fspath(path)} is in use by another run; wait for that to end, or choose another "
            "path. Study.load reads it meanwhile"
        ) from None
    try:
        yield
    finally:
        if descriptor is not None:
            with contextlib.suppress(OSError):
                marker.unlink()
            os.close(descriptor)


def _acquire(marker: Path) -> int | None:
    while True:
        try:
            descriptor = os.open(marker, os.O_RDWR | os.O_CREAT, 0o666)
        except OSError:
            return None
        try:
            _lock(descriptor)
            if os.path.samestat(os.fstat(descriptor), marker.stat()):
                return descriptor
        except FileNotFoundError:
            pass  # its last holder removed it between our opening and our locking
        except OSError as error:
            if error.errno not in _HELD:
                return descriptor
            os.close(descriptor)
            raise BlockingIOError from None
        os.close(descriptor)


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
