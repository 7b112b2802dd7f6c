"""A file or a table of a polygon's corners."""

from pathlib import Path

import pandas as pd

from gpulp.catalog.io.columns import candidates
from gpulp.catalog.io.formats.table.cells import (
    choose_separator,
    is_comment,
    is_rule,
    n_values,
    split_lines,
)
from gpulp.catalog.io.numbers import degrees, plain, to_floats
from gpulp.catalog.io.source import MAX_BYTES, open_file
from gpulp.errors import InputError, require

_ON_A_MAP = {"x": "longitude", "y": "latitude"}


def read_corners(source: Path | pd.DataFrame) -> list[list[float]]:
    """Pairs of latitude and longitude. They come in that order, unless a header gives another."""
    try:
        if isinstance(source, pd.DataFrame):
            # Headings that are numbers must not pass for a corner.
            return _corners(source.rename(columns="_{}".format).to_csv(index=False))
        return _corners(open_file(source, MAX_BYTES).text())
    except InputError as error:
        name = source if isinstance(source, Path) else "the corners"
        raise InputError(f"Cannot read {name}: {error}") from None


def _corners(text: str) -> list[list[float]]:
    lines = text.split("\n")
    separator = choose_separator([line for line in lines if line.strip() and not is_comment(line)])
    records = [record for record in split_lines(lines, separator) if not is_rule(record[1])]
    named = {n: found for n, cells in records if (found := _named_columns(cells, separator))}
    header = max(named, default=0)
    body = [(n, cells) for n, cells in records if n > header and not is_comment(cells[0])]
    if header:
        body = [(n, [(cells + [""] * at)[at] for at in named[header]]) for n, cells in body]
    # A line with one number of its two is a damaged corner.
    numbered = [
        n for n, cells in body if 2 * n_values(cells) >= len(cells) or n_values(_words(cells)[:1])
    ]
    require(numbered, "no line has a latitude and a longitude.")

    corners = []
    for number, cells in body:
        if not numbered[0] <= number <= numbered[-1]:
            continue  # A title or a footer.
        cells = [cell for cell in cells if cell.strip()]
        if not header and n_values(cells) < len(cells):
            cells = _words(cells)
        north = to_floats(cells[::2], lambda cell: degrees(cell, "ns"))
        east = to_floats(cells[1::2], lambda cell: degrees(cell, "ew"))
        require(
            0 < north.size == east.size and all(abs(north) <= 90) and all(abs(east) <= 360),
            f"line {number} is no latitude and longitude. If the columns are others, or in another "
            "order, head those two lat and lon.",
        )
        corners += [[y, x] for y, x in zip(north, east, strict=True)]
    return corners


def _named_columns(cells: list[str], separator: str) -> tuple[int, int] | None:
    """The columns of latitude and longitude, if `cells` are a header that names them."""
    headings = [plain(cell).strip("#%_ ") for cell in cells]
    if len(headings) == 1 and len(headings[0].split()) == 2:
        headings = headings[0].split()  # As in "# lon lat", whatever separates the numbers.
    if separator == " ":
        headings = [heading for heading in headings if heading and heading[0] not in "(["]
    roles = candidates([_ON_A_MAP.get(heading, heading) for heading in headings])
    if n_values(cells) or not {"latitude", "longitude"} <= set(roles):
        return None
    return roles["latitude"][0], roles["longitude"][0]


def _words(cells: list[str]) -> list[str]:
    """The numbers of a line such as "35,-118;36,-118"."""
    return " ".join(cells).replace(",", " ").replace(";", " ").split()
