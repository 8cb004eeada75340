"""Compiled code on disk. A cache that is missing, damaged or read-only only costs a compilation."""

import contextlib
import hashlib
import os
from pathlib import Path

_MOST_FILES = 1000  # of 10 to 200 kB
_SUFFIX = ".xtail-code"


def folder() -> Path | None:
    """`XTAIL_CACHE_DIR`, or else the user's cache folder; None if the variable is empty."""
    if (chosen := os.environ.get("XTAIL_CACHE_DIR")) is not None:
        return Path(chosen) if chosen else None
    try:
        import platformdirs

        return platformdirs.user_cache_path("xtail", appauthor=False)
    except (ImportError, OSError, RuntimeError, KeyError):
        return None


def read(key: str) -> bytes | None:
    if (home := folder()) is None:
        return None
    try:
        with open(home / (key + _SUFFIX), "rb") as file:
            facts = os.fstat(file.fileno())
            if hasattr(os, "getuid") and (facts.st_uid != os.getuid() or facts.st_mode & 0o022):
                return None  # code that someone else could have written is not run
            digest, code = file.read(32), file.read()
    except OSError:
        return None
    return code if digest == _digest(key, code) else None


def write(key: str, code: bytes) -> None:
    import tempfile

    if (home := folder()) is None:
        return
    with contextlib.suppress(OSError):
        home.mkdir(mode=0o700, parents=True, exist_ok=True)
        handle, draft = tempfile.mkstemp(_SUFFIX, dir=home)
        with open(handle, "wb") as file:
            file.write(_digest(key, code) + code)
        os.replace(draft, home / (key + _SUFFIX))
        files = list(home.glob("*" + _SUFFIX))
        if len(files) > _MOST_FILES:
            for old in sorted(files, key=os.path.getmtime)[: -_MOST_FILES * 3 // 4]:
                old.unlink()


def _digest(key: str, code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + code).digest()
