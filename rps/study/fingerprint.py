"""Tells whether two processes run the same code, and so give the same results."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

import rps_io


@cache
def _versions() -> str:
    packages = ("clarabel", "cvxpy", "highspy", "numpy", "pandas", "scipy")
    return " ".join(map(version, packages))


def fingerprint() -> str:
    """A hash of all the code that a result depends on."""
    package = Path(__file__).parents[1]
    left_out = ("plots", "batch", "cli.py")  # no cached result depends on these
    sources = sorted(
        p for p in package.rglob("*.py") if p.relative_to(package).parts[0] not in left_out
    )
    sources += sorted(Path(rps_io.__file__).parent.rglob("*.py"))
    code = "".join(source.read_text(encoding="utf-8") for source in sources)
    return hashlib.sha256((_versions() + code).encode()).hexdigest()
