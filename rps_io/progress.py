"""Progress bars, for whoever is watching."""

import multiprocessing
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")


def unattended() -> bool:
    """Whether papermill, nbval or the like runs this notebook, so that a progress bar is litter."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    kernel = getattr(shell, "kernel", None)
    return kernel is not None and not kernel.get_parent().get("content", {}).get("allow_stdin")


def bar(
    items: Any, what: str, total: int | None = None, hidden: bool = False, delay: float = 1
) -> Any:
    """A progress bar that appears after `delay` seconds, and clears itself."""
    from tqdm import tqdm

    hidden = hidden or unattended() or multiprocessing.parent_process() is not None  # a worker
    return tqdm(items, what, total, leave=False, delay=delay, disable=hidden)


@contextmanager
def counted(total: int, what: str) -> Iterator[Callable[[T], T]]:
    """A function that passes a result on and counts it, on a bar for tasks that take long.

    The bar appears after two seconds and shows the time, even while no task ends.
    """
    finished = threading.Event()
    with bar(None, what, total, delay=2) as progress:

        def count(result: T) -> T:
            progress.update()
            return result

        def keep_time() -> None:
            while not finished.wait(1.05):
                progress.miniters = 0  # or tqdm would wait for the next result
                progress.update(0)

        clock = threading.Thread(target=keep_time, daemon=True)
        clock.start()
        try:
            yield count
        finally:
            finished.set()
            clock.join()
