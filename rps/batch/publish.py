"""Replaces a folder of results all at once, so that it is always one run's, and whole."""

import shutil
from collections.abc import Iterable
from pathlib import Path


def recover(target: Path) -> None:
    """Put back the earlier folder if a swap was cut short, and clear away what it left."""
    new, old = _beside(target)
    if old.exists() and not target.exists():
        old.rename(target)
    for leftover in (new, old):
        shutil.rmtree(leftover, ignore_errors=True)


def publish(files: Iterable[Path], target: Path, outdated: Iterable[str]) -> None:
    """Make `target` hold `files`. Whatever else it held stays, except the `outdated` names."""
    new, old = _beside(target)
    recover(target)
    try:
        if target.exists():
            dropped = set(outdated)
            shutil.copytree(
                target,
                new,
                symlinks=True,
                ignore=lambda at, _: dropped if Path(at) == target else (),
            )
        new.mkdir(parents=True, exist_ok=True)
        for file in files:
            shutil.copyfile(file, new / file.name)
        if target.exists():
            target.rename(old)
        new.rename(target)
    finally:
        recover(target)


def _beside(target: Path) -> tuple[Path, Path]:
    return target.with_name(f".{target.name}.new"), target.with_name(f".{target.name}.old")
