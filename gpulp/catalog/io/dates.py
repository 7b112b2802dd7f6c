"""Dates and clock times as people write them."""

import itertools
import re
import warnings
from collections.abc import Sequence

import numpy as np

from gpulp.errors import InputError, require

NAT = np.datetime64("NaT", "us")
_MONTH_NAMES = (
    "jan,ene,gen feb,fev mar,mär apr,abr,avr may,mai,mag jun,giu jul,lug aug,ago sep,set "
    "oct,okt,ott,out nov dec,dez,dic"
).split()
_MONTHS = {name: k for k, names in enumerate(_MONTH_NAMES, 1) for name in names.split(",")}
ZONES = {
    "z": 0, "utc": 0, "gmt": 0, "ut": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9,
    "kst": 9, "nzst": 12, "nzdt": 13, "pst": -8, "pdt": -7,
}  # fmt: skip
_CLOCK = (
    r"(?P<hour>\d\d?)[:.h-]? ?(?P<minute>\d\d|(?<=:)\d)"
    r"(?:[:.m-]? ?(?P<second>\d\d?(?:[.,]\d*)?)s?)?"
    r"\s*(?P<half>[ap](?=\.? ?m))?(?:\.? ?m\.?)?"
    r"\s*\(?(?P<zone>[a-z]{1,4})?\s*(?P<offset>[+-]\d\d?(?::?\d\d)?)?\)?"
)
_WORD = r"[^\W\d_]{3,}"
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
    rf"(?:(?P<compact>\d{{8}})|(?P<a>\d{{1,4}}|{_WORD})(?:st|nd|rd|th)?[-/.年 ]+"
    rf"(?P<b>\d\d?|{_WORD})(?:st|nd|rd|th)?[-/.,月 ]+(?P<c>\d{{4}}|\d\d?(?!\d))[日.]?)"
    rf"(?:(?:[t_,: -]*|,? at ){_CLOCK}|\s*(?:z|utc))?"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
CLOCK_ALONE = re.compile(r"\d\d?:\d\d?(:\d\d?)?([.,]\d*)?\s*([AP]M|Z|UTC)?", re.IGNORECASE)


def is_stamp(text: str) -> bool:
    """Whether `text` has the shape of a date, with or without a time."""
    if len(text) >= 80 or not (match := _STAMP.fullmatch(text.strip().lower())):
        return False
    return all(not part or part.isdigit() or part[:3] in _MONTHS for part in match.group("a", "b"))


def from_parts(*values: np.ndarray | float) -> np.ndarray:
    """Times from year, month, day, hour, minute and second; NaT where these make no date.

    Seconds of 60 or more carry over, as do the negative ones of relocated catalogues.
    """
    year, month, day, hour, minute, second = parts = np.broadcast_arrays(*values)
    valid = (second > -60) & (second < 100)
    for part, low, high in zip(parts, (1, 1, 1, 0, 0), (9999, 12, 31, 24, 60), strict=False):
        valid &= (part >= low) & (part <= high) & (part == np.floor(part))
    year, month, day, hour, minute, second = (np.where(valid, part, 1) for part in parts)
    months = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    date = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    valid &= date.astype("datetime64[M]") == months
    return np.where(valid, date + microseconds((hour * 60 + minute) * 60 + second), NAT)


def microseconds(seconds: np.ndarray) -> np.ndarray:
    """Seconds as time spans; NaT for what is not finite or is beyond any calendar."""
    return np.rint(np.where(np.abs(seconds) < 1e12, seconds, np.nan) * 1e6).astype(
        "timedelta64[us]"
    )


def offset_hours(text: str) -> float | None:
    """Hours east of Greenwich in "+09:00", "UTC-5" or "JST"; None for other text."""
    text = text.strip().lower()
    if match := re.fullmatch(r"(?:utc|gmt)?([+-])(\d\d?)(?::?([0-5]\d))?", text):
        hours = int(match[2]) + int(match[3] or 0) / 60
        return None if hours > 14 else hours if match[1] == "+" else -hours
    return ZONES.get(text)


