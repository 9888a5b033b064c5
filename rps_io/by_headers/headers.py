"""What a column holds, told from the words of its header."""

import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from rps_io import zones
from rps_io.decoding import units
from rps_io.decoding.patterns import PATTERNS, find, says
from rps_io.decoding.sheets import Sheet, words
from rps_io.errors import DataError
from rps_io.series import SERIES, Meaning

ROLES = (*SERIES, "time", "ignore")

# Whom to credit, told from a header or from the name that `rps download` gives a file.
PUBLISHERS = {
    "Open Power System Data": r"^utc timestamp$",
    "Bundesnetzagentur | SMARD.de (CC BY 4.0)": PATTERNS["smard"] + r"|^smard ",
    "ENTSO-E Transparency Platform": r"^mtu|\b(bzn|cta|cty)\||actual aggregated|^entsoe |map ?code",
}
KINDS = ("offshore", "onshore", "solar", "wind")
_ASIDE = re.compile(r"\b(incl|excl|with)\w*\.? (grid )?\w+|\d+ ?min\b")  # "incl. losses", "15 min"


def publisher(sheet: Sheet) -> str:
    """Who published the sheet, or "" if its layout does not tell."""
    texts = [words(text) for text in (PurePath(sheet.name).name, *sheet.headers)]
    return next(
        (who for who, mark in PUBLISHERS.items() if any(re.search(mark, t) for t in texts)), ""
    )


def user_roles(columns: Mapping[Any, Any] | None) -> dict[str, str]:
    """`columns=` as {header: role}. It may be written either way round."""
    if not isinstance(columns, Mapping | None):
        raise DataError("columns must map headers to series, such as {'Last': 'demand'}.")
    roles = {}
    for key, value in (columns or {}).items():
        if value in ROLES:
            roles[words(key)] = value
        elif key in ROLES:
            roles |= {
                words(h): key for h in (value if isinstance(value, list | tuple) else [value])
            }
        else:
            raise DataError(f"columns maps {key!r} to {value!r}. Use one of {', '.join(ROLES)}.")
    return roles


def meaning(header: str, sheet: Sheet, role: str | None) -> Meaning | None:
    """What the column holds, or None if it is not wanted. `role` is the user's word for it."""
    kind = next((kind for kind in KINDS if says(header, kind)), "")
    smard, name = find(sheet, "smard") is not None, PurePath(sheet.name).name
    future_fleet = says(header, "future fleet") and find(sheet, "current fleet") is not None
    if role:
        series = role if role in SERIES else None
    elif is_unwanted(header) or (kind and (says(header, "drawn") or future_fleet)):
        series = None
    elif says(header, "price"):
        other_market = re.search("intra ?day|imbalance", words(name))
        series = None if other_market and not says(header, "forecast") else "price"
    elif kind or says(header, "typeless"):
        kind = kind or _kind_in_name(header, sheet)
        known = timing(header) or _timing_of_file(sheet, smard)
        if not known and kind != "solar":
            raise sheet.error(
                f"nothing says whether {header!r} is a forecast or actual. Name it: "
                f"columns={{{header!r}: 'renewable_forecast'}}, or 'renewable_actual' or 'ignore'. "
                "Or put 'forecast' or 'actual' in the file's name."
            )
        series = f"renewable_{known}" if known in ("forecast", "actual") else None
    elif says(header, "demand"):
        by_file = smard or re.search(
            "(load|demand) forecast|forecast(ed)? (load|demand)", words(name)
        )
        known = timing(header) or (_timing_of_file(sheet, smard) if by_file else None)
        series = "demand" if known in (None, "actual") else None
    else:
        series = None
    if series is None:
        return None

    zone = _zone(header, sheet, series, smard and not role)
    kind = (kind or "wind") if series.startswith("renewable") else ""
    if unit := units.read(header, series):
        return Meaning(series, kind, zone, unit, bool(role))
    if role:
        raise sheet.error(
            f"the unit of {header!r} is not understood. Convert the column, and end its header "
            "in a unit such as [MW], [kWh], [EUR/MWh] or [ct/kWh]."
        )
    return None


