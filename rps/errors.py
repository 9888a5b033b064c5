"""The two errors that callers may want to catch, and the wording of common ones."""

import difflib
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import partial

from rps_io.errors import DataError as DataError


class InfeasibleError(ValueError):
    """A target that no plan meets.

    Attributes:
        highest_alpha: The highest renewable share within reach (a fraction), where known.
        least_beta: The smallest store that would meet the target (MWh), where one exists.
    """

    def __init__(
        self, message: str, highest_alpha: float | None = None, least_beta: float | None = None
    ) -> None:
        super().__init__(message)
        self.highest_alpha = highest_alpha
        self.least_beta = least_beta


def out_of_reach(alpha: float, highest: float) -> InfeasibleError:
    """The error for a target that no size of store meets."""
    highest = max(round(highest, 9), 0.0) + 0.0
    return InfeasibleError(
        f"alpha = {alpha:.9g} is out of reach with any store: the highest reachable alpha is "
        f"{highest:.9g}. Lower alpha or add renewable generation.",
        highest_alpha=highest,
    )


def too_small(name: str, beta: float, alpha: float, least: float) -> InfeasibleError:
    """The error for a target that needs a larger store than the argument `name` allows."""
    return InfeasibleError(
        f"{name} = {beta:.9g} MWh is too small for alpha = {alpha:.9g}: the least feasible beta "
        f"is {least:.9g} MWh. Raise {name} or lower alpha.",
        least_beta=least,
    )


def unknown(what: str, name: object, known: Collection[str]) -> ValueError:
    """An error for a misspelt name, with the likely one."""
    close = difflib.get_close_matches(str(name), known, 1)
    hint = f"Did you mean {close[0]!r}?" if close else f"Choose from {', '.join(sorted(known))}."
    return ValueError(f"there is no {what} {name!r}. {hint}")


@contextmanager
def brief() -> Iterator[None]:
    """A wrong parameter or file in here shows in a notebook as its message, with no traceback."""
    try:
        yield
    except (ValueError, OSError) as error:
        vars(error)["_render_traceback_"] = partial(list, [f"{type(error).__name__}: {error}"])
        raise
