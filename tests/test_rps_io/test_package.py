"""rps_io stands alone, and rps offers its two public names."""

import ast
import shutil
from pathlib import Path

import rps
import rps_io
from rps.study import cache


def test_rps_io_never_imports_rps():
    imported = set()
    for file in Path(rps_io.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.split(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add((node.module or "").split(".")[0])
    assert "pandas" in imported
    assert "rps" not in imported


def test_rps_offers_the_reader_and_its_error():
    assert rps.read_market is rps_io.read_market
    assert rps.DataError is rps_io.DataError


def test_the_cache_key_covers_rps_io(tmp_path, monkeypatch):
    copy = shutil.copytree(Path(rps_io.__file__).parent, tmp_path / "rps_io")
    monkeypatch.setattr(rps_io, "__file__", str(copy / "__init__.py"))
    before = cache.fingerprint()
    (copy / "table" / "flags.py").write_text("")
    assert cache.fingerprint() != before
