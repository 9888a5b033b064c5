"""A meter's running total to the energy of each step."""

from typing import Any

import numpy as np
import pandas as pd

from rps_io.decoding import units
from rps_io.errors import DataError
from rps_io.table import nights
from rps_io.table.assemble import LONGEST_FILL
from rps_io.table.extract import Part, shortest_spacing

_MWH = units.Unit(per_step=True, stated=True)


def to_steps(
    parts: list[Part], step: int | None, notes: list[str], night_clock: str | None
) -> list[Part]:
    """The energy between successive readings. A register's readings may span several files.

    `step` is in minutes. By default it is the usual time between two readings. For a register of
    generation, `night_clock` is the local time zone: it made nothing in a night over which it
    stands still.
    """
    steps = []
    for name in dict.fromkeys(part.name for part in parts):
        own = [part for part in parts if part.name == name and len(part.rows)]
        if own:
            steps += _of_one_register(own, step, notes, night_clock)
    if not any(part.rows["value"].notna().any() for part in steps):
        raise DataError("`cumulative` needs two readings in a row, the second not below the first.")
    return steps


def _of_one_register(
    parts: list[Part], step: int | None, notes: list[str], night_clock: str | None
) -> list[Part]:
    shortest_spacing(parts)  # refuses daily or monthly readings
    name = parts[0].name
    rows = pd.concat(
        part.rows.assign(value=part.rows["value"] * part.unit.factor, part=number)
        for number, part in enumerate(parts)
    )
    rows = rows.sort_values("start", kind="stable")
    spacing = rows["start"].drop_duplicates().diff().dropna()
    step = step or int(min([60, *spacing.mode()]))
    rows = rows.dropna(subset="value").drop_duplicates(["start", "value"])
    if len(rows) < 2:
        return []

    def place(position: int) -> str:
        return f"{parts[rows['part'].iloc[position]].file}, line {rows.index[position]}"

    def note(positions: Any, what: str) -> None:
        if len(positions):
            count = f" ({len(positions)} times in all)" if len(positions) > 1 else ""
            notes.append(f"{place(positions[0])}: the register {name!r} {what}{count}.")

    times, readings = rows["start"].to_numpy(np.int64), rows["value"].to_numpy()
    wrong, restarts = _judge_falls(times, readings, step)
    note(np.flatnonzero(wrong), "has a reading that falls out of line, which counts as a gap")
    rows, times, readings, restarts = (x[~wrong] for x in (rows, times, readings, restarts))

    minutes = np.diff(times)
    energy = np.where(restarts[1:], readings[1:], np.diff(readings))
    if (clash := (minutes == 0) & (energy != 0)).any():
        raise DataError(
            f"{place(clash.argmax())} and {place(clash.argmax() + 1)} give two readings for one "
            "time. Keep one meter with `where`, or add several with `sum_over`."
        )
    if readings.max() > 2 * 1440 * np.max(energy / np.maximum(minutes, 1)):  # no daily counter
        note(np.flatnonzero(restarts), "starts again from 0")
    note(np.flatnonzero(energy < 0) + 1, "falls without starting again, so that step is a gap")
    known = (minutes > 0) & (energy >= 0) & (minutes - step <= LONGEST_FILL)
    night = np.zeros(len(minutes), dtype=bool)
    if night_clock:
        night = (minutes > step) & nights.are_nights(times[:-1], times[1:], night_clock)
    still = night & (np.diff(readings) == 0)
    note(np.flatnonzero(still), "stands still over a night with no readings, which counts as 0")
    if (rises := night & ~known & (energy > 0)).any():
        lost = f"{1000 * energy[rises].sum():,.6g} kWh"
        note(np.flatnonzero(rises), f"rises over a night with no readings, which leaves out {lost}")
    spread = known & ~still & (minutes >= 2 * step)
    note(np.flatnonzero(spread), "lacks a reading after this one, so the energy is spread evenly")

    counts = np.where(spread & (minutes % step == 0), minutes // step, minutes > 0)
    counts[still] = 0
    energy[~known] = np.nan
    source = np.repeat(np.arange(len(counts)), counts)  # the reading at or before each step
    within = np.arange(len(source)) - np.searchsorted(source, source)
    steps = pd.DataFrame(
        {
            "start": times[source] + within * step,
            "minutes": minutes[source] // counts[source],
            "value": energy[source] / counts[source],
            "part": rows["part"].to_numpy()[source],
        },
        rows.index[source],
    )
    idle = rows[:-1][still].assign(end=times[1:][still], minutes=step)
    steps = pd.concat([steps, nights.as_zeros(idle)[steps.columns]])
    return [
        Part(name, parts[number].file, steps[steps["part"] == number], _MWH)
        for number in sorted(steps["part"].unique())
    ]


def _judge_falls(times: Any, readings: Any, step: int) -> tuple[Any, Any]:
    """Which readings are wrong, and which are the first after a restart from 0."""
    count = len(readings)
    wrong, restarts = np.zeros(count, dtype=bool), np.zeros(count, dtype=bool)
    changes = np.flatnonzero(np.diff(readings)) + 1  # the readings that differ from the one before
    most = _most_per_minute(times, readings, changes)

    def plausible(energy: float, first: int, last: int) -> bool:
        return bool(0 <= energy <= most * max(times[last] - times[first], step))

    # A logger may write 0 until it first reaches the meter.
    if changes.size > 1 and readings[0] == 0:
        first = changes[0]
        wrong[:first] = not plausible(readings[first] / 20, first - 1, first)
    good = 0  # the latest reading that is trusted
    for at, after in zip(changes.tolist(), [*changes[1:].tolist(), count], strict=False):
        good = good if wrong[at - 1] and not wrong[good] else at - 1
        level, new = readings[good], readings[at]
        if after == count:  # no later reading differs from this one
            daily_total = level <= most * 1440
            continues = at + 1 < count and (daily_total or not plausible(new, good, at))
            wrong[at:] = new < level and not continues
        elif new >= level:  # wrong only if it is a leap that the next reading takes back
            leap = not plausible(new - level, good, at)
            wrong[at:after] = leap and level <= readings[after] < new and level > 0
        else:
            brief = times[after] - times[at] <= LONGEST_FILL
            leaps_back = not plausible(readings[after] - new, after - 1, after)
            returns = readings[after] >= level and (brief or leaps_back)
            wrong[at:after] = returns or (brief and readings[after] < new)
        restarts[at] = new < level and not wrong[at] and plausible(new, good, at)
    return wrong, restarts


def _most_per_minute(times: Any, readings: Any, changes: Any) -> float:
    """The most energy a minute that is plausible: twice the register's high rises.

    A rise next to a fall may be part of a fault, so it counts only if there are no others.
    """
    rises = readings[changes] - readings[changes - 1]
    rates = rises / np.maximum(times[changes] - times[changes - 1], 1)
    falls = np.concatenate([[readings[0] == 0], rises < 0, [False]])  # a first 0 may be one too
    for usable in ((rises > 0) & ~falls[:-2] & ~falls[2:], rises > 0):
        if usable.any():
            return 2 * float(np.quantile(rates[usable], 0.99, method="higher"))
    return 0.0
