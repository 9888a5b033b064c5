"""Results kept on disk, under a key made of the arguments, the code and the solvers' versions."""

import hashlib
import os
import pickle
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any, TypeVar

import joblib
from filelock import FileLock

from rps.study.fingerprint import fingerprint
from rps.study.workers import SCRATCH
from rps_io.files import write_whole

T = TypeVar("T")

_LOADED = fingerprint()


def remember(folder: Path, key: Any, compute: Callable[[], T]) -> T:
    """The stored result for `key`, or `compute()` if there is none or it is damaged."""
    # After an edit to the package, this process may run a mix of old and new code. Store nothing.
    if fingerprint() != _LOADED:
        return compute()
    name = joblib.hash((_LOADED, key), "sha1")
    path = folder / f"{name}.pickle"

    def checksum(payload: bytes) -> bytes:
        return hashlib.sha256(name.encode() + payload).digest()

    with _one_notebook_at_a_time(name):
        stored = path.read_bytes() if path.is_file() else b""
        if stored[:32] == checksum(stored[32:]):
            return pickle.loads(stored[32:])
        result = compute()
        payload = pickle.dumps(result)
        write_whole(path, checksum(payload) + payload)
        return result


def read_once(paths: list[Path], options: Any, read: Callable[[], T]) -> T:
    """`read()`, done once for all the notebooks of an `rps run` unless the files change."""
    scratch = os.environ.get(SCRATCH)
    if not scratch:
        return read()
    stamps = []
    for file in sorted(file for path in paths for file in (path, *path.rglob("*"))):
        with suppress(OSError):  # a broken link, or a file that has just gone
            status = file.stat()
            stamps.append((str(file.resolve()), status.st_size, status.st_mtime_ns))
    return remember(Path(scratch), ([*map(str, paths)], stamps, repr(options)), read)


def _one_notebook_at_a_time(name: str) -> AbstractContextManager[Any]:
    """In a batch, a notebook waits for a result that another is computing, and then loads it."""
    scratch = os.environ.get(SCRATCH)
    return FileLock(Path(scratch) / f"{name}.lock") if scratch else nullcontext()
