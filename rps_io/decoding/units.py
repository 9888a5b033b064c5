"""The unit of a column, from its header, a column of units or a comment. It is never guessed."""

import re
from dataclasses import dataclass, replace

import pandas as pd

from rps_io.decoding.sheets import Sheet, words

_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_POWER = re.compile(
    r"(?:(?P<long>kilo|mega|giga|tera) ?watts?|(?:(?<![a-z])|(?=kw))(?P<short>[kmgt])w"
    r"|\bwatts?|(?<=[(\[/])w|(?<=[(\[/] )w|\bw(?=[·⋅*.]?h))"
    r"(?P<energy> ?[·⋅•*×.]? ?(?:h|hrs?|hours?|stunden?))?(?:el?|ac|dc|avg)?\b"
    r"(?P<hourly> ?(?:/|per) ?(?:h|hr|hour)\b)?"
)
_STEP = re.compile(r"(/|per|pro)? ?(\d+ ?min\w*|\b(step|interval|period|half hour|hh)\b)")
_SCALED = re.compile(
    r"\b(thousands?|millions?|billions?|hundreds?|tsd|mio|mills?|milli\w*|[kmt](eur|usd|gbp))\b"
    r"|\b[km][€£$]|[x×*] ?10|10 ?\^|\b1e\d|\b1?[,.']?000s?\b|\b10+ ?[kmg]?w|[万千]"
)
_OTHER = re.compile(
    r"\b([km]?va(r?h|r)?|p\.?u|km/h|[kmgt]j|[kmg]w\w+|(k|mm)?btu|therms?|kcal|hp|amps?|m[3³])\b"
)
_BRACKETS = re.compile(r"[\[(]([^\[\]()]*)[\])]")
CODES = (
    "eur|gbp|usd|chf|dkk|nok|sek|pln|czk|huf|ron|bgn|uah|try|aud|cad|nzd|jpy|cny|inr|brl|mxn|zar"
    "|sgd|hkd|krw|clp|isk|rsd|hrk|rub|php"
)
# How money is written: its currency, and its share of that. A currency that is no code of three
# letters is a sign that several share.
_MONEY: dict[str, tuple[str | None, float]] = {
    r"us ?(¢|c|cents?)": ("USD", 0.01),
    r"(euro? ?|€ ?)(ct|c|cents?)|c ?€|c ?eur|snt": ("EUR", 0.01),
    r"p|pence|gbx": ("GBP", 0.01),
    r"öre": ("SEK", 0.01),
    r"rp|rappen": ("CHF", 0.01),
    r"gr": ("PLN", 0.01),
    r"¢|[øo]re": ("¢ or øre", 0.01),
    r"c|ct|cents?": (None, 0.01),
    r"(c|ca|can|cdn) ?\$|\$ ?(ca|can|cdn)|canadian dollars?": ("CAD", 1),
    r"(a|au) ?\$|\$ ?au?|australian dollars?": ("AUD", 1),
    r"nz ?\$|\$ ?nz": ("NZD", 1),
    r"us ?\$|\$ ?us|us dollars?": ("USD", 1),
    r"r\$": ("BRL", 1),
    r"\$|dollars?": ("$", 1),
    r"€|euros?": ("EUR", 1),
    r"£|pounds?": ("GBP", 1),
    r"kr|¥": ("kr or ¥", 1),
    r"zł": ("PLN", 1),
    r"kč": ("CZK", 1),
    r"currency": (None, 1),
}
_ANY_MONEY = "|".join([*sorted(_MONEY, key=lambda p: "\\$|dol" in p or p[:2] == "c|"), CODES])
_MENTION = re.compile(
    r"(?<![a-z])(?:(?:(?:[a-zøö]{1,5} ?)?[€£$¢¥]|[a-zøö]+) ?(?:/|per ) ?)?"
    r"(?:(?:kilo|mega|giga)?watts?(?: ?hours?)?|[kmg]w(?:[·. ]?hr?)?|wh|(?<=in )w)\b(?:/\w+)?"
)
_UNIT_HEADER = r"(.* )?(units?|uom|einheit|eenheid|enhet|enhed|unit[éà]|unidad)( of measure\w*)?"


