"""Of two ways in which a table tells one time, the less rounded."""

from collections.abc import Sequence

from gpulp.catalog.io.columns import ANCILLARY, TIME_ROLES
from gpulp.catalog.io.sample import Column

_DAY = 86400


def prefer_finer_time(table: Sequence[Column], roles: dict[str, Column], chosen: set[str]) -> None:
    """Where one column tells the time, put a finer date and time of day in its place."""
    told_by = [role for role in roles if role in TIME_ROLES]
    if len(told_by) != 1 or told_by[0] in (*chosen, "days"):
        return
    coarse = roles[told_by[0]]
    others = [
        column
        for column in table
        if column not in roles.values()
        and not ANCILLARY.search(column.parsed.name)
        and column.parsed.zone in (coarse.parsed.zone, "UTC")
    ]
    stamps, dates, clocks = (
        [column for column in others if column.kind == kind] for kind in ("stamp", "date", "clock")
    )
    finer = {}
    if coarse.is_dated:
        stamps = [stamp for stamp in stamps if _continues(stamp, coarse)]
        finer = {"time": stamps[0]} if stamps else {}
    elif len(stamps) == 1 and _is_finer(stamps[0], coarse):
        finer = {"time": stamps[0]}
    elif len(dates) == len(clocks) == 1 and _is_finer(clocks[0], coarse):
        finer = {"date": dates[0], "time": clocks[0]}
    if finer:
        del roles[told_by[0]]
        roles |= finer


def _continues(stamp: Column, coarse: Column) -> bool:
    """Whether each of the stamps is the coarse one with more digits after it."""
    pairs = zip(stamp.cells, coarse.cells, strict=False)
    return stamp.cells != coarse.cells and all(
        fine.startswith(start) and not fine.removeprefix(start).strip(" t:.,0123456789")
        for fine, start in pairs
    )


def _is_finer(clock: Column, count: Column) -> bool:
    """Whether times of day have a smaller step than a serial day or a decimal year."""
    if not count.within(1000, 1e8) or count.parsed.tags & {"s", "min", "h", "d"}:
        return False
    unit = 365 * _DAY if count.within(1000, 2200) else _DAY
    has_seconds = any(cell.count(":") > 1 for cell in clock.cells)
    step = 1 / 10**clock.decimals if has_seconds else 60
    # A stamp that is the same in many rows is that of a main shock, or of the download.
    is_of_events = 2 * len(set(clock.cells)) > len(set(count.cells))
    return is_of_events and step < unit / 10**count.decimals
