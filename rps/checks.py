"""Checks on arguments. Each error names the argument and says what it must be."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def _finite(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}.")
    return float(value)


def number(name: str, value: Any, *, positive: bool = False) -> float:
    """A finite number that is at least 0, or above 0 if `positive`."""
    if _finite(name, value) < 0 or (positive and value == 0):
        raise ValueError(f"{name} must be {'above' if positive else 'at least'} 0, not {value}.")
    return float(value)


def interval(start: Any, end: Any) -> tuple[float, float]:
    """Two finite numbers, of either sign, in rising order."""
    if _finite("start", start) >= _finite("end", end):
        raise ValueError(f"start must be below end, but they are {start} and {end}.")
    return float(start), float(end)


def fraction(name: str, value: Any, *, positive: bool = False) -> float:
    """A number from 0 to 1."""
    if number(name, value, positive=positive) > 1:
        raise ValueError(f"{name} is a fraction from 0 to 1, not {value}: write 20 % as 0.2.")
    return float(value)


def choice(name: str, value: Any, options: Sequence[str]) -> None:
    """One of a few words."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be {' or '.join(map(repr, options))}, not {value!r}.")


def series(
    name: str, values: Any, *, steps: int | None = None, signed: bool = False, finite: bool = True
) -> Array:
    """A read-only copy of one value a step. With `steps`, one number stands for every step."""
    try:
        if type(values) is not np.ndarray:  # it may hold masked values, which count as gaps
            values = np.ma.filled(np.ma.array(values, dtype=float), np.nan)
        array: Array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a sequence of numbers.") from None
    if array.ndim == 0 and steps is not None:
        array = np.full(steps, array)
    if array.ndim != 1 or array.size == 0:
        raise ValueError(f"{name} must hold one number for each step; its shape is {array.shape}.")
    if steps is not None and array.size != steps:
        raise ValueError(
            f"{name} has length {array.size} but price has length {steps}: give one value a step."
        )
    bad = ~np.isfinite(array) if finite else np.isnan(array)
    if bad.any():
        at = int(bad.argmax())
        raise ValueError(f"{name} is {array[at]} at step {at}: fill the gap or leave it out.")
    if not signed and array.min() < 0:
        raise ValueError(
            f"{name} is negative ({array.min():g}) at step {array.argmin()}: it must be at least 0."
        )
    array.flags.writeable = False
    return array
