"""Warnings that read the same in every kernel, so that nbval can compare them."""

import re
import sys
import warnings
from typing import Any


def hide_cell_paths() -> None:
    """In a kernel, a warning names "<cell>", and not the temporary file that holds the cell."""
    if "ipykernel" not in sys.modules:
        return
    with_path = warnings.formatwarning

    def without_path(*args: Any, **keywords: Any) -> str:
        return re.sub(r"^.*ipykernel_\d+[/\\]\d+\.py", "<cell>", with_path(*args, **keywords))

    warnings.formatwarning = without_path
