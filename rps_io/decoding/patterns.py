"""The words in headers that tell what a column is."""

import re

from rps_io.decoding.sheets import Sheet, words

# Every pattern is searched for in lower-case text in which words are parted by one blank.
PATTERNS = {
    # Columns that are never wanted, though other words in them may match.
    "unwanted": r"intra ?day|current|capacity|installed|profile|residual|pump|imbalance|curtail"
    r"|(week|month|year) ahead|anrainer|neighbo|(and|und) (wind|solar)|other|sonstige|error"
    r"|speed|direction|share|factor|radia|%|m/s|co2|carbon|emission|^is |\bnet load"
    r"|^price ?area$",
    # Another price or load than the one wanted, or a remark on it.
    "other": r"congestion|\bloss|\b(gas|oil|coal|fuel|heat(ing)?|cooling|thermal|reactive|reserves?"
    r"|regulation|ancillary|[am]?frr|fcr|strike|shadow|min|max|minimum|maximum|cumulative|std"
    r"|delta|diff(erence)?|spread|number of)\b|\b(peak|water) (price|load|demand|consumption)"
    r"|^(?=.*(price|/ ?[km]wh)).*\b(export|feed in|sell)"
    r"|(price|preis|load|demand|wind|renewable) ?(type?|version|code|id|flag|status|quality|class"
    r"|category|rank|count|index|ratio|pct|percent|change|cap|floor|limit|adder|shed(ding)?"
    r"|response|charge|cost|reduction|(zone|area|node)$)\b",
    # What may follow "price" or "load" and leave it one. Units, zones and timing may too.
    "harmless": r"total|value|data|net|gross|avg|average|mean|hourly|spot|da|dam|electric(ity)?"
    r"|power|energy|site|grid|system|entsoe|transparency|statistics|tso|\w{1,2}|\d+",
    # Not enough to read a column by, but enough to doubt its neighbour.
    "maybe price": r"\b(lb?mp|rrp|smp|prc|tariff)\b",
    "maybe any": r"^(values?|wert|quantity|amount|[kmg]wh?)\b",
    # What is measured.
    "price": r"price|preis|/ ?[km]wh",
    "offshore": r"off ?shore",
    "onshore": r"on ?shore",
    "solar": r"solar|photovolta|\bpv\b",
    "wind": r"wind\b|renewable",
    "demand": r"\bload(\b|kw)|demand|netzlast|verbrauch|^consumption",
    "drawn": r"actual consumption",  # by the plants of a production type
    # When it was known.
    "forecast": r"forecast|\b(fore|fcst|fc)\b|predict|day ?ahead|prognos|\(d\)",
    "actual": r"actual|aggregated|realisiert|reali[sz]ed|measured|observed",
    # ENTSO-E's 2025 layout, where the type is in the file's name.
    "typeless": r"^(day ahead|actual) ?\(mw\)$",
    # SMARD, whose files for forecasts and actuals differ only in their other columns.
    "smard": r"resolutions|aufl.{1,2}sungen|^(datum von|anfang)$|^(grid load|netzlast) ?\[mwh",
    "smard actual": r"biomass|pump",
    "smard forecast": r"(and|und) wind|residual",
    # Columns that describe a row.
    "zone": r"^((price ?)?area|(bidding ?)?zone|country( code)?"
    r"|(area )?map ?code|area ?(display ?)?name)$",
    "type": r"^production ?type$",
    "auction": r"^sequence$",
    "contract": r"^contract ?type$",
    "unit": r"^(units?|einheit)$",
    "currency": r"^(currency|w.{1,2}hrung)$",
    "resolution": r"^resolution ?code$",
    "time": r"time|date|datum|zeit|^mtu|stamp|^start",
    "start": r"start|begin|anfang|\b(from|von|hb)\b",
    "end": r"\b(bis|to|until|till?|thru|through|stop|he|tot|fin|fine|fim|final|hasta|koniec)\b"
    r"|(\b|interval+|hour|hr|period|time|date|step|zeit|stunden|utc|gmt|local)"
    r"(end|eind|slut|stop|finish|clos(e|ing))(?!esa|erg)",
    "settled": r"^settlement ?date",  # with a time of day, it is the end of the step
    "stamps end": r"(hour|interval|period|step) end|end of (\w+ )?(hour|interval|period|step)",
    "not a time": r"update|created|posted|issued|intra ?day|publi",
}


def says(text: str, pattern: str) -> bool:
    """Whether a header or a file's name matches one of `PATTERNS`."""
    return bool(re.search(PATTERNS[pattern], words(text)))


def find(sheet: Sheet, pattern: str) -> int | None:
    """The position of the first column whose header matches."""
    return next((i for i, header in enumerate(sheet.headers) if says(header, pattern)), None)
