"""Tables that are known by their numbers alone: ZMAP, and days with magnitudes."""

from collections.abc import Sequence

import numpy as np

from gpulp.catalog.io.columns import CLOCK_PARTS, DATE_PARTS
from gpulp.catalog.io.dates import has_time_of_day, is_clock, is_stamp
from gpulp.catalog.io.numbers import to_floats
from gpulp.errors import InputError, require

# ZMAP's columns and their ranges; the second may follow.
_ZMAP = {
    "longitude": (-180, 360),
    "latitude": (-90, 90),
    "year": (100, 2200),
    "month": (0, 12),
    "day": (0, 31),
    "magnitude": (-10, 10),
    "depth": (-1e4, 1e6),
    "hour": (0, 24),
    "minute": (0, 60),
}


class UnknownLayout(InputError):
    """The text has no header, and is no table that needs none."""


def headerless(
    body: list[list[str]], typical: list[str], format: str | None
) -> tuple[str, Sequence[str]]:
    """The format and the roles of the two tables that need no header."""
    width = len(typical) - (not typical[-1].strip())
    require(width, "it holds no events.")
    regular = [cells[:width] for cells in body if len(cells) == len(typical)] or [typical[:width]]
    values = np.array([to_floats(cells) for cells in regular]).T
    if width >= 9:
        inside = [
            np.mean((v >= low) & (v <= high) | np.isnan(v))
            for v, (low, high) in zip(values, _ZMAP.values(), strict=False)
        ]
        whole = np.nan_to_num(values[[3, 4, 7, 8]], posinf=0) % 1 == 0
        if format == "zmap" or (min(inside) >= 0.6 and whole.mean() > 0.9):
            return "zmap", [*_ZMAP, "second"][:width]
    require(format != "zmap", f"ZMAP has nine columns or more; this table has {width}.")
    if width == 2 and np.mean(np.abs(values[1]) > 10) < 0.4:
        in_order = [bool(np.all(v[1:] >= v[:-1])) for v in values]
        if in_order[0] or not in_order[1] or np.any(np.abs(values[0]) > 10):
            return "csv", ("time", "magnitude")
    raise UnknownLayout(
        f"the table has {width} columns and no header that gpulp knows. Give the role of each in "
        f"order, with _ to skip one, as in --columns {_example(typical[:width])}."
    )


def _example(cells: list[str]) -> str:
    """The `columns` option as it would be for the commonest order, with the time where it seems."""
    roles = [
        "time" if is_clock(c) or has_time_of_day(c) else "date" if is_stamp(c) else ""
        for c in cells
    ]
    for at in (at for at, role in enumerate(roles[:-3]) if role == "time"):
        # The seconds may stand apart, and then have fewer decimals than the latitude.
        decimals = [len(cell.partition(".")[2]) for cell in cells[at + 1 : at + 4]]
        if cells[at].count(":") == 1 and decimals[0] < decimals[1] == decimals[2]:
            roles[at + 1] = "second"
    rest = ["latitude", "longitude", "depth", "magnitude"]
    if not any(roles):
        rest = [*DATE_PARTS, *CLOCK_PARTS, *rest] if len(cells) >= 10 else ["time", *rest]
    if roles.count("") < len(rest):
        rest = [role for role in rest if role in ("time", "magnitude")]
    example: list[str] = []
    for role in roles[:30]:
        role = role or (rest.pop(0) if rest else "_")
        example.append("_" if role in example else role)
    return ",".join(example)
