"""Solar output that peaks at night, which is the sign of a wrong time zone."""

import numpy as np
import pandas as pd

from rps_io.series import GENERATION, SOLAR_SERIES, Meaning
from rps_io.table.extract import Piece
from rps_io.timestamps.daylight_saving import to_index

_DAWN, _DUSK = 6, 18  # hours on the local clock
_DAY = 24 * 60


def doubts(pieces: list[Piece], timezone: str, only_solar: bool) -> list[str]:
    """A note on each solar series whose highest mean hour is in the night of `timezone`.

    If `only_solar`, all generation is solar. Other generation counts as solar if, over a week or
    more, it is idle at some hour of every day.
    """
    sources: dict[tuple[str, str], list[Piece]] = {}
    for piece in pieces:
        if piece.meaning.series in GENERATION:
            sources.setdefault((piece.meaning.series, piece.meaning.kind), []).append(piece)
    notes = []
    for own in sources.values():
        start = np.concatenate([piece.start for piece in own])
        values = pd.Series(np.concatenate([piece.values for piece in own]))
        means = values.groupby(to_index(start, timezone).hour).mean()
        hour, whole_day = means.index[int(means.argmax())], np.ptp(start) + own[0].minutes >= _DAY
        idle_daily = len(means) < 24 or means.min() <= 0.01 * means.max()
        a_week = len(np.unique(start // _DAY)) >= 7
        solar = only_solar or _is_solar(own[0].meaning) or (idle_daily and a_week)
        if solar and whole_day and means.max() > 0 and not _DAWN <= hour < _DUSK:
            notes.append(
                f"{own[0].file}, column {own[0].label!r}: it seems to be solar output, but is "
                f"highest at {hour:02}:00 in {timezone}, at night. The time zone is the likely "
                "cause. Check the site's, and give the one that the file uses, such as UTC, as "
                "the series' own `timezone` in a sources.yaml."
            )
    return notes


def _is_solar(meaning: Meaning) -> bool:
    return meaning.kind == "solar" or meaning.series in SOLAR_SERIES
