"""Dates and clock times as people write them."""

import itertools
import re
import warnings
from collections.abc import Collection, Sequence

import numpy as np

from gpulp.catalog.io.numbers import Cells, plain, to_floats
from gpulp.catalog.io.zones import offset_hours, zone_in_cell
from gpulp.errors import InputError, require

NAT = np.datetime64("NaT", "us")
CENTURY_NOTE = "Years have two digits, and are taken to lie in the last hundred years."
# How their names begin in the Romance and Germanic languages, Indonesian, Turkish and Russian.
_MONTH_NAMES = (
    "jan,ene,gen,ian,oca,янв feb,fev,fév,şub,фев mar,mär,mrt,maa,мар apr,abr,avr,nis,апр "
    "may,mai,mag,mei,май,мая jun,giu,juin,iun,haz,июн jul,lug,juil,iul,tem,июл "
    "aug,ago,aoû,aou,agu,agt,ağu,авг sep,set,eyl,сен oct,okt,ott,out,eki,окт nov,noi,kas,ноя "
    "dec,déc,dez,dic,des,ara,дек"
).split()
_MONTHS = {name: k for k, names in enumerate(_MONTH_NAMES, 1) for name in names.split(",")}
_AFTER_MINUTE = r"\s*(?:(?P<half>[ap])\.? ?m\b\.?)?\s*(?P<zone>[-+(\[a-zм].*)?"
_CLOCK = (
    r"(?P<hour>\d\d?)[:.-]? ?(?P<minute>\d\d|(?<=[: ])\d)"
    r"(?:[:.-]? ?(?P<second>\d\d?(?:[.,]\d*)?)(?:s\b)?)?" + _AFTER_MINUTE
)
# Such as "3 h 18 min 42 sec", "03h18" and "3時18分".
_CLOCK_IN_WORDS = re.compile(
    r"(?<![\d:.+])(\d\d?) ?(?:h(?:rs?|ours?|eures?|oras?)?|[時时시])(?![a-z])"
    r"(?: ?(\d\d?)(?: ?(?:m(?:n|in[a-z]*)?(?![a-z])|['分분]))?"
    r"""(?: ?(\d\d?(?:[.,]\d*)?)(?: ?(?:s(?:e[cgk][a-z]*)?\b|["秒초]))?)?)?"""
)
_WORD = r"[^\W\d_]{3,}"
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? +)?"
    rf"(?:(?P<compact>\d{{8}})|(?P<a>\d{{1,4}}|{_WORD})(?:st|nd|rd|th| de)?[-/.年년 ]+"
    rf"(?P<b>\d\d?|{_WORD})(?:st|nd|rd|th| de)?[-/.,月월 ]+(?P<c>\d{{4}}|\d\d?(?!\d))[日일.]?)"
    rf"(?:(?:[t_,:| -]*|,? at ){_CLOCK}|\s*(?:z|utc))?"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d")
_CLOCK_ALONE = re.compile(
    r"(?:\d\d?:\d\d?(?::\d\d?)?(?:[.,]\d*)?"
    r"|[012]?\d([. -])[0-5]\d\1[0-5]\d[.,]\d+)" + _AFTER_MINUTE
)
# A spreadsheet keeps a time of day as a moment of its day zero.
DAY_ZERO = re.compile(r"^(?:1899-12-3[01]|190[04]-01-01)[ Tt](?=\d)")


class TwoDigitYears(InputError):
    """The dates give no century."""


def _month(name: str) -> int | None:
    return int(name) if name.isdecimal() else _MONTHS.get(name[:3]) or _MONTHS.get(name[:4])


def month_number(name: str) -> float:
    """The number of a month from its name; infinity for other text."""
    return _month(plain(name)) or np.inf


def _with_colons(text: str) -> str:
    """`text` in plain letters, with a clock time in words as hh:mm:ss."""
    return _CLOCK_IN_WORDS.sub(lambda clock: ":".join(clock.groups("00")), plain(text))


def _stamp(text: str) -> re.Match[str] | None:
    match = _STAMP.fullmatch(_with_colons(text)) if len(text) < 80 else None
    return match if match and zone_in_cell(match["zone"] or "") is not None else None


def is_stamp(text: str) -> bool:
    """Whether `text` has the shape of a date, with or without a time."""
    if not (match := _stamp(text)):
        return False
    return all(not part or _month(part) is not None for part in match.group("a", "b"))


def is_clock(text: str) -> bool:
    """Whether `text` is a time of day and no date."""
    # Hours alone, as in "12 h", may have elapsed.
    if len(text) >= 80 or len(re.findall(r"\d+", text)) < 2:
        return False
    match = _CLOCK_ALONE.fullmatch(DAY_ZERO.sub("", _with_colons(text)))
    return bool(match and zone_in_cell(match["zone"] or "") is not None)


def has_time_of_day(text: str) -> bool:
    """Whether `text` is a date with a time other than midnight."""
    match = _stamp(text)
    parts = match.group("hour", "minute", "second") if match else ()
    return any(part and part.strip("0.,") for part in parts)


def date_alone(text: str) -> str:
    """A date without the time of day that may follow it."""
    return re.sub(r"[ T]+\d\d?:\d\d.*", "", text.strip()) if ":" in text else text.strip()


def are_numbers(cells: Cells) -> bool:
    """Whether most of the first cells are numbers, and not dates such as 20190706."""
    values = to_floats(cells[:200])
    finite = values[np.isfinite(values)]
    if finite.size <= np.isinf(values).sum():
        return False
    digits = [f"{np.floor(value):.0f}" for value in finite]
    if {len(text) for text in digits} not in ({8}, {12}, {14}):
        return True
    times, _ = parse_stamps(digits, None)
    return bool(np.mean(times < np.datetime64("2200")) < 0.9)


