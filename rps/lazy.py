"""Submodules that load on first use: `rps.network` works, and `import rps` stays quick."""

import importlib
import pkgutil
import sys
from collections.abc import Callable
from functools import cache
from typing import Any


def on_first_use(
    package: str, **homes: str
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """The `__getattr__` and `__dir__` with which a package offers its submodules.

    It also offers each name in `homes`, from the submodule that is given for it.
    """
    module = sys.modules[package]

    @cache
    def public() -> set[str]:
        found = pkgutil.iter_modules(module.__path__)
        return {info.name for info in found if not info.name.startswith("_")}

    def load(name: str) -> Any:
        if name in homes:
            return getattr(importlib.import_module(f"{package}.{homes[name]}"), name)
        if name not in public():
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return importlib.import_module(f"{package}.{name}")

    return load, lambda: sorted({*vars(module), *public(), *homes})
