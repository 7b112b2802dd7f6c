"""A plain series: one column of numbers."""

import re

import numpy as np

from gpulp.catalog.io.source import MAX_BYTES, open_file
from gpulp.errors import InputError

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def read_series(place: object, *, max_bytes: int = MAX_BYTES) -> np.ndarray | None:
    """The numbers of a file that has one on each line, perhaps under a heading; else None."""
    try:
        file = open_file(place, max_bytes)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    if not any(_NUMBER.fullmatch(line) for _, line in _lines(file.start)[1:3]):
        return None
    lines = _lines(file.text())
    lines = lines if _NUMBER.fullmatch(lines[0][1]) else lines[1:]
    for number, line in lines:
        if not _NUMBER.fullmatch(line):
            raise InputError(f"{place}, line {number}: {line[:40]!r} is not a number.")
    return np.array([float(line) for _, line in lines])


def _lines(text: str) -> list[tuple[int, str]]:
    stripped = enumerate((line.strip() for line in text.split("\n")), start=1)
    return [(number, line) for number, line in stripped if line and not line.startswith("#")]