@dataclass(frozen=True)
class Unit:
    """The `factor` to MW, to MWh if `per_step`, or to `currency` per MWh."""

    factor: float = 1.0
    per_step: bool = False
    currency: str | None = None
    stated: bool = False


def read(text: str, series: str) -> Unit | None:
    """The unit in a header. One that is stated and not understood in full is None."""
    lower = re.sub(r"\bk wh?\b", lambda m: m[0].replace(" ", ""), words(text.replace("GBp", "gbx")))
    if _SCALED.search(lower):
        return None
    return _price(text, lower) if series == "price" else _power(lower)


def alone(text: str, series: str) -> Unit | None:
    """The unit in a text that holds nothing else."""
    unit = read(f"[{text.strip('[]() ')}]", series)
    return unit if unit and unit.stated else None


def _scale(found: re.Match[str]) -> float:
    return _PREFIXES[(found["long"] or found["short"] or "")[:1]]


def _power(text: str) -> Unit | None:
    text = _STEP.sub("", text)
    bracket = next((m[0] for m in _BRACKETS.finditer(text) if _POWER.search(m[0])), "")
    found = [*_POWER.finditer(bracket or text)]
    if not found:  # a last "W" may be watts or west
        strange = re.search(r"\[.+\]|\((\w|.*[^\0-\u024f].*|\w+/\w)\)| w$", text)
        return None if strange or _OTHER.search(text) else Unit()
    stated = {Unit(_scale(m), bool(m["energy"] and not m["hourly"]), None, True) for m in found}
    ratio = re.match(r" ?(/|per\b)", (bracket or text)[found[-1].end() :])
    plain = re.fullmatch(r"[a-z ,.;]*", _POWER.sub("", bracket)[1:-1])
    return stated.pop() if len(stated) == 1 and plain and not ratio else None


def _price(raw: str, text: str) -> Unit | None:
    per = [*_POWER.finditer(text)]
    if len({_scale(found) for found in per}) > 1 or (not per and _OTHER.search(text)):
        return None
    factor, rest = 1.0, text
    if per:
        factor, rest = 1 / _scale(per[-1]), text[: per[-1].start()]
        hourly = per[-1]["energy"] or per[-1]["hourly"] or factor == 1
        if not hourly or re.match(r" ?(/|per\b|(day|month|mo|year|yr)\b)", text[per[-1].end() :]):
            return None
    elif re.search(rf"([€£$¢]|\b({CODES}|ct|euro)) ?(/|per\b)", text):
        return None
    # What stands right before the MWh, or alone in brackets, can only be the money.
    opened = re.search(r"[\[(](?:in )?([^\[\]()]*?) ?(/|per |pro )? ?$", rest) if per else None
    tokens = rf"(?<![^\W\d])(?:{_ANY_MONEY})(?![^\W\d])"
    if opened:
        sure = opened[1]
    elif per:
        last = re.search(rf"(?:{tokens}[ .()\[\]]*)+(?=(/|per |pro )? ?$)", rest)
        other = re.search(r"\bin (\S+) ?(?:/|per |pro )$|(\S+?) ?/ ?$", rest)
        sure = last[0] if last else other[other.lastindex or 0] if other else ""
        sure = re.sub(r".*(price|preis|prijs|cost|tariff?|rate|lb?mp).*", "", sure)
    else:
        inside = [*_BRACKETS.finditer(text)]
        sure = next((m[1] for m in inside if m[0][0] == "[" or re.fullmatch(tokens, m[1])), "")
    named = re.findall(rf"[a-z]*[€£$¢¥]|\b(?:{CODES}|euros?|cents?|ct|pence)\b", text)
    money = [m[0] for m in re.finditer(tokens, sure)] or named
    unknown = re.sub(rf"{tokens}|price|[ .,()\[\]]", "", sure)
    if len(unknown) == 3 and not money and re.search(rf"\b{re.escape(unknown.upper())}\b", raw):
        return Unit(factor, False, unknown.upper(), True)
    money += [word for word in named if re.fullmatch(CODES, word)]
    meant = [_money(word) for word in money]
    if unknown or None in meant:
        return None
    currencies = {m[0] for m in meant if m and m[0]}
    codes = {word.upper() for word in money if re.fullmatch(CODES, word)}
    currencies = codes or currencies
    if len(currencies) > 1:
        return None
    share = min((m[1] for m in meant if m), default=1)
    return Unit(factor * share, False, min(currencies, default=None), bool(per or share < 1))


