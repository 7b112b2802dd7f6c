"""Delimited tables: finding the separator, the header and the body."""

import csv
import itertools
import operator
import re
from collections.abc import Iterable, Iterator, Sequence

from gpulp.catalog.io.columns import TAGS, assign_roles, candidates, names_time, parse_heading
from gpulp.catalog.io.dates import CLOCK_ALONE, is_stamp
from gpulp.catalog.io.formats.table.bulk import splice
from gpulp.catalog.io.formats.table.headerless import UnknownLayout, headerless
from gpulp.catalog.io.rows import Options, Rows
from gpulp.catalog.io.source import File
from gpulp.errors import InputError, require

Record = tuple[int, list[str]]
"""A line's number and its cells."""

_SAMPLE, _HEAD = 400, 2000
_COMMENT = ("#", "%", "//", "!")
_NUMBER = re.compile(r"[-+−]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")


def recognise(file: File) -> bool:
    return True


def read(file: File, options: Options) -> Rows:
    text = file.text()
    lines = text.split("\n")
    separator = _separator(
        [line for line in lines[:_HEAD] if line.strip() and not _is_comment(line)][:_SAMPLE]
    )
    is_long = len(lines) > 2 * _HEAD and separator != " " and f'{separator} "' not in text
    del text
    rows = _read_long(lines, separator, options) if is_long else None
    rows = rows or read_table(_records(lines, separator), options, spaced=separator == " ")
    if rows.format == "csv" and separator == "|":
        rows.format = "fdsn"
    return rows


def _read_long(lines: list[str], separator: str, options: Options) -> Rows | None:
    """Both ends with care, and the middle in bulk; None if the middle is not plain."""
    head = lines[:_HEAD]
    skipped = len(lines) - _SAMPLE
    if sum(line.count('"') for line in head) % 2 or sum(map(bool, head)) < 2 * _SAMPLE:
        return None
    tail = ((skipped + number, cells) for number, cells in _records(lines[skipped:], separator))
    try:
        rows = read_table(itertools.chain(_records(head, separator), tail), options)
    except InputError:
        return None
    return rows if splice(rows, lines[_HEAD:skipped], _HEAD + 1, separator) else None


def _is_comment(text: str) -> bool:
    return text.lstrip().startswith(_COMMENT)


def _is_value(cell: str) -> bool:
    cell = cell.strip()
    return len(cell) < 80 and bool(
        _NUMBER.fullmatch(cell) or CLOCK_ALONE.fullmatch(cell) or is_stamp(cell)
    )


def _n_values(cells: Iterable[str]) -> int:
    return sum(map(_is_value, cells))


def _separator(lines: Sequence[str]) -> str:
    """The separator that cuts the lines into the most numbers and dates."""
    lines = [line[:4000] for line in lines[-40:]]
    scores = {}
    for separator in "\t;|, ":
        split = [cells for line in lines for _, cells in _records([line], separator)]
        cells = [cell for row in split if len(row) > 1 or separator == " " for cell in row]
        # "0,5 3,2" is cut by spaces, though commas also leave numbers at its ends.
        glued = sum(
            len(parts := cell.split()) > 1
            and not _is_value(cell)
            and _n_values(parts) == len(parts)
            for cell in cells
        )
        scores[separator] = _n_values(cells) - (2 * glued if separator in ",\t" else 0)
    best = max("\t;|,", key=scores.__getitem__)
    if not any(scores.values()):
        return max(",\t;|", key="".join(lines).count)
    if scores[" "] and not scores[best] and not any(len(line.split()) > 1 for line in lines):
        return ";"  # One column, in which a date and its time stay together.
    return best if scores[best] > 0 and 2 * scores[best] >= scores[" "] else " "


