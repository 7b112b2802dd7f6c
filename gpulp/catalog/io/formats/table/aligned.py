"""Tables in which only its place under the header tells a value's column, as some are empty."""

import re
from collections.abc import Sequence

from gpulp.catalog.io.columns import candidates, names_time
from gpulp.catalog.io.formats.table.cells import Record, is_comment, is_rule, is_value, n_values

# A heading keeps the unit or the zone that follows it.
_HEADING = re.compile(r"[^\s#%]\S*(?: (?:[(\[]\S*|(?:km|m|ft|deg|[NSEW]|UTC\S*)(?!\S)))?")


def split_aligned(lines: Sequence[str]) -> list[Record] | None:
    """The records, if each value stands under one heading and some leave a gap; else None."""
    start = next((k for k, line in enumerate(lines[:100]) if _is_header(line)), None)
    if start is None:
        return None
    headings = list(_HEADING.finditer(lines[start]))
    # A long table with no gaps is spared the closer look.
    widths = {len(line.split()) for line in lines[start + 1 :] if line.strip()}
    if widths <= {len(headings)}:
        return None
    column_at = {at: k for k, heading in enumerate(headings) for at in range(*heading.span())}
    records = [(number, [line]) for number, line in enumerate(lines[:start], start=1)]
    records.append((start + 1, [heading[0] for heading in headings]))
    has_gap = False
    for number, line in enumerate(lines[start + 1 :], start=start + 2):
        is_event = not is_comment(line) and len(re.findall(r"\d(?!\S)", line)) >= 2
        cells = _cells(line, column_at, len(headings))
        is_units = number == start + 2 and not is_event and not is_rule(line.split())
        if (is_event or is_units) and not cells:
            return None
        if is_event:
            has_gap |= "" in cells
        records.append((number, cells if is_event or is_units else line.split() or [""]))
    return records if has_gap else None


def _is_header(line: str) -> bool:
    headings = _HEADING.findall(line[:4000])
    roles = candidates(headings)
    return names_time(roles) and "magnitude" in roles and not n_values(headings)


def _cells(line: str, column_at: dict[int, int], width: int) -> list[str]:
    """The words of a line by the heading above each; empty if one has none, or two."""
    cells = [""] * width
    for word in re.finditer(r"\S+", line):
        columns = {column_at[at] for at in range(*word.span()) if at in column_at}
        if columns == {width - 1} and not cells[-1] and not is_value(word[0]):
            cells[-1] = line[word.start() :].strip()  # The words of a place.
            break
        if len(columns) != 1 or cells[min(columns)]:
            return []
        cells[min(columns)] = word[0]
    return cells
