"""Agencies' fixed layouts: SCEDC, SCSN, JMA and GCMT's ndk."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from gpulp.catalog.io.rows import Rows

_CLOCK = ("year", "month", "day", "hour", "minute", "second")
_PLACE = ("latitude", "longitude", "depth", "magnitude")
_DATE_TIME = r"(\d{4})/(\d\d)/(\d\d) +(\d\d?):(\d\d):([\d.]+)"
_SCEDC = re.compile(
    _DATE_TIME
    + r" +(\w\w) +(?:[a-z] +)?(-?[\d.]+) +(\S+) +(-?[\d.]+) +(-?[\d.]+) +(-?[\d.]+) +\S +(\d+)\b"
)
# Minutes of arc run into the next field, as in "10.86-118", and so does the depth.
_SCSN = re.compile(
    r"(\d{4}) +(\d\d?) +(\d\d?) +(\d\d?) +(\d\d?) +(\d+\.\d\d) +(-?\d+) +(\d+\.\d\d) *(-?\d+) +"
    r"(\d+\.\d\d) +[A-Z]? *(-?\d+\.\d) *(-?\d+\.\d\d).* (\d+)\s*$"
)
_JMA = re.compile(r"[A-Z]\d{12}[\d ]{8}[-\d ]{31}")
_NDK = re.compile(
    r".{4} " + _DATE_TIME + r" +(-?[\d.]+) +(-?[\d.]+) +(-?[\d.]+) +[\d.]+ +[\d.]+ ?(.*)"
)
_JMA_TYPES = {"3": "artificial", "4": "volcanic eruption", "5": "lp"}


def _match(pattern: re.Pattern[str], line: str) -> tuple[str, ...]:
    if not (match := pattern.match(line)):
        raise ValueError
    return match.groups()


def _degrees(degrees: str, minutes: float) -> float:
    return math.copysign(abs(float(degrees)) + minutes / 60, float(degrees))


def _scedc(line: str) -> tuple[Any, ...]:
    *clock, kind, size, scale, north, east, depth, name = _match(_SCEDC, line.strip())
    return (*clock, north, east, depth, size, scale, kind, name)


def _scsn(line: str) -> tuple[Any, ...]:
    *clock, north, north_minutes, east, east_minutes, size, depth, name = _match(
        _SCSN, line.strip()
    )
    return (
        *clock,
        _degrees(north, float(north_minutes)),
        _degrees(east, float(east_minutes)),
        depth,
        size,
        name,
    )


def _jma(line: str) -> tuple[Any, ...]:
    def hundredths(field: str) -> float:
        """Decimals are implied, and blank where a value was held fixed."""
        return int(field[:-2].strip() or 0) + int(field[-2:].replace(" ", "0")) / 100

    def angle(degrees: str, minutes: str) -> float:
        return (
            _degrees(degrees.replace(" ", ""), hundredths(minutes)) if degrees.strip() else math.nan
        )

    _match(_JMA, line)
    line = line.ljust(96)
    size = math.nan
    if (code := line[52:54]).strip():
        # Below zero, -1 to -9 are tenths, and A, B and C stand for -1, -2 and -3.
        size = (
            -(" ABC".index(code[0]) * 10 + int(code[1])) / 10
            if code[0] in "ABC"
            else int(code) / 10
        )
    clock = (line[1:5], line[5:7], line[7:9], line[9:11], line[11:13], hundredths(line[13:17]))
    depth = hundredths(line[44:49]) if line[44:49].strip() else math.nan
    place = (angle(line[21:24], line[24:28]), angle(line[32:36], line[36:40]), depth)
    return (*clock, *place, size, line[54], _JMA_TYPES.get(line[60], ""), line[68:92])


def _ndk(first: str, second: str, third: str, fourth: str, fifth: str) -> tuple[Any, ...]:
    *clock, north, east, depth, place = _match(_NDK, first)
    if not third.startswith("CENTROID"):
        raise ValueError
    log_moment = math.log10(float(fifth[49:56])) + int(fourth[:2])  # dyne cm
    return (
        *clock,
        north,
        east,
        depth,
        round(2 / 3 * (log_moment - 16.1), 2),
        "Mw",
        second[:16],
        place,
    )


@dataclass(frozen=True)
class _Layout:
    first_line: re.Pattern[str]
    parse: Callable[..., tuple[Any, ...]]
    texts: tuple[str, ...]
    zone: str = "utc"


LAYOUTS = {
    "scedc": _Layout(_SCEDC, _scedc, ("magnitude_type", "event_type", "event_id")),
    "scsn": _Layout(_SCSN, _scsn, ("event_id",)),
    "jma": _Layout(_JMA, _jma, ("magnitude_type", "event_type", "place"), zone="jst"),
    "ndk": _Layout(_NDK, _ndk, ("magnitude_type", "event_id", "place")),
}


def recognise(head: str) -> str | None:
    """The layout that the first lines have, if any."""
    lines = [line[:200] for line in head.split("\n")[:200] if line.strip() and line[0] not in "#<"][
        :20
    ]
    for name, layout in LAYOUTS.items():
        matches = sum(
            bool(layout.first_line.match(line if name == "ndk" else line.lstrip()))
            for line in lines
        )
        if matches and ("\nCENTROID" in head if name == "ndk" else 2 * matches >= len(lines)):
            return name
    return None


def read(text: str, name: str) -> Rows:
    """The records of one layout."""
    layout, events = LAYOUTS[name], []
    numbers: list[int] = []
    rows = Rows(
        name, {}, numbers, tags={"year": frozenset({layout.zone}), "depth": frozenset({"km"})}
    )
    for number, lines in _groups(text, several=name == "ndk"):
        try:
            events.append(layout.parse(*lines))
            numbers.append(number)
        except (ValueError, TypeError):
            rows.faults[number] = f"it is no {name} record"
    rows.cells = dict(
        zip((*_CLOCK, *_PLACE, *layout.texts), map(list, zip(*events, strict=True)), strict=False)
    )
    stated = re.search(r"Number of (?:rows returned|events): *(\d+)", text[-400:])
    if stated and int(stated[1]) != len(events) + len(rows.faults):
        rows.notes.append(
            f"The footer counts {int(stated[1]):,} events, and the file has {len(events):,}."
        )
    return rows


def _groups(text: str, *, several: bool) -> Iterator[tuple[int, list[str]]]:
    """Each record's first line number and its lines."""
    start, group = 0, list[str]()
    for number, line in enumerate(text.split("\n"), start=1):
        if not line.strip() or line.lstrip().startswith(("#", "<", "Number of")):
            continue
        if not group or not several or _NDK.match(line):
            if group:
                yield start, group
            start, group = number, []
        group.append(line[:200])
    if group:
        yield start, group
