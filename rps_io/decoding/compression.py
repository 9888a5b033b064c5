"""A table inside a compressed file."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

import pyarrow

from rps_io.decoding.sheets import NotMarketData
from rps_io.errors import DataError

TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".parquet", ".pq")
SUFFIXES = (".gz", ".bz2", ".xz", ".zst", ".zip")
OTHER_ARCHIVES = (".7z", ".rar", ".tar", ".tgz", ".tbz2", ".txz", ".lz4", ".lzma", ".z")
NO_TABLE = "not a CSV, xlsx or Parquet table."
UNPACK = "an archive of a kind that is not read. Unpack it first."
_ZIP = b"PK\x03\x04"
# How to open a file that starts with these bytes.
_OPENERS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ\0": lzma.open,
    b"\x28\xb5\x2f\xfd": lambda path: pyarrow.input_stream(path, compression="zstd"),
    **{b"BZh%d" % level: bz2.open for level in range(1, 10)},
}
_DAMAGE = (
    OSError,
    EOFError,
    lzma.LZMAError,
    zlib.error,
    zipfile.BadZipFile,
    pyarrow.ArrowException,
)


def unpacked(path: Path, name: str, most: int) -> tuple[bytes, str]:
    """The first `most` bytes that a file holds, and its `name` with that of a zip's member."""
    with path.open("rb") as file:
        magic = file.read(6)
    opener = next((opener for mark, opener in _OPENERS.items() if magic.startswith(mark)), None)
    if not opener and not magic.startswith(_ZIP):
        return _unless_archive(path.read_bytes(), name), name
    try:
        if not opener:
            return _from_zip(path, name, most)
        with opener(path) as file:
            return _unless_archive(file.read(most), name), name
    except _DAMAGE as error:
        raise DataError(f"{name} is damaged or cut off ({error}). Save it again.") from None


def has_unpacked_copy(path: Path) -> bool:
    """Whether what a compressed file holds stands beside it, unpacked."""
    if path.suffix.lower() not in SUFFIXES:
        return False
    names = [path.stem]
    if zipfile.is_zipfile(path):
        try:
            with zipfile.ZipFile(path) as archive:
                names += [PurePosixPath(member).name for member in _members(archive)]
        except zipfile.BadZipFile:
            return False
    return any(name != path.name and (path.parent / name).is_file() for name in names)


def _unless_archive(content: bytes, name: str) -> bytes:
    is_tar = content[257:263] in (b"ustar\0", b"ustar ") and b"\0" in content[:100]
    if is_tar or content.startswith((b"7z\xbc\xaf", b"Rar!\x1a")):
        raise NotMarketData(f"{name}: {UNPACK}")
    return content


def _members(archive: zipfile.ZipFile) -> list[str]:
    """The files in a zip, without the hidden ones that macOS adds."""
    files = [member.filename for member in archive.infolist() if not member.is_dir()]
    return [file for file in files if not PurePosixPath(file).name.startswith(".")]


def _from_zip(path: Path, name: str, most: int) -> tuple[bytes, str]:
    with zipfile.ZipFile(path) as archive:
        members = _members(archive)
        if "xl/workbook.xml" in members:  # a workbook is a zip too
            return path.read_bytes(), name
        if len(members) != 1:
            raise NotMarketData(f"{name}: an archive of {len(members)} files. Unpack it first.")
        inner = PurePosixPath(members[0])
        if inner.suffix.lower() not in TABLES:
            raise NotMarketData(f"{name}: it holds {inner.name}, which is {NO_TABLE}")
        try:
            with archive.open(members[0]) as file:
                content = _unless_archive(file.read(most), name)
        except RuntimeError:  # it has a password, or a method that Python lacks
            raise NotMarketData(f"{name}: {UNPACK}") from None
    # The member's name may say what its columns hold.
    return content, name if inner.stem in name else f"{name} [{inner.name}]"
