"""Writing a file so that a failure leaves the earlier one whole, and the checksums of files."""

import hashlib
import os
import uuid
from pathlib import Path


def write_whole(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write beside `path`, or beside what it links to, then rename.

    Text is UTF-8, and its line ends stay as they are.
    """
    target = Path(os.path.realpath(path))
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def checksums(files: list[Path]) -> dict[str, str]:
    """Each file's SHA-256, under its name, and its folder's where two share a name."""
    names = [file.name for file in files]
    shown = [f"{f.parent.name}/{f.name}" if names.count(f.name) > 1 else f.name for f in files]
    sums = [hashlib.sha256(file.read_bytes()).hexdigest() for file in files]
    return dict(zip(shown, sums, strict=True))