def parse_stamps(texts: Sequence[str], order: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Times, and whether each named its zone, in which case it is now in UTC.

    `order` is "day-first" or "month-first", or None to tell from the dates themselves.
    """
    if (quick := _parse_iso(texts)) is not None:
        return quick
    fields = np.array([_fields(text) for text in texts]).reshape(-1, 8)
    year, first, second, *clock, offset, open_order = fields.T
    unsettled = open_order == 1
    if order is None and (year < 100).any() and not (year >= 100).any():
        raise InputError(
            f"the years have two digits, as in {texts[int(np.argmax(year < 100))].strip()!r}. "
            'Give the pattern, as in --time-format "%d/%m/%y %H:%M:%S".'
        )
    order = order or _order(first, second, unsettled, texts)
    swap = unsettled & (order == "day-first")
    month, day = np.where(swap, [second, first], [first, second])
    times = from_parts(np.where(year < 100, np.nan, year), month, day, *clock)
    return times - microseconds(np.nan_to_num(offset) * 3600), ~np.isnan(offset)


def _parse_iso(texts: Sequence[str]) -> tuple[np.ndarray, np.ndarray] | None:
    """The usual case, at NumPy's speed; None if any row needs a closer look."""
    if not _ISO.match(texts[0]) or min(map(len, texts)) < 16:
        return None
    suffix = next((end for end in ("Z", "+00:00") if texts[0].endswith(end)), "")
    bare = list(map(str.removesuffix, texts, itertools.repeat(suffix)))
    if sum(map(len, texts)) - sum(map(len, bare)) != len(suffix) * len(texts):
        return None
    with warnings.catch_warnings(action="error"):
        try:
            times = np.array(bare, dtype="datetime64[us]")
        except (ValueError, Warning):
            return None
    if times.min() < np.datetime64("0100") or times.max() > np.datetime64("9999"):
        return None
    return times, np.full(len(texts), bool(suffix))


def _fields(text: str) -> tuple[float, ...]:
    """Year, month, day, hour, minute, second, offset, and whether month and day may be swapped."""
    unreadable = (np.nan,) * 8
    match = len(text) < 80 and _STAMP.fullmatch(text.strip().lower())
    if not match:
        return unreadable
    compact, a, b, c, hour, minute, second, half, zone, shift = match.groups()
    if compact:
        a, b, c = compact[:4], compact[4:6], compact[6:]
    open_order = a.isdigit() and b.isdigit() and len(a) < 3
    if a.isdigit() and len(a) > 2:
        year, month, day = a, b, c
    else:
        year, month, day = (c, a, b) if b.isdigit() else (c, b, a)
    offset = offset_hours(shift or zone) if shift or zone else np.nan
    hours = int(hour or 0)
    if offset is None or not day.isdigit() or (half and hours > 12):
        return unreadable
    return (
        int(year),
        int(month) if month.isdigit() else _MONTHS.get(month[:3], np.nan),
        int(day),
        hours % 12 + 12 * (half == "p") if half else hours,
        int(minute or 0),
        float((second or "0").replace(",", ".")),
        offset,
        open_order,
    )


def _order(
    first: np.ndarray, second: np.ndarray, unsettled: np.ndarray, texts: Sequence[str]
) -> str:
    days_first, months_first = unsettled & (first > 12), unsettled & (second > 12)
    remedy = "Give --time-format day-first or --time-format month-first."
    if days_first.any() and months_first.any():
        one, other = (texts[int(np.argmax(rows))].strip() for rows in (days_first, months_first))
        raise InputError(f"the dates mix day-first ({one!r}) and month-first ({other!r}). {remedy}")
    doubtful = unsettled & (first != second)
    require(
        days_first.any() or months_first.any() or not doubtful.any(),
        f"dates such as {texts[int(np.argmax(doubtful))].strip()!r} could have the day or the "
        f"month first. {remedy}",
    )
    return "day-first" if days_first.any() else "month-first"
