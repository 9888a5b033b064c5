"""Replaces a folder of results all at once, so that it is always one run's, and whole.

A symbolic link stays as it is, and what it leads to is replaced.
"""

import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from rps_io.files import write_whole


def check_link(link: Path, work: Path, heading: str) -> None:
    """Refuse a link to anywhere but a folder for this run, whose README starts with `heading`."""
    if not link.is_symlink():
        return
    target = _places(link)[0]
    readme = target / "README.md"
    if not (target if os.path.lexists(target) else target.parent).is_dir():
        fault = "is not a folder"
    elif work.resolve().is_relative_to(target):
        fault = "holds the results of every run"
    elif readme.is_file() and not readme.read_text("utf-8", "replace").startswith(heading):
        fault = "has a README.md that this run did not write, and would overwrite"
    else:
        return
    raise OSError(f"{link} links to {target}, which {fault}. Link it to a folder of its own.")


def check_free(target: Path) -> None:
    """Refuse a folder that cannot be replaced just now."""
    target, _, old = _places(target)
    try:
        _set_aside(target, old)
    finally:
        recover(target)


def recover(target: Path) -> None:
    """Put back the earlier folder if a swap was cut short, and clear away what it left."""
    target, new, old = _places(target)
    if old.exists() and not target.exists():
        old.rename(target)
    for leftover in (new, old):
        if leftover.is_symlink():
            leftover.unlink()
        shutil.rmtree(leftover, ignore_errors=True)


def publish(files: Iterable[Path], target: Path, outdated: Iterable[str]) -> None:
    """Make `target` hold `files`. Whatever else it held stays, except the `outdated` names."""
    recover(target)
    target, new, old = _places(target)
    linked = {file: (target / file.name).is_symlink() for file in files}
    try:
        if target.exists():
            dropped = set(outdated) - {file.name for file in linked if linked[file]}
            shutil.copytree(
                target,
                new,
                symlinks=True,
                ignore=lambda at, _: dropped if Path(at) == target else (),
            )
        new.mkdir(parents=True, exist_ok=True)
        for file in (file for file in linked if not linked[file]):
            shutil.copyfile(file, new / file.name)
        _set_aside(target, old)
        new.rename(target)
    finally:
        recover(target)
    for file in (file for file in linked if linked[file]):
        write_whole(target / file.name, file.read_bytes())


def _set_aside(target: Path, old: Path) -> None:
    try:
        if target.exists():
            target.rename(old)
    except OSError as error:
        raise OSError(
            f"{target} cannot be replaced ({error.strerror}). Close any figure, table or window "
            "that is open in it, check that you may rename it, and run again."
        ) from None


def _places(target: Path) -> tuple[Path, Path, Path]:
    """The folder behind any links, and beside it the places of its new and its old contents."""
    real = Path(os.path.realpath(target))
    return real, real.parent / f".{real.name}.new", real.parent / f".{real.name}.old"
