"""What every format hands on: raw columns by meaning, and what was wrong on the way."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

BLANKS = frozenset(
    ("", "-", "--", "---", "?", "na", "n/a", "#n/a", "<na>", "nan", "nat", "none", "null", "\\n")
)
_HEMISPHERE = re.compile(r"([\d.]+)\s*[°º]?\s*([nsew]?)")


Cells = list[str] | np.ndarray
Columns = str | Mapping[str, str | int] | Sequence[str | None] | None
Event = Mapping[str, object]
"""One event's values by role."""


class Options(NamedTuple):
    """The options of `read_catalog`."""

    format: str | None
    columns: Columns
    time_format: str | None
    timezone: str | None
    skip_bad_rows: bool
    max_bytes: int


@dataclass
class Rows:
    """Events as a format found them, before conversion."""

    format: str
    cells: dict[str, Cells]
    """Text or numbers for each role that the source has."""
    numbers: Sequence[int]
    """Each row's place in the source, counted in `unit` from 1."""
    unit: str = "line"
    tags: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    """What the heading says beside the name, such as km or utc, for each role."""
    faults: dict[int, str] = field(default_factory=dict)
    """Why a place in the source cannot be read."""
    notes: list[str] = field(default_factory=list)
    headings: list[str] = field(default_factory=list)
    positions: dict[str, int] = field(default_factory=dict)
    """A table's column for each role."""

    @classmethod
    def from_events(cls, format: str, events: Mapping[int, Event], unit: str, **tags: str) -> Self:
        """Rows from events by their place in the source."""
        rows = cls(format, {}, list(events), unit)
        for role in next(iter(events.values()), ()):
            rows.cells[role] = ["" if e[role] is None else str(e[role]) for e in events.values()]
        rows.tags |= {role: {tag} for role, tag in tags.items()}
        return rows

    def refuse(self, wrong: np.ndarray, role: str, why: str) -> None:
        """Mark the rows where `wrong` holds as unreadable, quoting their cell for `role`."""
        for index in np.flatnonzero(wrong).tolist():
            cell = str(self.cells[role][index]).strip()[:60]
            self.faults.setdefault(int(self.numbers[index]), f"{role} {cell!r} {why}")

    def floats(self, role: str) -> np.ndarray:
        """A column as numbers, with NaN for blanks. Other text makes its row unreadable."""
        values = to_floats(self.cells[role], signs=role in ("latitude", "longitude"))
        wrong = np.isinf(values)
        self.refuse(wrong, role, "is not a number")
        return np.where(wrong, np.nan, values)


def to_floats(cells: Cells, *, signs: bool = False) -> np.ndarray:
    """Numbers with either decimal mark; NaN for blanks and infinity for anything else."""
    if isinstance(cells, np.ndarray) and cells.dtype == np.float32:
        return cells.astype(str).astype(float)  # 2.3 stays 2.3
    try:
        return np.array(cells, dtype=float)
    except (TypeError, ValueError):
        return np.array([_to_float(cell, signs) for cell in cells], dtype=float)


def _to_float(cell: str, signs: bool) -> float:
    try:
        return float(cell)
    except (TypeError, ValueError):
        text = str(cell).strip().lower().replace(",", ".").replace("−", "-")
    if text in BLANKS:
        return math.nan
    try:
        if signs and (match := _HEMISPHERE.fullmatch(text)):
            return float(match[1]) * (-1 if match[2] in ("s", "w") else 1)
        return float(text)
    except ValueError:
        return math.inf