def _money(word: str) -> tuple[str | None, float] | None:
    if re.fullmatch(CODES, word):
        return word.upper(), 1
    return next((meant for signs, meant in _MONEY.items() if re.fullmatch(signs, word)), None)


def of_column(
    sheet: Sheet, position: int, lines: pd.Index, series: str, unit: Unit, hints: list[str]
) -> Unit:
    """The header's `unit`, completed from a column of units, or else from the `hints` above it."""

    def refuse(problem: str, line: object = None, column: int = position) -> Exception:
        remedy = "Give the one that holds as `unit` in a sources.yaml (`rps clean --describe`)."
        return sheet.error(f"{problem} {remedy}", line, column)

    price = series == "price"
    for i, header in enumerate(sheet.headers):
        if i == position or _holds_no_units(sheet.cells[i], header):
            continue
        texts = sheet.cells.loc[lines, i].drop_duplicates()
        texts = texts[texts != ""][:20].map(lambda cell: f" {cell} ".strip())
        if texts.empty:
            continue
        first = words(texts.iloc[0]).strip("[]() ")
        titled = re.fullmatch(_UNIT_HEADER, words(header))
        if not (_MENTION.fullmatch(first) or (titled and (not titled[1] or _OTHER.match(first)))):
            continue
        if alone(first, "demand" if price else "price") and not alone(first, series):
            continue  # the unit of another series
        if price and _POWER.fullmatch(first):
            continue
        for line, text in texts.items():
            found = alone(text, series)
            if not found or (unit.stated and _amount(found) != _amount(unit)):
                raise refuse(f"the unit {text!r} is not understood, or not the only one.", line, i)
            if found.currency and unit.currency not in (None, "$", found.currency):
                raise refuse(f"the unit {text!r} is not in {unit.currency}.", line, i)
            unit = replace(found, currency=found.currency or unit.currency)
    if unit.stated:
        return unit

    text, name = words(" | ".join(hints)), re.escape(words(sheet.headers[position]))
    if price and not unit.currency:
        codes = re.findall(rf"\b(?:in|currency\W*) ?({CODES})\b", text)
        unit = replace(unit, currency=codes[0].upper() if len(set(codes)) == 1 else None)
    own = [m for m in _MENTION.finditer(text) if price == bool(re.search("/|per ", m[0][:-2]))]
    subject = rf"\b({name}s?|units?|values|einheit)( are)?( in |[\"': =(\[]+)$"
    sure = [m for m in own if re.search(subject, text[: m.start()])]
    found_units = {alone(m[0], series) for m in sure or own}
    if not found_units:
        return unit
    found = found_units.pop()
    if found_units or not found or not (sure or found.factor == 1):
        mentioned = ", ".join(sorted({m[0] for m in own}))
        raise refuse(f"its header has no unit, and the text around it mentions {mentioned}.")
    return replace(found, currency=unit.currency or found.currency)


def _holds_no_units(cells: pd.Series, header: str) -> bool:
    """A quick way to rule out most columns: the header is no unit's, and it starts with a digit."""
    starts_with_digit = len(cells) > 0 and re.match(r"-?\d", str(cells.iloc[0]))
    return bool(starts_with_digit) and not re.fullmatch(_UNIT_HEADER, words(header))


def _amount(unit: Unit) -> tuple[float, bool]:
    return unit.factor, unit.per_step
