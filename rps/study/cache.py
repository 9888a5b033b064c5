"""Results kept on disk, under a key made of the arguments, the code and the solver's version."""

import hashlib
import pickle
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import joblib

from rps.files import write_whole

T = TypeVar("T")


@cache
def _versions() -> str:
    return " ".join(version(name) for name in ("clarabel", "cvxpy", "numpy", "pandas", "scipy"))


def fingerprint() -> str:
    """A hash of all the code that a result depends on."""
    package = Path(__file__).parents[1]
    # Nothing that is cached passes through the figures.
    sources = sorted(p for p in package.rglob("*.py") if p.parent.name != "plots")
    code = "".join(source.read_text(encoding="utf-8") for source in sources)
    return hashlib.sha256((_versions() + code).encode()).hexdigest()


_LOADED = fingerprint()


def remember(folder: Path, key: Any, compute: Callable[[], T]) -> T:
    """The stored result for `key`, or `compute()` if there is none or it is damaged."""
    if fingerprint() != _LOADED:  # edited since it was imported: this process runs neither version
        return compute()
    name = joblib.hash((_LOADED, key), "sha1")
    path = folder / f"{name}.pickle"

    def checksum(payload: bytes) -> bytes:
        return hashlib.sha256(name.encode() + payload).digest()

    stored = path.read_bytes() if path.is_file() else b""
    if stored[:32] == checksum(stored[32:]):
        return pickle.loads(stored[32:])
    result = compute()
    payload = pickle.dumps(result)
    write_whole(path, checksum(payload) + payload)
    return result
