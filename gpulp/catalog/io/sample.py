"""What the first cells of a column look like."""

import re
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from gpulp.catalog.events import printable
from gpulp.catalog.io import dates
from gpulp.catalog.io.columns import parse_heading
from gpulp.catalog.io.numbers import BLANKS, plain, to_floats

SAMPLE_ROWS = 100


class Column:
    """A column's heading and the first of its cells that are not blank, in lower case."""

    def __init__(self, position: int, heading: str, cells: Iterable[object]) -> None:
        self.position = position
        self.heading = heading
        self.parsed = parse_heading(heading)
        self.label = printable(heading.strip()[:30]) or str(position + 1)
        self.cells = [text for cell in cells if (text := plain(cell)[:80]) not in BLANKS]

    def choice(self, table: Sequence["Column"]) -> str:
        """What names this column in the `columns` option: its heading, or else its number."""
        twins = sum(other.heading.strip() == self.heading.strip() for other in table)
        usable = (
            twins == 1 and self.label == self.heading.strip() and not set(self.label) & set(',"')
        )
        return self.label if usable else str(self.position + 1)

    def tag(self, *tags: str) -> None:
        """Add units that the cells or a longer heading have shown."""
        self.parsed = self.parsed._replace(tags=self.parsed.tags.union(tags))

    @cached_property
    def values(self) -> np.ndarray:
        """The cells as numbers, with infinity for text."""
        return to_floats(self.cells)

    @cached_property
    def kind(self) -> str:
        """What most cells are: "number", "clock", "date", "stamp" (both), or else "text"."""
        if dates.are_numbers(self.cells):
            return "number"
        if 2 * sum(map(dates.is_clock, self.cells)) > len(self.cells):
            return "clock"
        if 2 * sum(map(dates.is_stamp, self.cells)) <= len(self.cells):
            return "text"
        return "stamp" if any(map(dates.has_time_of_day, self.cells)) else "date"

    @property
    def is_dated(self) -> bool:
        return self.kind in ("date", "stamp")

    @property
    def is_dotted(self) -> bool:
        """Whether the cells are such as 10.11.12, which is a time of day only beside a date."""
        return all(re.fullmatch(r"[012]?\d([. -])[0-5]\d\1[0-6]\d", cell) for cell in self.cells)

    @property
    def has_digits(self) -> bool:
        return any(re.search(r"\d", cell) for cell in self.cells)

    @property
    def are_whole(self) -> bool:
        return self.within(-1e15, 1e15, whole=True)

    @property
    def decimals(self) -> int:
        """The most digits that follow the decimal mark of a cell's last number."""
        fractions = (re.search(r"[.,](\d*?)0*(?:[ a-z]*|[-+][\d:]+)$", cell) for cell in self.cells)
        return max((len(fraction[1]) for fraction in fractions if fraction), default=0)

    @property
    def has_seconds(self) -> bool:
        """Of a clock: whether it is finer than minutes."""
        if self.kind == "number":
            return dates.clock_layout(self.cells, self.parsed.tags) != "hhmm"
        return any(len(re.findall(r"\d+", cell)) > 2 for cell in self.cells)

    def within(self, low: float, high: float, *, whole: bool = False) -> bool:
        """Whether there are cells, and all are numbers from `low` to `high`."""
        values = self.values
        if not values.size or not np.all((values >= low) & (values <= high)):
            return False
        return not whole or bool(np.all(values % 1 == 0))

    def is_clock(self, *, beside_date: bool) -> bool:
        """Whether it holds times of day. A small number does so only beside a column of dates."""
        if self.kind != "number":
            return self.kind == "clock" or (beside_date and (self.kind == "text" or self.is_dotted))
        layout = dates.clock_layout(self.cells, self.parsed.tags)
        if self.parsed.tags & {"d", "yr", "epoch", "unix", "mjd", "datenum"}:
            return False
        if layout == "h" and self.parsed.name != "time" and self.within(0, 24):
            return True
        return layout in ("hhmmss", "hhmm", "hhmmsscc") or (beside_date and self.within(0, 240_000))

    def repeats_clock_of(self, stamps: "Column") -> bool:
        """Whether these clock times are those of `stamps`, which may lack their seconds."""
        pairs = zip(self.cells, stamps.cells, strict=False)
        return self.kind == "clock" and all(stamp.endswith(c[:5].lstrip("0")) for c, stamp in pairs)
