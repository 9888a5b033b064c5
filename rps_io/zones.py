"""Bidding zones: one spelling for each, and its local time."""

import re
from datetime import timedelta
from zoneinfo import ZoneInfo

import pandas as pd

from rps_io.errors import DataError

_COUNTRIES = """
    AL Tirane  AT Vienna  BA Sarajevo  BE Brussels  BG Sofia  CH Zurich  CY Nicosia  CZ Prague
    DE Berlin  DK Copenhagen  EE Tallinn  ES Madrid  FI Helsinki  FR Paris  GB London  GR Athens
    HR Zagreb  HU Budapest  IE Dublin  IT Rome  LT Vilnius  LU Luxembourg  LV Riga  MD Chisinau
    ME Podgorica  MK Skopje  MT Malta  NL Amsterdam  NO Oslo  PL Warsaw  PT Lisbon  RO Bucharest
    RS Belgrade  SE Stockholm  SI Ljubljana  SK Bratislava  TR Istanbul  UA Kyiv  UK London
    XK Belgrade
"""
TIMEZONES = {code: f"Europe/{city}" for code, city in re.findall(r"(\w+) (\w+)", _COUNTRIES)}

# Other spellings, SMARD's German and English names among them.
_NAMES = {
    "DE-LU": r"(deutschland|germany).luxembo?urg",
    "DE": r"deutschland|germany",
    "AT": r".{0,2}sterreich|austria",
    "BE": r"belgien|belgium",
    "CH": r"schweiz|switzerland",
    "CZ": r"tschechien|czech.republic|czechia",
    "DK1": r"d.{1,2}n.?mark.1",
    "DK2": r"d.{1,2}n.?mark.2",
    "FR": r"frankreich|france",
    "GB": r"gb.gbn",
    "HU": r"ungarn|hungary",
    "IE-SEM": r"ie.sem.?",
    "IT-NORTH": r"italien..nord.|northern.italy|it.nord",
    "NL": r"niederlande|netherlands",
    "NO2": r"(norwegen|norway).2",
    "PL": r"polen|poland",
    "SE4": r"(schweden|sweden).4",
    "SI": r"slowenien|slovenia",
}

# Areas whose figures stand in for a zone that has none of its own.
STAND_INS = {
    "DE-LU": ("DE",),
    "DE-AT-LU": ("DE",),
    "DE": ("DE-LU", "DE-AT-LU"),
    "IE": ("IE-SEM",),
    "GB": ("UK",),
}
# For each side of the split of 1 October 2018: the zone on the other side, and how to read it.
_READ_BOTH = 'To read both, give zone="DE" (--zone DE on the command line).'
ACROSS_THE_SPLIT = {
    "DE-LU": ("DE-AT-LU", _READ_BOTH),
    "DE-AT-LU": ("DE-LU", _READ_BOTH),
    "AT": ("DE-AT-LU", 'Read those hours with zone="DE-AT-LU".'),
}


def by_name(text: str) -> str | None:
    """The zone that a name such as "Dänemark 1" stands for."""
    return next((z for z, name in _NAMES.items() if re.fullmatch(name, text.strip(), re.I)), None)


def canonical(text: str) -> str:
    """One spelling: "BZN|DK1", "DK_1" and "dk1" are all "DK1", and "Belgium (BE)" is "BE"."""
    text = re.sub(r"^.*\|\s*|^.*\s\((?=[A-Za-z]{2}\)$)|(?<=\(..)\)$", "", text.strip())
    return by_name(text) or re.sub(r"-(?=\d$)", "", re.sub(r"[\s_/-]+", "-", text.upper()))


def local_timezone(zone: str) -> str | None:
    """The time zone of a European bidding zone, or None for any other name."""
    country = re.fullmatch(r"([A-Z]{2})(\d|-.+)?", zone)
    return TIMEZONES.get(country[1]) if country else None


def winter_offset(timezone: str) -> float:
    """How many minutes a time zone is ahead of UTC in January."""
    moment = pd.Timestamp("2024-01-15", tz=timezone)
    return (moment.utcoffset() or timedelta()) / timedelta(minutes=1)


def fixed_zone(offset: int) -> str:
    """The time zone that is always `offset` minutes ahead of UTC."""
    hours, minutes = divmod(abs(offset), 60)
    if minutes:
        return f"UTC{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"
    return checked_timezone(f"Etc/GMT{-offset // 60:+d}")


def checked_timezone(name: str) -> str:
    """An IANA time zone's name, or an offset that has none, such as UTC+09:30. Else an error."""
    if re.fullmatch(r"UTC[+-](0\d|1[0-3]):(30|45)", str(name)):
        return name
    try:
        return ZoneInfo(str(name)).key
    except (KeyError, ValueError, OSError):
        raise DataError(
            f"timezone={name!r} is unknown. Use a name such as 'Europe/Berlin' or 'UTC'."
        ) from None
