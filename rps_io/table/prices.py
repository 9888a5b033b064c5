"""The currency of the prices, and whether they are per MWh."""

import numpy as np
import pandas as pd

from rps_io.decoding import numbers, units
from rps_io.decoding.patterns import find, says
from rps_io.decoding.sheets import DESCRIBE, Sheet
from rps_io.errors import DataError
from rps_io.table.extract import Reading

_PESOS = ("MXN", "CLP", "COP", "ARS", "UYU", "BRL")  # written $, like the codes that end in D
_LOWEST_PER_MWH = 5  # prices that stay below this are far more likely to be per kWh


def unit_note(label: str, values: pd.Series, remedy: str, per_mwh_is_usual: bool) -> list[str]:
    """What to say of a price that states no unit. It is read as per MWh."""
    known = values.dropna().abs()
    high = float(np.quantile(known, 0.95)) if len(known) else 0
    note = f"price: {label!r} states no unit, so it counts as per MWh."
    if 0 < high < _LOWEST_PER_MWH:
        doubt = f"Values such as {high:.3g} look like prices per kWh, 1,000 times as high."
        return [f"{note} {doubt} {remedy}"]
    if says(label, "retail"):
        return [f"{note} A tariff is often in cents per kWh. {remedy}"]
    return [] if per_mwh_is_usual else [f"{note} {remedy}"]


def add_currencies(
    reading: Reading, sheet: Sheet, position: int, rows: pd.DataFrame, header: str | None
) -> None:
    """Record the rows' currencies: from a column of them, else their sign, else the header."""
    lines = rows.index[rows["value"].notna()]
    column = find(sheet, "currency")
    cells = sheet.cells.loc[lines, position if column is None else column].astype(str)
    if column is None:
        cells = cells.str.replace("^[^€£$]*([€£$]?).*", r"\1", regex=True)
    known = [text for text in cells.unique() if not numbers.is_missing(text)]
    for text in known or cells[:1]:
        unit = units.read(f"[{text.upper() if text.isalpha() else text}/MWh]", "price")
        if numbers.is_missing(text) or (column is None and text == "$" and header):
            reading.currencies.setdefault(header or "", sheet.name)
        elif unit and unit.currency and (unit.factor == 1 or "/" in text):
            reading.currencies.setdefault(unit.currency, sheet.name)
        else:
            problem = f"the currency {text!r} is not understood. Write a code such as USD."
            raise sheet.error(problem, cells.index[cells == text][0], column)


def one_currency(reading: Reading, given: str | None) -> str:
    """The currency of all prices. `given` is the user's word for it."""
    stated = {name: file for name, file in reading.currencies.items() if name}
    codes = {name: f"{file} is in {name}" for name, file in stated.items() if name.isalpha()}
    if given:
        codes.setdefault(given, f"`currency` is {given}")
    remedy = "Give currency= (--currency on the command line), or `currency` in a sources.yaml."
    if "$" in stated and not any(code.endswith("D") or code in _PESOS for code in codes):
        codes["USD"] = f"{stated['$']} is in $"
        reading.notes.append(f"'$' counts as USD. For another dollar: {remedy}")
    if len(codes) > 1:
        raise DataError(
            f"{' and '.join(codes.values())}. Convert the prices to one currency. Or choose among "
            "columns with currency= (--currency), and among rows with `where` in a sources.yaml. "
            f"{DESCRIBE}"
        )
    if stated and not codes:
        sign, file = stated.popitem()
        raise DataError(f"{file}: several currencies are written {sign}. {remedy}")
    currency = next(iter(codes), "EUR")
    if "" in reading.currencies and not given:
        unstated = f"{reading.currencies['']}: no" if codes else "No"
        reading.notes.append(
            f"{unstated} currency is stated, so prices count as {currency}. {remedy}"
        )
    return currency
