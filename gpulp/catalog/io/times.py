"""From a table's columns to origin times in UTC, or to days."""

import zoneinfo

import numpy as np
import pandas as pd

from gpulp.catalog.io import dates
from gpulp.catalog.io.dates import NAT, from_parts, microseconds, parse_stamps
from gpulp.catalog.io.rows import Cells, Rows, to_floats
from gpulp.errors import InputError, require

_ELAPSED = {"days": 1.0, "hours": 24.0, "seconds": 86400.0}
# Seconds in a unit, and the count at the start of 1970.
_COUNTS = {
    "epoch-s": (1.0, 0.0),
    "epoch-ms": (1e-3, 0.0),
    "epoch-us": (1e-6, 0.0),
    "epoch-ns": (1e-9, 0.0),
    "excel": (86400.0, 25569.0),
    "matlab": (86400.0, 719529.0),
    "julian": (86400.0, 2440587.5),
    "mjd": (86400.0, 40587.0),
}
_NUMERIC = (*_ELAPSED, "decimal-year", "epoch", *_COUNTS)
TIME_FORMATS = ("day-first", "month-first", *_NUMERIC)
_PARTS = ("year", "month", "day", "hour", "minute", "second")


def read_times(rows: Rows, time_format: str | None, timezone: str | None) -> np.ndarray:
    """Each row's time as datetime64 in UTC, or as float days. Unreadable rows are marked."""
    role, times, zoned = _as_written(rows, time_format)
    why = "with the columns after it makes no date" if role == "year" else "is not a time"
    rows.refuse(np.isnan(times), role, why)
    if times.dtype.kind != "M":
        return times
    zone = timezone or _zone_in_heading(rows, role)
    if zone is None or np.all(zoned):
        return times
    return np.where(zoned, times, _to_utc(np.where(zoned, NAT, times), zone, rows, role))


def _as_written(rows: Rows, time_format: str | None) -> tuple[str, np.ndarray, np.ndarray | bool]:
    """The leading column, the times, and which of them are known to be in UTC."""
    cells = rows.cells
    if "time" not in cells and "date" not in cells:
        if set(_PARTS[:3]) <= set(cells) and ("hour" in cells or "days" not in cells):
            return "year", _from_columns(rows), False
        role: str = next(role for role in ("days", "year", "day") if role in cells)
        require(
            "month" not in cells or role == "days",
            "year, month and day must all be given. Name them with --columns.",
        )
        if role == "year":
            require(
                np.nanmax(rows.floats(role) % 1, initial=0) > 0,
                "the table has years but no finer time. Name the time with --columns.",
            )
        return role, *_from_numbers(rows, role, time_format)
    role = "date" if "date" in cells else "time"
    if "time" in cells and (_is_typed(cells["time"]) or _are_dates(cells["time"])):
        role = "time"
    elif "time" in cells and "date" in cells and not _are_numbers(cells["date"], compact=False):
        pairs = zip(_texts(cells["date"]), _clocks(cells["time"]), strict=True)
        cells["date"] = [
            f"{date.strip().removesuffix(' 00:00:00')} {clock}" for date, clock in pairs
        ]
        rows.tags["date"] |= rows.tags["time"]
        rows.refuse(np.isnan(to_floats(cells["time"])), "time", "is blank")
    elif set(_PARTS[:5]) <= set(cells):
        return "year", _from_columns(rows), False
    elif set(_PARTS[:3]) <= set(cells) and "date" not in cells and _are_clocks(cells["time"]):
        parts = zip(
            *(rows.floats(name) for name in _PARTS[:3]), _clocks(cells["time"]), strict=True
        )
        cells["time"] = [f"{y:04.0f}-{m:02.0f}-{d:02.0f} {clock}" for y, m, d, clock in parts]

    column = cells[role]
    if _is_typed(column):
        return role, np.asarray(column, "datetime64[us]") + _clock_columns(rows, role), False
    if time_format is not None and "%" in time_format:
        return role, *_by_pattern(_texts(column), time_format)
    if time_format in _NUMERIC or _are_numbers(column, compact=False):
        require(
            role == "time" or "time" not in cells,
            "the date is a number, beside a time. Name one column that holds both with --columns "
            "time=HEADING.",
        )
        return role, *_from_numbers(rows, role, time_format)
    texts = _texts(column)
    require(
        not _are_clocks(texts),
        f"the {role} column holds clock times with no date, such as {texts[0].strip()!r}. A "
        "spreadsheet does this when it saves a time that it shows shortened. Download the file "
        "again, or name the date's column with --columns date=HEADING.",
    )
    times, zoned = parse_stamps(texts, time_format)
    return role, times + _clock_columns(rows, role), zoned