def clock_layout(cells: Cells, tags: Collection[str]) -> str | None:
    """How numbers tell the time of day: their digits, as "hhmmss"; a unit, as "h"; or None."""
    values = to_floats(cells)
    values = values[np.isfinite(values)]
    if not values.size or values.min() < 0:
        return None
    if units := {"h", "s"}.intersection(tags) if "min" not in tags and "m" not in tags else None:
        return min(units) if len(units) == 1 else "hhmmss"
    widths = {len(re.split("[.,]", str(cell).strip())[0]) for cell in cells[:200]} - {0}
    whole = not np.any(values % 1)

    def fits(hhmmss: np.ndarray) -> bool:
        valid = (hhmmss <= 240_000) & (hhmmss % 100 < 61) & (hhmmss // 100 % 100 < 60)
        return bool(valid.mean() >= 0.9)

    if fits(values) and (widths == {6} or values.max() > 2400):
        return "hhmmss"
    if "hhmm" in tags or "hrmn" in tags:
        return "hhmm"
    if whole and (widths == {4} or values.max() > 100) and fits(values.clip(0, 1e9) * 100):
        return "hhmm"
    if whole and values.max() > 240_000 and fits(values / 100):
        return "hhmmsscc"
    return "d" if 0 < values.max() < 1 else None


def from_parts(*values: np.ndarray | float) -> np.ndarray:
    """Times from year, month, day, hour, minute and second; NaT where these make no date.

    Seconds of 60 or more carry over, as do the negative ones of relocated catalogues. So does a
    29 February that only the Julian calendar has.
    """
    year, month, day, hour, minute, second = parts = np.broadcast_arrays(*values)
    valid = (second > -60) & (second < 100)
    for part, low, high in zip(parts, (1, 1, 1, 0, 0), (9999, 12, 31, 24, 60), strict=False):
        valid &= (part >= low) & (part <= high) & (part == np.floor(part))
    year, month, day, hour, minute, second = (np.where(valid, part, 1) for part in parts)
    months = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("datetime64[M]")
    date = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    valid &= (date.astype("datetime64[M]") == months) | ((day == 29) & is_julian_leap_day(date))
    return np.where(valid, date + microseconds((hour * 60 + minute) * 60 + second), NAT)


def is_julian_leap_day(times: np.ndarray) -> np.ndarray:
    """Which times fall on the day after 28 February, in 1800 or an earlier year such as 1400."""
    years = times.astype("datetime64[Y]")
    year = years.astype(np.int64) + 1970
    is_leap_day = times.astype("datetime64[D]") - years == np.timedelta64(31 + 28, "D")
    return is_leap_day & (year % 100 == 0) & (year % 400 != 0) & (year < 1900)


def microseconds(seconds: np.ndarray) -> np.ndarray:
    """Seconds as time spans; NaT for what is not finite or is beyond any calendar."""
    return np.rint(np.where(np.abs(seconds) < 1e12, seconds, np.nan) * 1e6).astype(
        "timedelta64[us]"
    )


def in_latest_century(years: np.ndarray) -> np.ndarray:
    """Years of two digits as the latest years that end so and have begun."""
    now = np.datetime64("today", "Y").astype(int) + 1970
    return np.where(years < 100, now - (now - years) % 100, years)


def parse_stamps(texts: Sequence[str], order: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Times, and whether each gave its offset, in which case it is now in UTC."""
    times, zones = split_stamps(texts, order)
    zones = np.broadcast_to(zones, times.shape)
    hours = np.array([offset_hours(zone) if zone else 0 for zone in zones], dtype=float)
    return times - microseconds(hours * 3600), zones != ""


def split_stamps(texts: Sequence[str], order: str | None) -> tuple[np.ndarray, np.ndarray | str]:
    """Times as they are written, and the zone of each or of all; "" where none is named.

    `order` is "day-first" or "month-first", or None to tell from the dates themselves.
    """
    if (quick := _parse_iso(texts)) is not None:
        return quick
    numbers, zones = zip(*map(_fields, texts), strict=True)
    year, first, second, *clock, open_order = np.array(numbers, dtype=float).T
    unsettled = open_order == 1
    if (year < 100).any() and not (year >= 100).any():
        raise TwoDigitYears
    order = order or _order(first, second, unsettled, texts)
    swap = unsettled & (order == "day-first")
    month, day = np.where(swap, [second, first], [first, second])
    times = from_parts(np.where(year < 100, np.nan, year), month, day, *clock)
    return times, np.array(zones, dtype=object)


def _parse_iso(texts: Sequence[str]) -> tuple[np.ndarray, str] | None:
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
    return times, "UTC" if suffix else ""


def _fields(text: str) -> tuple[tuple[float | None, ...], str]:
    """Year, month, day, hour, minute, second and whether month and day may be swapped; the zone."""
    unreadable = (np.nan,) * 7, ""
    if not (match := _stamp(text)):
        return unreadable
    compact, a, b, c, hour, minute, second, half, zone = match.groups()
    if compact:
        a, b, c = compact[:4], compact[4:6], compact[6:]
    open_order = a.isdecimal() and b.isdecimal() and len(a) < 3
    if a.isdecimal() and len(a) > 2:
        year, month, day = a, b, c
    else:
        year, month, day = (c, a, b) if b.isdecimal() else (c, b, a)
    hours = int(hour or 0)
    if not day.isdecimal() or (half and hours > 12):
        return unreadable
    if half:
        hours = hours % 12 + 12 * (half == "p")
    seconds = float((second or "0").replace(",", "."))
    numbers = int(year), _month(month), int(day), hours, int(minute or 0), seconds, open_order
    return numbers, zone_in_cell(zone or "") or ""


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