def resembles(header: str, present: set[str]) -> str | None:
    """The series that a header may stand for, among those that are not `present`."""
    if says(header, "not a quantity") or says(header, "drawn"):
        return None
    if says(header, "price") or says(header, "maybe price") or says(header, "retail"):
        series = "price"
    elif any(says(header, pattern) for pattern in (*KINDS, "maybe generation")):
        wind = says(header, "wind") and timing(header)
        if not wind and any(name.startswith("renewable") for name in present):
            return None
        series = f"renewable_{timing(header) or 'actual'}"
    elif says(header, "demand") or says(header, "maybe demand"):
        series = "demand"
    else:
        return None
    return None if series in present else series


def is_unwanted(header: str) -> bool:
    """Whether a header rules its column out, whatever other words it has."""
    return says(header, "unwanted") or says(_ASIDE.sub("", words(header)), "other")


def is_plain(header: str) -> bool:
    """Whether a header names a price or demand itself, as "site load" does and "load step" not."""
    text = re.sub(r"[(\[].*|\b(in|of|at|for) .*", "", _ASIDE.sub("", words(header)))
    for pattern in ("forecast", "actual"):
        text = re.sub(PATTERNS[pattern], "", text)
    after = re.split(f"{PATTERNS['price']}|{PATTERNS['demand']}", text)[-1]
    return all(
        re.fullmatch(f"{PATTERNS['harmless']}|{units.CODES}", word)
        or zones.by_name(word)
        or zones.local_timezone(word.upper())
        for word in re.findall(r"\w+", after)
    )


def timing(text: str) -> str | None:
    """Which of "forecast" and "actual" a header or a file's name says, if just one."""
    found = [word for word in ("forecast", "actual") if says(text, word)]
    return found[0] if len(found) == 1 else None


def _timing_of_file(sheet: Sheet, smard: bool) -> str | None:
    name = PurePath(sheet.name).name
    if re.search("intra ?day", words(name)):
        return "intraday"
    by_name, by_columns = timing(name), None
    if smard:
        shown = (t for t in ("actual", "forecast") if find(sheet, f"smard {t}") is not None)
        by_columns = next(shown, None)
    if by_name == "forecast" and by_columns == "actual":
        raise sheet.error("its name says forecast, but its columns are SMARD's actuals. Rename it.")
    return by_name or by_columns


def _kind_in_name(header: str, sheet: Sheet) -> str:
    name = re.sub(r"wind (and )?solar", "", words(PurePath(sheet.name).name))
    kinds = [kind for kind in KINDS[:3] if says(name, kind)]
    if len(kinds) != 1:
        raise sheet.error(
            f"nothing says what {header!r} measures. Put one of ONSHORE, OFFSHORE or SOLAR in the "
            "file's name, as the export had it, or name the column with columns=."
        )
    return kinds[0]


def _zone(header: str, sheet: Sheet, series: str, smard: bool) -> str | None:
    area = r"\b(?:bzn|cta|cty|mba|sca) ?\|(.+)$"
    alone = (re.match(area, other, re.I) for other in sheet.headers)
    if tagged := re.search(area, header, re.I) or next(filter(None, alone), None):
        return zones.canonical(tagged[1])
    opsd = re.match(r"(.+?) (load|price|wind|solar) .*(actual|forecast|day ahead)", words(header))
    country = re.match(r"(.+?) ?\[", header)
    # "... - Germany (DE)", and "price_DE" or "DK1 load", where capitals mark the code.
    bracketed = re.search(r"\(([a-z]{2}(\d|-[a-z-]+)?)\)$", header, re.I)
    code = r"([A-Z]{2}(?:[_-]?\d|[_-]LU)?)"
    affixed = re.match(rf"{code}[ _].*[a-z]", header) or re.match(
        rf".*[a-z][ _]{code}( ?\[|$)", header
    )
    for prefix in (opsd, country if series == "price" else None, bracketed, affixed):
        if prefix and zones.local_timezone(zone := zones.canonical(prefix[1])):
            return zone
    if smard:  # its volumes are German and do not say so; its prices always name their zone
        return zones.canonical(country[1]) if series == "price" and country else "DE"
    return None
