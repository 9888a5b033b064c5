"""The two errors that callers may want to catch."""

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