def _records(lines: Sequence[str], separator: str) -> Iterator[Record]:
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    # A comment's quotes must not open a cell that swallows the lines below.
    plain = (line.replace('"', "") if line[:1] in "#%" else line for line in lines)
    reader = csv.reader(plain, delimiter=separator, skipinitialspace=True)
    last = 0
    try:
        for cells in reader:
            first, last = last + 1, reader.line_num
            if last > first and separator != " " and max(c.count(separator) for c in cells) > 2:
                # The lines were joined by a stray quote, not by a line break inside a cell.
                for number in range(first, last + 1):
                    yield number, next(csv.reader([lines[number - 1]], delimiter=separator), [])
            else:
                yield first, cells
    except csv.Error:
        raise InputError(
            f"line {last + 1}: a quote is never closed, or the line is no table's."
        ) from None


def read_table(records: Iterator[Record], options: Options, *, spaced: bool = False) -> Rows:
    """A table's cells by role, leaving out its titles, comments, empty rows and footer."""
    records = (record for record in records if any(record[1]))
    sample = [record for record in itertools.islice(records, _SAMPLE) if "".join(record[1]).strip()]
    data = [cells for _, cells in sample if not _is_comment(cells[0]) and _n_values(cells)]
    require(
        data or not any(names_time(candidates(cells)) for _, cells in sample),
        "it has a header but no events.",
    )
    if not data:
        raise UnknownLayout("it holds no events: no line has a time or a number.")
    typical = sorted(data, key=_n_values)[len(data) // 2]
    start, headings = _header(sample, typical, spaced)
    body = [record for record in sample[start:] if not _is_comment(record[1][0])]
    rows = Rows(options.format or "csv", {}, [])
    columns = options.columns
    if headings is None or options.format == "zmap":
        headings = [str(k + 1) for k in range(len(typical))]
        if columns is None:
            rows.format, columns = headerless([cells for _, cells in body], typical, options.format)
        if titles := sum(not _is_comment(cells[0]) for _, cells in sample[:start]):
            rows.notes.append(f"Passed over {titles} lines of text before the table.")
    elif body and _are_units(body[0][1]):
        units = itertools.chain(body.pop(0)[1], itertools.repeat(""))
        headings = [f"{name} ({unit})" for name, unit in zip(headings, units, strict=False)]
    remaining: Iterable[Record] = itertools.chain(body, records)
    if spaced and len(typical) > len(headings) and "date" not in candidates(headings):
        remaining = ((number, _join_stamp(cells)) for number, cells in remaining)
        typical = _join_stamp(typical)
    one_more = len(typical) == len(headings) + 1 and typical[-1].strip()
    if one_more and _is_index([cells[0] for _, cells in body[:20]]):
        headings = ["", *headings]  # R writes row names with no heading.
    rows.headings = headings
    rows.positions = roles = assign_roles(headings, columns)
    rows.tags |= {role: parse_heading(headings[at]).tags for role, at in roles.items()}
    # Words after the last number may hold the separator.
    open_ended = roles.get("place") == len(headings) - 1 or (
        spaced and not _is_value(typical[-1]) and max(roles.values()) < len(headings) - 1
    )
    _collect(remaining, rows, typical, open_ended)
    return rows


def _header(
    sample: Sequence[Record], typical: list[str], spaced: bool
) -> tuple[int, list[str] | None]:
    """Where the body starts in the sample, and the headings if there are any."""
    fewest = min(_n_values(typical), max(2, 0.6 * _n_values(typical)))
    like_data = [
        not _is_comment(c[0])
        and _n_values(c) >= fewest
        and _n_values(c) >= len(c) * _n_values(typical) / len(typical) / 2
        for _, c in sample
    ]
    first = like_data.index(True)
    best = 0
    found = None
    for index, (_, cells) in enumerate(sample[: first + 20]):
        headings = _headings(cells, spaced)
        roles = candidates(headings)
        fits = not spaced or len(headings) <= len(typical) + 1
        named = (
            names_time(roles)
            and len(roles) >= min(2, len(typical))
            and 2 * len(headings) >= _n_values(typical)
        )
        # In a title such as "Time and magnitude of events", most words name no column.
        wordy = spaced and len(headings) != len(typical) and 2 * len(roles) < len(headings)
        better = len(roles) >= best + (index > first)
        if named and fits and better and not wordy and not _n_values(headings):
            best = len(roles)
            found = index + 1, headings
    if found:
        return found
    if first:
        headings = _headings(sample[first - 1][1], spaced)
        remark = spaced and _is_comment(sample[first - 1][1][0])
        if len(headings) == len(typical) and not _n_values(headings) and not remark:
            return first, headings
    # A damaged first row must be reported, not taken for a title.
    for _, cells in reversed(sample[:first]):
        if not _is_value(cells[0]) or 2 * _n_values(cells) < len(cells):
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


def _are_units(cells: list[str]) -> bool:
    words = re.findall(r"[^\W_]+", " ".join(cells).lower())
    known = TAGS | {"yyyy", "mm", "dd", "hh", "ss", "mw", "ml"}
    return bool(words) and all(word in known for word in words)


def _is_index(cells: list[str]) -> bool:
    return all(cell.isdecimal() for cell in cells) and len(set(cells)) == len(cells)


def _join_stamp(cells: list[str]) -> list[str]:
    for at, cell in enumerate(cells[:-1]):
        if ":" in cells[at + 1] and ":" not in cell and is_stamp(cell):
            return [*cells[:at], f"{cell} {cells[at + 1]}", *cells[at + 2 :]]
    return cells


def _collect(records: Iterable[Record], rows: Rows, typical: list[str], open_ended: bool) -> None:
    roles, headings = rows.positions, rows.headings
    width = len(headings)
    # Some writers end every row, or only the header, with a separator.
    fewest = width if "".join(headings[len(typical) :]).strip() else min(width, len(typical))
    if open_ended:
        fewest = width - 1
    pick = operator.itemgetter(*roles.values(), 0)
    first_heading = headings[0].split(" (")[0]
    flat: list[str] = []
    numbers: list[int] = []
    odd: dict[int, list[str]] = {}
    tail: list[Record] = []
    for record in records:
        number, cells = record
        if len(cells) != width or cells[0][:1] in "#%/!" or cells[0] == first_heading:
            if (
                _is_comment(cells[0])
                or not "".join(cells).strip()
                or (not _n_values(cells) and candidates(cells) == candidates(headings) != {})
            ):
                continue
            if len(cells) < fewest or (
                len(cells) > width and not open_ended and "".join(cells[width:]).strip()
            ):
                odd[number] = cells
                continue
            if roles.get("place") == width - 1:
                cells = [*cells[: width - 1], " ".join(cells[width - 1 :])]
            cells += [""] * (width - len(cells))
        flat.extend(pick(cells))
        numbers.append(number)
        tail.append(record)
        if len(tail) > 100:
            del tail[:50]
    step = len(roles) + 1
    footer = list(
        itertools.takewhile(
            lambda r: _is_prose(r[1], typical), sorted([*tail, *odd.items()], reverse=True)
        )
    )
    for number, _ in footer:
        if odd.pop(number, None) is None:
            del flat[-step:], numbers[-1]
    if footer:
        rows.notes.append(
            f"Passed over the text after the table, from {rows.unit} {footer[-1][0]}."
        )
    rows.faults = {
        number: f"it has {len(cells)} fields where the table has {width}"
        for number, cells in odd.items()
    }
    rows.cells = {role: flat[k::step] for k, role in enumerate(roles)}
    rows.numbers = numbers


def _is_prose(cells: list[str], typical: list[str]) -> bool:
    """Whether a line is words, and not a damaged row."""
    worded = any(
        re.search(r"[^\W\d_]{3}|^[-=*_]{3}", cell) and not _is_value(cell) for cell in cells
    )
    dated = any(
        is_stamp(a) and re.match(r"\s*\d+[-/.]\d", b) for a, b in zip(typical, cells, strict=False)
    )
    filled = sum(bool(cell.strip()) for cell in cells)
    damaged = filled == len(typical) and _is_value(cells[0])
    return worded and not dated and not damaged and 2 * _n_values(cells) <= _n_values(typical)
