"""The words in headers that tell what a column is."""

import re

from rps_io.decoding.sheets import Sheet, words

# Words that headers join to others with no blank, as in "windspeed" and "totalload".
_JOINED = (
    "wind|solar|pv|load|last|demand|price|power|energy|output|gen|generation|production|capacity"
    "|factor|speed|installed|forecast|fc|actual|total|net|onshore|offshore|farm|park|plant|avg|mean"
    "|max|min|value|date|time|stamp|local|start|end|utc|[kmg]wh?|ms|eur|usd|gbp|strom|anlage"
    "|energie|leistung|ertrag|erzeugung|einspeisung|prognose"
)
_START, _END = rf"(?<![a-z])(?:{_JOINED})*", rf"s?(?=(?:{_JOINED})*(?![a-z]))"


def _word(choices: str) -> str:
    """A pattern for whole words: "factor" is in "loadfactor", but not in "factory load"."""
    return f"{_START}(?:{choices}){_END}"


# Every pattern is searched for in lower-case text in which words are parted by one blank.
PATTERNS = {
    # Columns that are never wanted, though other words in them may match.
    "unwanted": _word(
        r"intra ?day|(?<!national )current"  # ENTSO-E's latest forecast, but not today's fleet
        r"|capacit(?:y|ies)|installed|profile|residual|pump(?:ed|ing)?|imbalance"
        r"|curtail(?:ed|ment|ing)?|(?:week|month|year) ahead|neighbou?r(?:ing)?|other|error|speed"
        r"|direction|share|factor|(?:ir)?radia(?:tion|nce)|carbon|emission|non ?renewable"
    )
    + r"|anrainer|pumpspeicher|\bsonstige|\b(and|und) (wind|solar)|%|m/s|co2|^is |\bnet load"
    r"|^price ?area$|(eigen|gas|wasser|wärme)verbrauch",
    # Another price or load than the one wanted, or a remark on it.
    "other": r"congestion|\bloss(es)?(?![a-z])|\b(gas|oil|coal|fuel|heat(ing)?|cooling|thermal"
    r"|reactive|reserves?"
    r"|regulation|ancillary|[am]?frr|fcr|strike|shadow|min|max|minimum|maximum|cumulative|std"
    r"|delta|diff(erence)?|spread|number of)\b|\b(peak|water) (price|load|demand|consumption)"
    r"|^(?=.*(price|/ ?[km]wh)).*\b(export(s|ed)?|feed in|sell(ing)?)(price|\b)"
    r"|(price|preis|load|demand|wind|renewable) ?(type?|version|code|id|flag|status|quality|class"
    r"|category|rank|count|index|ratio|pct|percent|change|cap|floor|limit|adder|shed(ding)?"
    r"|response|charge|cost|reduction|(zone|area|node)$)\b",
    # What may follow "price" or "load" and leave it one. Units, zones and timing may too.
    "harmless": r"total|value|data|net|gross|avg|average|mean|hourly|spot|da|dam|electric(ity)?"
    r"|power|energy|site|grid|system|entsoe|transparency|statistics|tso|\w{1,2}|\d+",
    # Not enough to read a column by, but enough to doubt its neighbour.
    "maybe price": r"\b(lb?mp|rrp|smp|prc|tariff)\b",
    "retail": _word("tariff?|rate|retail|arbeitspreis"),
    "maybe demand": _word("usage|consumption|consumed|import|imported|bezug|lastgang"),
    "maybe generation": _word("generation|production|yield|inverter|erzeugung|ertrag"),
    "not a quantity": _word("speed|direction|factor|(?:ir)?radia(?:tion|nce)") + "|%|m/s",
    "maybe any": r"^(values?|wert|quantity|amount|[kmg]wh?)\b",
    # What is measured.
    "price": rf"(?<!\bca)(?:price|preise?)(?:da|dam|rt|ahead)?{_END}|/ ?[km]wh",
    "offshore": _word("off ?shore"),
    "onshore": _word("on ?shore"),
    "solar": _word("solar") + r"|photovolta|\bpv\b",
    "wind": rf"{_START}wind\b|" + _word("renewable"),
    "demand": rf"\bload(\b|kw)|demand{_END}|netzlast|verbrauch|^consumption",
    "drawn": r"actual consumption",  # by the plants of a production type
    "total": r"^(national|country|total)$",  # of the columns beside it
    # Which fleet, where capacity factors are simulated for several.
    "current fleet": r"\bcurrent$",
    "future fleet": r"future$",
    # When it was known.
    "forecast": r"forecast|\b(fore|fcst|fc)\b|(?<!un)predict|day ?ahead|prognos|\(d\)",
    "actual": _word(r"actual|aggregated|realisiert\w*|reali[sz]ed|measured|observed"),
    # ENTSO-E's 2025 layout, where the type is in the file's name.
    "typeless": r"^(day ahead|actual) ?\(mw\)$",
    # SMARD, whose files for forecasts and actuals differ only in their other columns.
    "smard": r"resolutions|aufl.{1,2}sungen|^(datum von|anfang)$|^(grid load|netzlast) ?\[mwh",
    "smard actual": r"biomass|pump",
    "smard forecast": r"\b(and|und) wind|residual",
    # Columns that describe a row.
    "zone": r"^((price ?)?area|(bidding ?)?zone|country( code)?"
    r"|(area )?map ?code|area ?(display ?)?name)$",
    "type": r"^production ?type$",
    "auction": r"^sequence$",
    "contract": r"^contract ?type$",
    "unit": r"^(units?|einheit)$",
    "currency": r"^(currency|w.{1,2}hrung)$",
    "resolution": r"^resolution ?code$",
    "time": r"(?<!life)(?<!run)(?<!up)(?<!down)time|(?<!up)(?<!vali)date|datum|zeit|^mtu|stamp"
    r"|^start",
    "utc": rf"(?:utc|gmt){_END}",
    "start": r"(?<!re)start|begin|anfang|\b(from|von|hb)\b",
    "end": r"\b(bis|to|until|till?|thru|through|stop|he|tot|fin|fine|fim|final|hasta|koniec)\b"
    r"|(\b|interval+|hour|hr|period|time|date|step|zeit|stunden|utc|gmt|local)"
    r"(end|eind|slut|stop|finish|clos(e|ing))(?!esa|erg)",
    "settled": r"^settlement ?date",  # with a time of day, it is the end of the step
    "stamps end": r"(hour|interval|period|step) end|end of (\w+ )?(hour|interval|period|step)",
    "not a time": r"update|created|(?<!com)posted|issued|intra ?day|(?<!re)publi",
}


def says(text: str, pattern: str) -> bool:
    """Whether a header or a file's name matches one of `PATTERNS`."""
    return bool(re.search(PATTERNS[pattern], words(text)))


def find(sheet: Sheet, pattern: str) -> int | None:
    """The position of the first column whose header matches."""
    return next((i for i, header in enumerate(sheet.headers) if says(header, pattern)), None)
