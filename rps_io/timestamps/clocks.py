"""The time zone that a file states for its own times."""

import contextlib
import re

import numpy as np
import pandas as pd

from rps_io import zones
from rps_io.decoding.sheets import Sheet, words
from rps_io.errors import DataError
from rps_io.timestamps import parsing
from rps_io.timestamps.daylight_saving import passes, to_index

# ENTSO-E's "CET" follows summer time, and so do its other local clocks.
_CLOCKS = {
    "utc|gmt": "UTC",
    "ces?t|mes?z": "Europe/Brussels",
    "ees?t": "Europe/Helsinki",
    "wes?t|bst": "Europe/London",
}
# Other meanings of `parsing.OFFSETS`, and names for a clock that follows summer time.
_ALSO = {"cst": [480], "ist": [60, 120, 180], "ast": [180], "est": [600]}
_PREVAILING = {
    "ep?t|eastern": [-300, -240, 600, 660],
    "cp?t|central(?! euro)": [-360, -300, 570, 630],
    "mp?t|mountain": [-420, -360],
    "pp?t|pacific": [-480, -420],
}
# A line above the table that puts all its times in UTC. PVGIS always uses UTC, and does not say so.
_ALL_IN_UTC = re.compile(
    r"\b(time ?zone\W+|time(s|stamps?)? (are |is )?(given )?in )(utc|gmt)\b(?! ?[-+−/] ?\w)"
    r"|radiation database\W+pvgis",
    re.I,
)
NO_TAGS = pd.DataFrame(columns=["tag", "end_tag"])  # as `rows`, for times that cannot be read


def of_offsets(rows: pd.DataFrame) -> str | None:
    """A time zone that reproduces the rows' offsets."""
    offsets = rows["offset"].astype(np.int64)
    utc, wall = (to_index(rows["wall"] - ahead, "UTC") for ahead in (offsets, 0))
    known = [*_CLOCKS.values()]
    if offsets.nunique() > 1:
        known += ["Australia/Adelaide", "America/St_Johns"]
    fits = (z for z in known if utc.tz_convert(z).tz_localize(None).equals(wall.tz_localize(None)))
    part_hour = offsets.nunique() == 1 and offsets.iloc[0] % 60
    return zones.fixed_zone(offsets.iloc[0]) if part_hour else next(fits, None)


def stated(
    sheet: Sheet, columns: list[int], rows: pd.DataFrame, given: str | None, headers: bool = True
) -> str | None:
    """The time zone that the timestamps, their headers or the lines above them name, if any.

    An abbreviation such as EST names only an offset, so it is checked against the zone `given`.
    """
    text = " ".join(sheet.headers[i] for i in columns) if headers else ""
    if text and sheet.headers[columns[0]]:
        about = rf"\b{re.escape(sheet.headers[columns[0]])} in ([\w/+:-]+)"
        text = " ".join([text, *re.findall(about, " ".join(sheet.comments), re.I)])
    for name in re.findall(r"[A-Z][a-z]+(?:/[\w+-]+)+", text):
        with contextlib.suppress(DataError):
            return zones.checked_timezone(name)
    signed = text.lower().replace("−", "-").replace("–", "-")
    if fixed := re.search(
        r"(?:utc|gmt|\() ?([+-]) ?(\d\d??)(?::?(\d\d)|([.,]\d+))?\b(?![.,]\d)", signed
    ):
        part = int(fixed[3] or 0) + round(60 * float((fixed[4] or "0").replace(",", ".")))
        return zones.fixed_zone(int(f"{fixed[1]}1") * (60 * int(fixed[2]) + part))
    said = " ".join([words(text), *rows["tag"].unique(), *rows["end_tag"].unique()])
    clocks = [z for pattern, z in _CLOCKS.items() if re.search(rf"\b({pattern})\b(?! ?\+)", said)]
    if clocks:
        return clocks[-1]  # "GMT/BST" is London, not UTC

    names = [name for name in re.findall(r"\w+", said) if name in parsing.OFFSETS]
    allowed = [o for name in names for o in (parsing.OFFSETS[name], *_ALSO.get(name, ()))]
    for pattern, offsets in _PREVAILING.items():
        if name := re.search(rf"\b({pattern})\b", said):
            names, allowed = [*names, name[0]], allowed + offsets
    if headers and not names and not re.search("local|lokal", said):
        return "UTC" if any(map(_ALL_IN_UTC.search, sheet.comments)) else None
    if given and names:
        *both, skipped = passes(rows["wall"], given)
        fits = np.isin(rows["wall"].to_numpy() - both, allowed).any(axis=0) | skipped
        if not (fits := fits | rows["offset"].notna().to_numpy()).all():
            raise sheet.error(
                f"the file says {names[0].upper()}, but {given} has another offset from UTC on "
                "that date. Give the time zone that the file really uses (a fixed UTC+10 is "
                "'Etc/GMT-10') as timezone=, or as the series' own `timezone` in a sources.yaml "
                "(`rps clean FOLDER --describe`).",
                rows.index[fits.argmin()],
                columns[0],
            )
    return None
