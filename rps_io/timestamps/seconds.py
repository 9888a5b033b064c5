"""Times that a logger wrote a few seconds before or after their step."""

from typing import Any

import numpy as np
import pandas as pd

from rps_io.timestamps.parsing import Refuse

_STEPS = np.array([1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30, 60])  # minutes
_TOO_FREQUENT = (
    "is among rows that are less than a minute apart. Export the data at steps of a minute or more."
)
_OFF_STEP = (
    "is more than a minute off the file's steps of {} min. Correct or delete that row. If the "
    "logger keeps no fixed step, export means for whole steps."
)


def round_to_steps(times: pd.DataFrame, refuse: Refuse, else_to_minutes: bool) -> pd.DataFrame:
    """The times of `parsing.parse`, each on the step that it is within a minute of.

    `rounded` marks those that were moved, and `early` those that were moved forward. Times that
    keep no step are refused, unless `else_to_minutes` leaves each at its nearest minute.
    """
    if not times["seconds"].any():
        return times.assign(rounded=False, early=False)
    exact = (times["minute"] + times["seconds"].astype(float) / 60).to_numpy()
    on_whole_minutes = (times["seconds"].abs() <= 1).all()  # such as 00:14:59, the end of a step
    row, problem = 0, _TOO_FREQUENT
    for step in _likely_steps(times["day"].to_numpy() * 1440 + exact):
        minute = _nearest(exact, step)
        seconds = np.round(60 * (minute - exact), 3)
        if (too_far := np.abs(seconds) > 60).any():
            row, problem = int(too_far.argmax()), _OFF_STEP.format(step)
            continue
        times = times.assign(minute=minute, rounded=np.abs(seconds) >= 1, early=False)
        if on_whole_minutes:
            return times
        # A reading just before midnight is the next day's 00:00, and not an hour ending at 24:00.
        next_day = (minute == 1440) & (seconds > 0) & times["day"].notna()
        return times.assign(
            day=times["day"] + next_day, minute=minute - 1440 * next_day, early=seconds > 0
        )
    if on_whole_minutes or else_to_minutes:
        return times.assign(rounded=False, early=False)
    raise refuse(row, problem)


def note(name: str, times: pd.DataFrame) -> list[str]:
    """What to say of the file or series called `name`, if some of its times were rounded."""
    if not times["rounded"].any():
        return []
    return [f"{name}: times that are up to 60 seconds off their step are rounded to it."]


def _likely_steps(moments: Any) -> list[int]:
    """The steps that the spacing of the moments suggests, in minutes, from the longest down."""
    spacing = np.diff(np.unique(moments[~np.isnan(moments)]))
    if not spacing.size:
        return [5]
    # Several meters in one file are each read at a second of their own, so skip short spacings.
    spacing = spacing[spacing > 0.75]
    nearest = np.searchsorted((_STEPS[1:] + _STEPS[:-1]) / 2, spacing)
    counts = np.bincount(nearest, minlength=len(_STEPS))
    commonest = (counts == counts.max()) & (counts > 0)
    # The step may change inside a file. Any time is within a minute of a very short step.
    recurring = (counts >= 3) & (_STEPS >= 5)
    steps = _STEPS[commonest | recurring][::-1].tolist()
    if 0 < spacing.size < 12:  # too few to tell steps of 5 min from those of 4 or 6 by counting
        steps += [step for step in (10, 5) if step < steps[-1] and spacing.min() < step + 2]
    return steps


def _nearest(minutes: Any, step: int) -> Any:
    """The start of the step that is nearest to each time of day."""
    if step == 1:  # readings at about 30 seconds past must all go the same way
        lag = np.angle(np.exp(2j * np.pi * minutes).mean()) / (2 * np.pi)
        return np.round(minutes - lag).astype(np.int32)
    # In UTC, the hours of some time zones start at a quarter or half past.
    quarters = (np.round(minutes / 15) * 15 % step).astype(int)
    shift = np.bincount(quarters).argmax() if step % 15 == 0 else 0
    return (np.round((minutes - shift) / step) * step + shift).astype(np.int32)
