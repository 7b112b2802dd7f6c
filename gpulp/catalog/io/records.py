"""Files with a record of fixed layout for each event."""

import math
import re
from collections.abc import Callable, Iterator

from gpulp.catalog.io.rows import Event, Rows
from gpulp.catalog.io.source import File

DATE_TIME = r"(\d{4})/(\d\d)/(\d\d) +(\d\d?):(\d\d):([\d.]+)"
NUMBER = r" +(-?[\d.]+)"


def fields(pattern: str, line: str, names: str) -> dict[str, str]:
    """The date and time that a line starts with, then its other groups under `names`."""
    if not (match := re.match(pattern, line)):
        raise ValueError
    return dict(
        zip(f"year month day hour minute second {names}".split(), match.groups(), strict=True)
    )


def angle(degrees: str, minutes: float) -> float:
    """Degrees and minutes of arc as degrees."""
    return math.copysign(abs(float(degrees)) + minutes / 60, float(degrees))


def mostly(file: File, pattern: str) -> bool:
    """Whether most of the first lines match."""
    lines = [line for _, line in _records(file.start, None)][:20]
    return 2 * sum(bool(re.match(pattern, line.lstrip())) for line in lines) >= len(lines) > 0


def read_records(
    file: File, name: str, parse: Callable[[str], Event], first_line: str | None = None
) -> Rows:
    """Parse each line, or each run of lines that begins with `first_line`."""
    text = file.text()
    events, faults = {}, {}
    for number, record in _records(text, first_line):
        try:
            events[number] = parse(record)
        except ValueError:
            faults[number] = f"it is no {name} record"
    rows = Rows.from_events(
        name, events, "line", depth="km", year="jst" if name == "jma" else "utc"
    )
    rows.faults = faults
    stated = re.search(r"Number of (?:rows returned|events): *(\d+)", text[-400:])
    if stated and int(stated[1]) != len(events) + len(faults):
        rows.notes.append(
            f"The footer counts {int(stated[1]):,} events, and the file has {len(events):,}."
        )
    return rows


def _records(text: str, first_line: str | None) -> Iterator[tuple[int, str]]:
    start = 0
    record: list[str] = []
    for number, line in enumerate(text.split("\n"), start=1):
        if not line.strip() or line.lstrip().startswith(("#", "<", "Number of")):
            continue
        if not record or not first_line or re.match(first_line, line):
            if record:
                yield start, "\n".join(record)
            start, record = number, []
        record.append(line[:200])
    if record:
        yield start, "\n".join(record)
