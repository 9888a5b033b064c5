"""Progress bars, for whoever is watching."""

import multiprocessing
import sys
from typing import Any


def unattended() -> bool:
    """Whether papermill, nbval or the like runs this notebook, so that a progress bar is litter."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    kernel = getattr(shell, "kernel", None)
    return kernel is not None and not kernel.get_parent().get("content", {}).get("allow_stdin")


def bar(items: Any, what: str, total: int | None = None, hidden: bool = False) -> Any:
    """A progress bar that appears after a second, and clears itself."""
    from tqdm import tqdm

    hidden = hidden or unattended() or multiprocessing.parent_process() is not None  # a worker
    return tqdm(items, what, total, leave=False, delay=1, disable=hidden)