def _is_typed(column: Cells) -> bool:
    return isinstance(column, np.ndarray) and column.dtype.kind == "M"


def _texts(column: Cells) -> list[str]:
    if isinstance(column, list):
        return column
    if _is_typed(column):
        return np.datetime_as_string(column, "D").tolist()
    return [str(cell).removesuffix(".0") for cell in column]


def _clocks(column: Cells) -> list[str]:
    """Clock times as text; numbers are hhmmss, with the zeros that a spreadsheet took off."""
    if not _are_numbers(column):
        return [text.strip() for text in _texts(column)]
    values = to_floats(column)
    require(
        np.nanmax(values) > 2400,
        "the time beside the date is a number that could be hours, hhmm or part of a day. Write it "
        "as hh:mm:ss.",
    )
    return [f"{value:013.6f}" for value in values]


def _are_clocks(column: Cells) -> bool:
    sample = column[:50]
    return (
        sum(bool(dates.CLOCK_ALONE.fullmatch(str(cell).strip())) for cell in sample)
        > len(sample) / 2
    )


def _are_dates(column: Cells) -> bool:
    return any(dates.is_stamp(str(cell)) for cell in column[:50]) and not _are_numbers(
        column, compact=False
    )


def _are_numbers(column: Cells, *, compact: bool = True) -> bool:
    """Whether most cells are numbers; without `compact`, yyyymmdd[hhmm[ss]] does not count."""
    if _is_typed(column):
        return False
    values = to_floats(column[:200])
    finite = values[np.isfinite(values)]
    if finite.size <= np.isinf(values).sum():
        return False
    digits = [f"{np.floor(value):.0f}" for value in finite]
    if compact or {len(text) for text in digits} not in ({8}, {12}, {14}):
        return True
    times, _ = parse_stamps(digits, None)
    return bool(np.mean(times < np.datetime64("2200")) < 0.9)


def _clock_columns(rows: Rows, role: str) -> np.ndarray | np.timedelta64:
    """The time of day, where it stands in columns beside a date."""
    if role != "date" or "time" in rows.cells or "hour" not in rows.cells:
        return np.timedelta64(0, "us")
    clock = [rows.floats(name) if name in rows.cells else 0 for name in _PARTS[3:]]
    return from_parts(1970, 1, 1, *clock) - np.datetime64("1970")


def _from_columns(rows: Rows) -> np.ndarray:
    zeros = np.zeros(len(rows.numbers))
    year, month, day, *clock = (
        rows.floats(name) if name in rows.cells else zeros for name in _PARTS
    )
    require(
        not np.all(year < 100),
        "the years have two digits, so the century is unknown. Write them in full.",
    )
    # A decimal year late in December may have been rounded up to the next.
    rounded_up = np.any(year % 1 > 0) & (month == 12) & (day > 12) & (year % 1 == 0)
    vague = np.isnan([month, day, *clock[:2]]).any(axis=0) | (month == 0) | (day == 0)
    if vague.any():
        rows.notes.append(
            f"{vague.sum():,} times lack a month, day, hour or minute; the first is taken."
        )
    month, day = (np.where(np.isnan(part) | (part == 0), 1, part) for part in (month, day))
    year = np.where(year < 100, np.nan, np.floor(year) - rounded_up)
    return from_parts(year, month, day, *np.nan_to_num(clock))


