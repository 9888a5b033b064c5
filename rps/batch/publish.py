"""Replaces a folder of results all at once, so that it is always one run's, and whole.

A symbolic link stays as it is, and what it leads to is replaced.
"""

import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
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


def files_in(paths: Iterable[Path]) -> dict[str, Path]:
    """The files among `paths`, and those inside the folders, under names such as "maps/a.png"."""
    files = {}
    for path in sorted(paths):
        if not path.is_dir():
            files[path.name] = path
        elif not path.parent.resolve().is_relative_to(path.resolve()):  # no link back up the tree
            inside = files_in(child for child in path.iterdir() if child.exists())
            files |= {f"{path.name}/{name}": file for name, file in inside.items()}
    return files


def publish(paths: Iterable[Path], target: Path, outdated: Iterable[str]) -> None:
    """Put files and folders in `target`. What else it holds stays, except the `outdated` names."""
    recover(target)
    target, new, old = _places(target)
    files = files_in(paths)
    linked = {name for name in files if _is_behind_link(target, name)}
    try:
        if target.exists():
            shutil.copytree(target, new, symlinks=True)
        new.mkdir(parents=True, exist_ok=True)
        for name in set(outdated) - linked:
            _remove(new, name)
        for name in files.keys() - linked:
            (new / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(files[name], new / name)
        _set_aside(target, old)
        new.rename(target)
    finally:
        recover(target)
    for name in linked:
        write_whole(target / name, files[name].read_bytes())


def _is_behind_link(folder: Path, name: str) -> bool:
    """Whether the file is a link, or lies in a subfolder that is one."""
    return Path(os.path.realpath(folder / name)) != folder / name


def _remove(folder: Path, name: str) -> None:
    """Delete a file, and the subfolders that this leaves empty. Nothing outside is touched."""
    file = folder / name
    if not file.is_relative_to(folder) or _is_behind_link(folder, str(Path(name).parent)):
        return
    with suppress(OSError):  # it has gone already, or a subfolder holds something else
        file.unlink()
        for subfolder in Path(name).parents[:-1]:
            (folder / subfolder).rmdir()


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
