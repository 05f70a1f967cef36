"""Dates as people spell them. Where day and month could be swapped, nothing is guessed."""

import re
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from stjax.core.errors import StjaxWarning
from stjax.io.cells import NUMBER
from stjax.numerics.arrays import Array

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
_COMPACT = re.compile(
    r"(1[89]\d\d|2[01]\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(T?(?:\d\d){1,3}Z?|\.0)?"
)
_SPELLED = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?([-/., ]{1,2})(\d\d?|[a-z]{3,9})(?:st|nd|rd|th)?"
    r"[-/., ]{1,2}(\d{1,4})(?:,?[ T_](.+))?",
    re.IGNORECASE,
)
_CLOCK = re.compile(
    r"(\d\d?)(?::?(\d\d)(?::?(\d\d(?:[.,]\d+)?))?)? ?(?:([ap])\.?m\.?)? ?"
    r"(z|utc|gmt)?(?:([+-])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_WAY_OUT = 'Write 2005-01-31 14:00, with the year first, or give a date_format such as "%d/%m/%Y".'


class UnclearDateError(Exception):
    """A cell is no date, or could be two. Its table adds where it stands."""

    def __init__(self, text: str, reason: str) -> None:
        super().__init__(f"{reason} {_WAY_OUT}")
        self.text = text


def are_numbers(texts: Sequence[str]) -> bool:
    """Whether a column of times holds plain numbers. 20050131 is a date."""
    numbers = sum(bool(NUMBER.fullmatch(text.replace("\N{MINUS SIGN}", "-"))) for text in texts)
    return not texts or (2 * numbers > len(texts) and not all(map(_COMPACT.fullmatch, texts)))


def parse(texts: Sequence[str], date_format: str | None = None) -> Array:
    """Dates in UTC, with NaT for "". A time without a zone is taken as it stands."""
    plain = [" ".join(text.split()) for text in texts]
    day_first = date_format is None and _day_is_first(dict(zip(plain, texts, strict=True)))
    times, zoned = np.full(len(texts), np.datetime64("NaT", "us")), set()
    for place, text in enumerate(plain):
        if not text:
            continue
        try:
            times[place], zone = _read(text, date_format, day_first)
        except (ValueError, OverflowError, re.error):
            reason = f"It does not match {date_format!r}." if date_format else "It is not a date."
            raise UnclearDateError(texts[place], reason) from None
        zoned.add(zone)
    if len(zoned) > 1:
        message = "Some times have a time zone and others none. Those without are taken as UTC."
        warnings.warn(message, StjaxWarning, stacklevel=2)
    return times


def _day_is_first(texts: dict[str, str]) -> bool:
    """For dates such as 05/01/2005, the order that some date of the column proves."""
    proofs, unclear = {}, None
    for plain, text in texts.items():
        found = _SPELLED.fullmatch(plain)
        if not found or (found[1].isdigit() and len(found[1]) == 4):
            continue
        if len(found[4]) < 4:
            raise UnclearDateError(text, "Its year has fewer than four digits.")
        if found[1].isdigit() and found[3].isdigit():
            first, second = int(found[1]), int(found[3])
            if first > 12 or second > 12 or found[2].strip() == ".":
                proofs[first > 12 or second <= 12] = text
            elif first != second:
                unclear = unclear or text
    if len(proofs) > 1:
        raise UnclearDateError(proofs[False], f"Its month is first, unlike in {proofs[True]!r}.")
    if unclear and not proofs:
        raise UnclearDateError(unclear, "No date there tells whether day or month is first.")
    return True in proofs


def _read(text: str, date_format: str | None, day_first: bool) -> tuple[Array, bool]:
    """One date, and whether it had a time zone."""
    if date_format is not None:
        moment = datetime.strptime(text, date_format)
        plain = moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
        return np.datetime64(plain, "us"), moment.tzinfo is not None
    if found := _COMPACT.fullmatch(text):
        year, month, day, clock = found.groups()
        clock = None if clock in (None, ".0") else clock.lstrip("T")
    elif found := re.fullmatch(r"(\d{4})[-/](\d\d?)", text):
        year, month, day, clock = found[1], found[2], "1", None
    elif found := _SPELLED.fullmatch(text):
        first, _, second, last, clock = found.groups()
        if first.isdigit() and len(first) == 4:
            year, month, day = first, second, last
        elif first.isdigit() and (day_first or not second.isdigit()):
            day, month, year = first, second, last
        else:
            month, day, year = first, second, last
    else:
        raise ValueError(text)
    if not month.isdigit():
        month = str([name.startswith(month.lower()) for name in _MONTHS].index(True) + 1)
    seconds, zoned = _seconds(clock) if clock else (0.0, False)
    start = np.datetime64(datetime(int(year), int(month), int(day)), "us")
    return start + np.timedelta64(round(seconds * 1e6), "us"), zoned


def _seconds(clock: str) -> tuple[float, bool]:
    if not (found := _CLOCK.fullmatch(clock)):
        raise ValueError(clock)
    hour, minute, second, half, utc, sign, zone_hour, zone_minute = found.groups()
    hours, minutes, seconds = int(hour), int(minute or 0), float((second or "0").replace(",", "."))
    if hours > (12 if half else 24) or minutes > 59 or seconds >= 61:
        raise ValueError(clock)
    if half:
        hours = hours % 12 + 12 * (half.lower() == "p")
    ahead = (60 * int(zone_hour) + int(zone_minute or 0)) * int(f"{sign}1") if sign else 0
    return 3600 * hours + 60 * (minutes - ahead) + seconds, bool(utc or sign)