def _from_numbers(rows: Rows, role: str, kind: str | None) -> tuple[np.ndarray, bool]:
    values = rows.floats(role)
    if kind not in _NUMERIC or kind == "epoch":
        tags = rows.tags[role] | ({"epoch"} if kind == "epoch" else set())
        kind = _kind_of_number(values[np.isfinite(values)], role, tags)
        if role != "days" or kind != "days":
            rows.notes.append(f"The {role} column is read as {kind}; --time-format changes that.")
    if kind in _ELAPSED:
        return values / _ELAPSED[kind], True
    if kind == "decimal-year":
        start, end = (from_parts(np.floor(values) + k, 1, 1, 0, 0, 0) for k in (0, 1))
        return start + microseconds(values % 1 * ((end - start) / np.timedelta64(1, "s"))), False
    unit, origin = _COUNTS[str(kind)]
    times = np.datetime64("1970", "us") + microseconds((values - origin) * unit)
    plausible = (times > np.datetime64("0100")) & (times < np.datetime64("3000"))
    return np.where(plausible, times, NAT), unit <= 1


def _kind_of_number(values: np.ndarray, role: str, tags: set[str]) -> str:
    if not values.size:
        return "days"
    low, high = values.min(), values.max()
    shorter = tags & {"s", "sec", "seconds", "h", "hours"}
    if role == "year" or tags & {"years", "yr"}:
        require(low >= 100, "the times are in years from an unknown origin. Convert them to days.")
        return "decimal-year"
    if (role in ("days", "day") and not shorter) or tags & {"d", "day", "days"}:
        return "days"
    if np.median(np.abs(values)) > 1e8 or "epoch" in tags:
        units = ("s", "ms", "us", "ns")
        by_size = units[np.searchsorted([3.2e10, 3.2e13, 3.2e16], max(-low, high))]
        return "epoch-" + min(tags & set(units), default=by_size)
    if shorter:
        return "hours" if tags & {"h", "hours"} else "seconds"
    if low >= 1000 and high <= 2200:
        return "decimal-year"
    require(
        low < 100 and high < 40_000 and not tags & {"min", "minutes", "ms"},
        f"the {role} column holds numbers from {low:g} to {high:g}, whose unit is unclear. "
        f"Give --time-format, one of {', '.join(_NUMERIC)}.",
    )
    return "days"


def _by_pattern(texts: list[str], pattern: str) -> tuple[np.ndarray, bool]:
    stripped = pd.Series(texts).str.strip()
    try:
        times = pd.to_datetime(stripped, format=pattern, errors="coerce", utc=True)
    except ValueError as error:
        raise InputError(f"time_format {pattern!r} is not a valid pattern: {error}") from None
    return times.dt.tz_localize(None).to_numpy("datetime64[us]"), "%z" in pattern.lower()


def _zone_in_heading(rows: Rows, role: str) -> str | None:
    tags = rows.tags[role]
    named = [tag for tag in tags if tag[0] in "+-"] or sorted(tags & dates.ZONES.keys())
    require(
        named or "local" not in tags,
        "the times are local. Give their zone, as in --timezone America/Lima or --timezone=-05:00.",
    )
    return named[0] if named else None


def _to_utc(times: np.ndarray, zone: str, rows: Rows, role: str) -> np.ndarray:
    if (hours := dates.offset_hours(zone)) is not None:
        if hours:
            rows.notes.append(f"Times are converted to UTC from UTC{hours:+g}.")
        return times - np.timedelta64(round(hours * 60), "m")
    local = pd.DatetimeIndex(times)
    summer, winter = (
        local.tz_localize(named_zone(zone), ambiguous=np.full(len(local), dst), nonexistent="NaT")
        .tz_convert(None)
        .to_numpy("datetime64[us]")
        for dst in (True, False)
    )
    rows.refuse(np.isnat(winter) & ~np.isnat(times), role, f"does not exist in {zone}")
    rows.notes.append(f"Times are converted to UTC from {zone}.")
    if twice := int((summer < winter).sum()):
        rows.notes.append(
            f"{twice:,} times fall in an hour that the clocks repeat; the later is taken."
        )
    return winter


def named_zone(zone: str) -> zoneinfo.ZoneInfo:
    """The zone of an IANA name."""
    try:
        return zoneinfo.ZoneInfo(zone)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"timezone must be a name such as Asia/Tokyo or an offset such as +09:00; got {zone!r}."
        ) from None
