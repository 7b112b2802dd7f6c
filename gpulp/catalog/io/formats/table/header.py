"""Finding a table's header, and fitting it to the rows."""

import itertools
import re
from collections.abc import Sequence

from gpulp.catalog.io.columns import candidates, names_time
from gpulp.catalog.io.dates import is_clock, is_stamp
from gpulp.catalog.io.formats.table.cells import Record, is_comment, is_value, n_values
from gpulp.catalog.io.numbers import SCALE, SYMBOLS, plain
from gpulp.catalog.io.zones import zone_in_cell

_FORMAT_WORD = re.compile(rf"[ymdhs]+|{SCALE}|iso|local|time|decimal")


def find(
    sample: Sequence[Record], typical: list[str], spaced: bool
) -> tuple[int, list[str] | None]:
    """Where the body starts in the sample, and the headings if there are any."""
    fewest = min(n_values(typical), max(2, 0.6 * n_values(typical)))
    share = n_values(typical) / len(typical)
    like_data = [
        not is_comment(c[0]) and n_values(c) >= fewest and n_values(c) >= len(c) * share / 2
        for _, c in sample
    ]
    first = like_data.index(True)
    best = 0
    found = None
    for index, (_, cells) in enumerate(sample[: first + 20]):
        headings = _headings(cells[:10_000], spaced)
        if n_values(headings):
            continue
        roles = candidates(headings)
        fits = not spaced or len(with_units(headings, len(typical))) <= len(typical) + 1
        named = (
            names_time(roles)
            and len(roles) >= min(2, len(typical))
            and 2 * len(headings) >= n_values(typical)
        )
        # In a title such as "Time and magnitude of events", most words name no column.
        wordy = spaced and len(headings) != len(typical) and 2 * len(roles) < len(headings)
        better = len(roles) >= best + (index > first)
        if named and fits and better and not wordy:
            best = len(roles)
            found = index + 1, headings
    if found:
        return found
    if first:
        headings = _headings(sample[first - 1][1], spaced)
        remark = spaced and is_comment(sample[first - 1][1][0])
        if len(headings) == len(typical) and not n_values(headings) and not remark:
            return first, headings
    # A damaged first row must be reported, not taken for a title.
    for _, cells in reversed(sample[:first]):
        if not is_value(cells[0]) or 2 * n_values(cells) < len(cells):
            break
        first -= 1
    return first, None


def _headings(cells: list[str], spaced: bool) -> list[str]:
    headings = [cells[0].lstrip("#%/! "), *cells[1:]]
    if not spaced:
        return headings
    joined: list[str] = []
    for heading in filter(None, headings):
        if joined and heading[0] in "([":
            joined[-1] += heading
        else:
            joined.append(heading)
    return joined


def with_units(headings: list[str], width: int) -> list[str]:
    """Headings cut at blanks, with words such as "km" put back until there are `width` of them."""
    joined = list(headings)
    for at in range(len(joined) - 1, 0, -1):
        word = plain(joined[at])
        is_unit = word in ("km", "m", "ft", "deg", "n", "s", "e", "w") or zone_in_cell(word)
        if len(joined) > width and is_unit and candidates([joined[at - 1]]):
            joined[at - 1 : at + 1] = [f"{joined[at - 1]} ({joined[at]})"]
    return joined


def units(cells: list[str], headings: list[str], spaced: bool) -> list[str] | None:
    """If `cells` are a row of units, the headings with those units; else None."""
    if n_values(cell for cell in cells if cell != "1"):  # 1 is the unit of a pure number.
        return None
    marked = is_comment(cells[0])
    cells = [cells[0].lstrip("#%/! "), *cells[1:]]
    cells = [cell for cell in cells if cell] if spaced else cells
    filled = [cell for cell in cells if re.search(r"[^\W_]|°", cell)]
    known = 2 * sum(map(_is_unit, filled)) > len(filled)
    # Words in every column are a second header, perhaps in another language.
    worded = (
        not marked and len(filled) == len(headings) > 2 and not re.search(r"\d", "".join(cells))
    )
    if not (known or worded) or (marked and len(cells) < 2):
        return None
    if spaced and len(cells) != len(headings):
        return _units_by_kind(cells, headings)
    pairs = zip(headings, itertools.chain(cells, itertools.repeat("")), strict=False)
    return [
        f"{name.strip()} ({unit.strip('()[] ')})" if unit in filled else name
        for name, unit in pairs
    ]


def _is_unit(cell: str) -> bool:
    words = re.findall(r"[^\W\d_]+", plain(cell))
    known = all(word in SYMBOLS or _FORMAT_WORD.fullmatch(word) for word in words)
    return bool(known or re.fullmatch(r"\s*[(\[].*[)\]]\s*", cell) or zone_in_cell(cell[:80]))


def _units_by_kind(cells: list[str], headings: list[str]) -> list[str]:
    """Where some columns have no unit and blanks hide which: a length is the depth's, and so on."""
    headings = list(headings)
    roles = candidates(headings)
    words = [plain(cell).strip("()[]") for cell in cells]
    found = {
        "depth": {word for word in words if SYMBOLS.get(word) in ("km", "m", "ft")},
        "time": {word.upper() for word in words if zone_in_cell(word)},
        "latitude": {word for word in words if word == "°s"},
        "longitude": {word for word in words if word in ("°w", "w")},
    }
    for role, its_units in found.items():
        if role in roles and len(its_units) == 1:
            headings[roles[role][0]] += f" ({min(its_units)})"
    return headings


def split_values(typical: list[str], headings: list[str]) -> list[int]:
    """Where blanks have cut a value in two, as in "12:30 PM" and "23.8 km": each second part."""
    roles = {at: role for role, positions in candidates(headings).items() for at in positions}
    joins: list[int] = []
    for at, cell in enumerate(typical[1:], start=1):
        column = at - len(joins)  # Where the cell would stand on its own.
        if len(typical) - len(joins) <= len(headings) or column > len(headings):
            break
        before = typical[at - 1]
        own_column = column < len(headings) and column not in roles
        if is_clock(cell) and is_stamp(before) and ":" not in before:
            joined = roles.get(column) != "time" and (
                roles.get(column - 1) != "date" or not own_column
            )
        elif roles.get(column - 1) in ("time", "date"):
            joined = (
                not own_column
                and not is_value(cell)
                and (plain(cell) in ("am", "pm") or bool(zone_in_cell(cell)))
            )
        else:
            is_unit = plain(cell) in SYMBOLS or re.fullmatch(SCALE, plain(cell))
            numeric = ("latitude", "longitude", "depth", "magnitude")
            next_is_number = column == len(headings) or roles.get(column) in (
                *numeric,
                "place",
                "event_id",
            )
            joined = bool(is_unit) and roles.get(column - 1) in numeric and next_is_number
        if joined:
            joins.append(at)
    return joins


def rejoin(cells: list[str], joins: list[int]) -> list[str]:
    """Cells with those at `joins` put back onto the ones before them."""
    if len(cells) <= joins[-1] or is_comment(cells[0]) or not any(map(is_value, cells)):
        return cells
    cells = list(cells)
    for at in reversed(joins):
        cells[at - 1 : at + 1] = [f"{cells[at - 1]} {cells[at]}"]
    return cells
