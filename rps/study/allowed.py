"""The kinds of value that a notebook's parameter may have. Each is a `Check`.

So are `number`, which is at least 0, and `fraction`, which is from 0 to 1.
"""

import os
import re
from collections.abc import Callable, Collection, Mapping
from datetime import date
from numbers import Integral, Real
from typing import Any

from rps import checks
from rps.checks import fraction as fraction
from rps.checks import number as number
from rps.inputs import RULES, Storage
from rps.tracing import METHODS
from rps_io.by_description.schema import checked_currency

Check = Callable[[str, Any], object]  # takes a name and a value, and may raise a ValueError


def optional(check: Check) -> Check:
    """None, or what `check` allows."""
    return lambda name, value: value is None or check(name, value)


def blank_or(check: Check) -> Check:
    """None or empty text, or what `check` allows."""
    return lambda name, value: not value or check(name, value)


def list_of(check: Check, *, may_be_empty: bool = False) -> Check:
    """A list of values that `check` allows."""

    def check_each(name: str, values: Any) -> None:
        is_list = isinstance(values, Collection) and not isinstance(values, str | Mapping)
        if not is_list or (len(values) == 0 and not may_be_empty):
            raise ValueError(f"{name} must be a list of values in [brackets], not {values!r}.")
        for value in values:
            check(name, value)

    return check_each


def one_of(options: tuple[str, ...]) -> Check:
    """One of a few words."""
    return lambda name, value: checks.choice(name, value, options)


rule, method = one_of(RULES), one_of(METHODS)


def positive(name: str, value: Any) -> None:
    """A number above 0."""
    number(name, value, positive=True)


def any_number(name: str, value: Any) -> None:
    """A number of either sign."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"{name} must be a number, not {value!r}.")


def count(name: str, value: Any) -> None:
    """A whole number above 0."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value <= 0:
        raise ValueError(f"{name} must be a whole number above 0, not {value!r}.")


def share(name: str, value: Any) -> None:
    """A fraction above 0, and up to 1."""
    fraction(name, value, positive=True)


def share_below_one(name: str, value: Any) -> None:
    """A fraction above 0, and below 1."""
    if fraction(name, value, positive=True) == 1:
        raise ValueError(f"{name} must be below 1, such as 0.9.")


def flag(name: str, value: Any) -> None:
    """True or False."""
    if value not in (True, False):
        raise ValueError(f"{name} must be true or false, not {value!r}.")


def text(name: str, value: Any) -> None:
    """Anything but True or False, which some readers of YAML make of a word such as NO."""
    if isinstance(value, bool):
        raise ValueError(f"{name} must be text (in YAML, put it in quotes), not {value!r}.")


def currency(name: str, value: Any) -> None:
    """The code of a currency, such as EUR."""
    checked_currency(value)


def path(name: str, value: Any) -> None:
    """The path of a file or a folder. It need not exist."""
    if not isinstance(value, str | os.PathLike):
        raise ValueError(f"{name} must be a path, not {value!r}.")


def paths(name: str, value: Any) -> None:
    """A path, or a list of paths."""
    check = list_of(path) if isinstance(value, list | tuple) else path
    check(name, value)


def as_date(name: str, value: Any) -> date:
    """A date, or one written as 2019-06-30."""
    try:
        return date.fromisoformat(str(value))
    except ValueError:
        raise ValueError(f"{name} must be a date such as '2019-06-30', not {value!r}.") from None


def day(name: str, value: Any) -> None:
    """A date, or the word "typical"."""
    if value != "typical":
        as_date(name, value)


def year(name: str, value: Any) -> None:
    """A whole number of four digits."""
    if not isinstance(value, Integral) or not _is_year(value):
        raise ValueError(f"{name} must be a year such as 2021, not {value!r}.")


def capacity_by_year(name: str, value: Any) -> None:
    """{year: MW}. A year may be text, since papermill passes every key as text."""
    if not isinstance(value, Mapping) or not value or not all(map(_is_year, value)):
        raise ValueError(
            f"{name} must be the MW installed in each year, such as "
            f"{{2019: 59000, 2020: 60700}}, not {value!r}."
        )
    for key, megawatts in value.items():
        positive(f"{name} in {key}", megawatts)


def _is_year(value: Any) -> bool:
    return bool(re.fullmatch("[1-9][0-9]{3}", str(value)))


def storage_option(name: str, value: Any) -> None:
    """What `Storage` allows for its argument of the same name."""
    Storage(**{name: value})
