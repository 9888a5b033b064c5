"""rps_io stands alone, and rps offers its two public names."""

import ast
from pathlib import Path

import rps
import rps_io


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
