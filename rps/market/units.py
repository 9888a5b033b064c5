"""The unit that a header states. One that is stated and not understood is None, never a guess."""

import re

_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_POWER = re.compile(
    r"(?:(?P<long>kilo|mega|giga) ?watts?|(?:\b|(?=kw))(?P<short>[kmgt])w"
    r"|\bwatts?|[(\[] ?w| w(?=h))"
    r"(?P<energy>h| ?hours?)?(?:el?)?\b(?P<hourly> ?/ ?h\b)?"
)
_UNKNOWN = re.compile(r"\[.+\]|\b([km]va|p\.?u|km/h|[mg]j)\b| w$")  # "W" may be watts or west
_CODES = "eur|gbp|usd|chf|dkk|nok|sek|pln|czk|huf|ron|bgn|uah|try|aud|cad|nzd|jpy|cny|inr|brl"
_SYMBOLS = {"€": "EUR", "£": "GBP", "$": "USD", "euro": "EUR"}
# Hundredths, and the currency that each implies where the header names none.
_HUNDREDTHS = {
    r"(euro? ?|€ ?)?(ct|cents?|snt)|c ?€|€ ?c|c ?eur": "EUR",
    r"p|pence|gbx": "GBP",
    r"öre": "SEK",
    r"rp|rappen": "CHF",
    r"gr": "PLN",
    r"c|¢|[øo]re": None,
}


def power(text: str) -> tuple[float, bool] | None:
    """For a header in lower case: the factor to MW or MWh, and whether it is energy a step."""
    unit = _POWER.search(text)
    if not unit:
        return None if _UNKNOWN.search(text) else (1.0, False)
    prefix = (unit["long"] or unit["short"] or "")[:1]
    return _PREFIXES[prefix], bool(unit["energy"] and not unit["hourly"])


def price(text: str) -> tuple[float, str | None] | None:
    """For a header in lower case: the factor to currency per MWh, and the currency if stated."""
    factor = 1000.0 if re.search(r"kwh\b", text) else 0.001 if re.search(r"gwh\b", text) else 1.0
    named = re.search(rf"[€£$]|\b(?:{_CODES}|euro)\b", text)
    currency = _SYMBOLS.get(named[0], named[0].upper()) if named else None
    for words, implied in _HUNDREDTHS.items():
        if re.search(
            rf"(?<![^\W\d])({words})\.?( ?[(\[]?[€£$]?[)\]]? ?(/|per |pro )? ?[km]wh|[)\]])", text
        ):
            return factor / 100, currency or implied
    other = re.search(r"[\[(] ?([a-z][a-z\d]*) ?/", text)
    if other and not currency:
        if len(other[1]) == 3:
            return factor, other[1].upper()
        if factor > 1 and other[1] not in ("currency", "kr"):  # it may well be a hundredth
            return None
    return factor, currency
