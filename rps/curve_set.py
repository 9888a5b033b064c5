"""The curves of many days and targets, and their file format."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from rps.curve import Curve
from rps.errors import DataError
from rps_io.files import write_whole

Key = tuple[Any, float]
_COLUMNS = ["day", "alpha", "points", "beta", "cost", "flat", "infeasible"]


class _ByTarget(dict[Key, Any]):
    """A dict in which 0.3 also finds 0.30000000000000004, as `np.arange` spells it."""

    @cached_property
    def _spellings(self) -> dict[Any, float]:
        return {round(alpha, 12): alpha for alpha in {alpha for _, alpha in self}}

    def _stored(self, key: Any) -> Any:
        if super().__contains__(key) or not isinstance(key, tuple) or len(key) != 2:
            return key
        day, alpha = key
        close = round(float(alpha), 12) if isinstance(alpha, Real) else None
        return day, self._spellings.get(close, alpha)

    def __getitem__(self, key: Key) -> Any:
        return super().__getitem__(self._stored(key))

    def __contains__(self, key: object) -> bool:
        return super().__contains__(self._stored(key))

    def get(self, key: Key, default: Any = None) -> Any:
        return super().get(self._stored(key), default)


@dataclass(frozen=True, eq=False, repr=False)
class Curves(Mapping[Key, Curve]):
    """A mapping from (day, α) to its `Curve`.

    Attributes:
        infeasible: For each (day, α) that has no curve, the reason.
    """

    _curves: dict[Key, Curve]
    infeasible: dict[Key, str]

    def __post_init__(self) -> None:
        for name in ("_curves", "infeasible"):
            object.__setattr__(self, name, _ByTarget(getattr(self, name)))

    def __getitem__(self, key: Key) -> Curve:
        if key not in self._curves and key in self.infeasible:
            raise KeyError(f"{key} has no curve: {self.infeasible[key]}")
        return self._curves[key]

    def __iter__(self) -> Iterator[Key]:
        return iter(self._curves)

    def __len__(self) -> int:
        return len(self._curves)

    def __repr__(self) -> str:
        return f"<Curves: {len(self)} curves, {len(self.infeasible)} infeasible>"

    def to_frame(self) -> pd.DataFrame:
        """A tidy table: one row a point (MWh, currency), and one for each infeasible pair.

        It has a column `gap` only if some curve has one.
        """
        rows: list[tuple[Any, ...]] = [
            (*key, curve.beta.size, beta, cost, curve.flat, "", curve.gap)
            for key, curve in self.items()
            for beta, cost in zip(curve.beta, curve.cost, strict=True)
        ]
        rows += [(*key, 0, np.nan, np.nan, False, why, 0.0) for key, why in self.infeasible.items()]
        table = pd.DataFrame(rows, columns=[*_COLUMNS, "gap"])
        return table if table["gap"].any() else table[_COLUMNS]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write `to_frame` as CSV, at full precision, for `rps.load_curves`."""
        for day, _ in [*self, *self.infeasible]:
            if _respelt(str(day)) or _day(str(day)) != day:
                raise ValueError(
                    f"The key {day!r} would not read back as itself. Key the horizons by "
                    "datetime.date, by integer, or by text that looks like neither."
                )
        write_whole(path, self.to_frame().to_csv(index=False, lineterminator="\n"))


def load_curves(path: str | os.PathLike[str]) -> Curves:
    """Read what `Curves.save` wrote, exactly."""
    curves, infeasible = {}, {}
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        if missing := [name for name in _COLUMNS if name not in table]:
            raise ValueError(f"it has no column {missing[0]!r}")
        for (day, alpha), rows in table.groupby(["day", "alpha"], sort=False):
            key = (_day(str(day)), float(str(alpha)))
            if why := rows["infeasible"].iloc[0]:
                infeasible[key] = why
            else:
                curves[key] = _curve(rows)
    except ValueError as error:
        raise DataError(
            f"{path} is not a whole table of curves: {error}. Write it again with Curves.save."
        ) from None
    return Curves(curves, infeasible)


def _curve(rows: pd.DataFrame) -> Curve:
    beta, cost = np.array(sorted(rows[["beta", "cost"]].to_numpy().astype(float).tolist())).T
    flat = set(rows["flat"].str.lower())
    whole = set(rows["points"]) == {str(len(rows))} and flat in ({"true"}, {"false"})
    gap, *other_gaps = {*map(float, rows.get("gap", [0]))}
    sound = np.isfinite([beta, cost]).all() and (np.diff(beta) > 0).all() and 0 <= gap < np.inf
    if other_gaps or not (whole and sound and (np.diff(cost) <= 0).all()):
        raise ValueError(f"the curve that starts on line {rows.index[0] + 2} is cut or altered")
    return Curve(beta, cost, flat == {"true"}, gap)


def _respelt(text: str) -> bool:
    """Whether the text is a date as a spreadsheet would write it back."""
    return bool(re.fullmatch(r"(?!\d{4}-\d\d-\d\d)\d{1,4}([./ -])\w{1,9}\1\d{2,4}", text))


def _day(text: str) -> Any:
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        return date.fromisoformat(text)
    if _respelt(text):
        raise ValueError(f"the day {text!r} is not written as 2024-02-01")
    return int(text) if re.fullmatch(r"-?\d+", text) else text
