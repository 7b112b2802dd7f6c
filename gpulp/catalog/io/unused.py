"""A second look at the columns whose headings are unknown.

A column is taken up if its cells and its position leave little doubt. If it only might be a time,
a place or a depth, a caution names it.
"""

import difflib
import re
from collections.abc import Iterator, Sequence

import numpy as np

from gpulp.catalog.io.columns import ANCILLARY, CLOCK_PARTS, RANKS, TIME_ROLES, candidates
from gpulp.catalog.io.numbers import KILOMETRES, SCALE, SYMBOLS
from gpulp.catalog.io.sample import Column
from gpulp.catalog.io.zones import LOCAL, zone_in_cell
from gpulp.errors import InputError, require

Table = Sequence[Column]
Roles = dict[str, Column]

_RANGES = {
    "latitude": (-90, 90),
    "longitude": (-360, 360),
    "depth": (-1e4, 1e6),
    "magnitude": (-12, 12),
}
_GRID = re.compile(r"[xy]|.*(easting|northing|utm|coord|geometry|rechtswert|hochwert).*|east|north")
_HEIGHT = re.compile(r"h|.*(level|tvd).*")


def find_dates(table: Table, roles: Roles) -> None:
    """If no heading names the date, take the one column that holds dates."""
    time = roles.get("time")
    if {"date", "days", "year", "day"} & set(roles) or (time and time.kind != "clock"):
        return
    found = [column for column in _unused(table, roles) if column.is_dated and _is_own(column)]
    in_utc = [column for column in found if column.parsed.zone == "UTC"]
    if len(found := in_utc or found) == 1:
        roles["date" if time and found[0].kind == "date" else "time"] = found[0]


def look_twice(table: Table, roles: Roles, chosen: set[str]) -> list[str]:
    """Add to `roles` the columns that complete them, and return cautions about the others."""
    _check_types(table, roles, chosen)
    cautions = list(_time_of_day(table, roles))
    cautions = cautions or list(_lost_times(table, roles))
    _zone(table, roles, chosen)
    for role in _RANGES:
        if role not in roles:
            found = [column for column in _unused(table, roles) if _resembles(column, role)]
            if len(found) == 1:
                roles[role] = found[0]
                found[0].tag(*(SYMBOLS.get(word, "") for word in found[0].parsed.words))
            elif found and role != "magnitude":
                cautions.append(_caution(found, role, table))
    for role, hemisphere in (("latitude", "north_south"), ("longitude", "east_west")):
        if role in roles:
            _minutes_of_arc(table, roles, role)
            _hemisphere(table, roles, role, hemisphere)
    _depth_unit(table, roles)
    return [*cautions, *_repeated_times(table, roles), *_lost_places(table, roles)]


def _unused(table: Table, roles: Roles) -> list[Column]:
    used = {column.position for column in roles.values()}
    return [column for column in table if column.position not in used and column.cells]


def _after(table: Table, roles: Roles, column: Column | None) -> Column | None:
    """The next column, if it is unused."""
    position = column.position + 1 if column else -1
    return next((other for other in _unused(table, roles) if other.position == position), None)


def _is_own(column: Column) -> bool:
    """Whether a column may be a value of the event itself, and not an error or a pick."""
    return not ANCILLARY.search(column.parsed.name)


def _caution(found: Sequence[Column], role: str, table: Table) -> str:
    return (
        f"Not used, though it may hold the {role}: {', '.join(c.label for c in found[:5])}. If it "
        f'does, give --columns "{role}={found[0].choice(table)}".'
    )


def _check_types(table: Table, roles: Roles, chosen: set[str]) -> None:
    """A column headed "type" holds the types of the events, or else those of the magnitudes."""
    for role in {"event_type", "magnitude_type"} & set(roles) - chosen:
        if roles[role].kind == "number" and not roles[role].are_whole:
            del roles[role]  # It holds a measurement, as "et" does the error of the time.
    for column in table:
        if RANKS.get(column.parsed.name) != ("event_type", 1) or "event_type" in chosen:
            continue
        if 2 * sum(bool(re.fullmatch(SCALE, cell)) for cell in column.cells) > len(column.cells):
            roles.setdefault("magnitude_type", column)
            if roles.get("event_type") is column:
                del roles["event_type"]
        elif column.kind != "number":
            roles.setdefault("event_type", column)


def _time_of_day(table: Table, roles: Roles) -> Iterator[str]:
    """Find the clock beside a bare date, or the parts that follow a day, an hour or a minute."""
    day = roles.get("date") or roles.get("day_of_year") or ("month" in roles and roles.get("day"))
    if day and day.kind != "stamp" and not {"time", "hour"} & set(roles):
        beside = _after(table, roles, day)
        clocks = [c for c in _unused(table, roles) if c.kind in ("clock", "stamp") and _is_own(c)]
        clocks = [c for c in clocks if c.kind == "clock"] or clocks
        clocks = [c for c in clocks if c.parsed.zone == day.parsed.zone] or clocks
        if not clocks and beside and _is_own(beside) and _is_packed_clock(beside):
            clocks = [beside]
        if len(clocks) > 1:
            raise InputError(
                f"several columns could be the time: {', '.join(c.label for c in clocks[:5])}. "
                f'Choose one, as in --columns "time={clocks[0].choice(table)}".'
            )
        if clocks and clocks[0].kind == "stamp":
            yield _caution(clocks, "time", table)
        elif clocks:
            roles["time"] = clocks[0]
    clock = roles.get("time") if day else None
    if clock and not clock.has_seconds:
        yield from _clock_parts(table, roles, clock, CLOCK_PARTS[2:])
    elif day and day.kind != "stamp" and not clock:
        yield from _clock_parts(table, roles, day, CLOCK_PARTS)
    for column in _unused(table, roles):
        if {cell.replace(".", "") for cell in column.cells} <= {"am", "pm"}:
            roles.setdefault("am_pm", column)


def _is_packed_clock(column: Column) -> bool:
    """Whether the cells are such as 101112 or 10.11.12, or the hours or seconds of a day."""
    for unit, word, most in (("s", "sec|sod", 86_401), ("h", "hour|hrs", 24)):
        counts = column.within(0, most) and column.values.max() > (61 if unit == "s" else 0)
        if (
            counts
            and re.search(word, column.heading.lower())
            and (unit == "s" or not column.are_whole)
        ):
            column.parsed = column.parsed._replace(tags=frozenset({unit}))
            return True
    if column.kind != "number":
        return column.is_dotted
    if not column.is_clock(beside_date=False) or not column.within(0, 24e6):
        return False
    # Serial numbers and counts can pass for a clock, but have not its width or spread over hours.
    if not column.has_seconds:
        return all(len(cell) == 4 for cell in column.cells) and np.ptp(column.values) > 100
    return np.ptp(column.values) > column.values.max() / 24


def _lost_times(table: Table, roles: Roles) -> Iterator[str]:
    """Caution if times are only dates, and some unused column might say more."""
    day = roles.get("date") or roles.get("day_of_year") or ("month" in roles and roles.get("day"))
    if not day or day.kind == "stamp" or {"time", "hour"} & set(roles):
        return
    if day.kind == "number" and not day.are_whole:
        return
    found = [
        column
        for column in _unused(table, roles)
        if RANKS.get(column.parsed.name, ("",))[0] in ("time", *CLOCK_PARTS)
        or re.search("time|hour|hora|heure|zeit|clock", column.parsed.name)
        or column.kind == "clock"
        or _is_packed_clock(column)
    ]
    if found:
        yield _caution(found, "time", table)


def _repeated_times(table: Table, roles: Roles) -> Iterator[str]:
    """Caution if a part of the time is given again under its heading, as in another zone."""
    for role in (role for role in ("time", "date", "hour") if role in roles):
        used = roles[role]
        twins = [c for c in _unused(table, roles) if c.heading.strip() == used.heading.strip()]
        if twins := [twin for twin in twins if twin.cells != used.cells]:
            yield _caution(twins, role, table)


def _clock_parts(table: Table, roles: Roles, last: Column, parts: Sequence[str]) -> Iterator[str]:
    """Take the columns after `last` for the missing `parts`, in their order."""
    for index, part in enumerate(parts):
        short = [c for c in _unused(table, roles) if _shortens(c, part) and _could_be(c, part)]
        if part not in roles and len(short) == 1:
            roles[part] = short[0]
        elif part not in roles:
            column = _after(table, roles, last)
            if not column or not _could_be(column, part):
                return
            following = table[column.position + 1 : column.position + len(parts) - index]
            # Unless the heading starts as the part's name does, a whole run of parts must fit.
            run = len(following) == len(parts) - index - 1 and all(
                map(_could_be, following, parts[index + 1 :])
            )
            in_run = run and (following or not RANKS.get(last.parsed.name))
            if not in_run and not column.parsed.name.startswith(part[0]):
                yield _caution([column], part, table)
                return
            roles[part] = column
        last = roles[part]


def _shortens(column: Column, part: str) -> bool:
    """Whether a heading is the name of `part` with letters left out, as "Mnt" is."""
    pattern = part[0] + "".join(f"{letter}?" for letter in part[1:] + "s")
    return len(column.parsed.name) > 2 and bool(re.fullmatch(pattern, column.parsed.name))


def _could_be(column: Column, part: str) -> bool:
    if RANKS.get(column.parsed.name, (part, 0))[0] != part or not _is_own(column):
        return False
    if re.match("mag|m[lwbsd]$|n?sta|str|slip|nph|gap", column.parsed.name):
        return False
    if column.parsed.tags & {"km", "deg"}:
        return False
    return column.within(0, 24 if part == "hour" else 60, whole=part != "second")


def _zone(table: Table, roles: Roles, chosen: set[str]) -> None:
    """Keep or find a column of zones, unless the heading of the time names one."""
    times = [column for role, column in roles.items() if role in TIME_ROLES]
    if "timezone" in chosen or not times:
        return
    named = roles.pop("timezone", None)
    if any(column.parsed.zone not in ("", LOCAL) for column in times):
        return
    if all(column.kind == "number" for column in times) and "year" not in roles:
        return
    # A number such as -420 counts minutes, or is no offset at all.
    written = (
        [cell for cell in named.cells if not re.fullmatch(r"[-+]?\d{3}", cell)] if named else []
    )
    if named and (named.within(-12, 14) or any(map(zone_in_cell, written))):
        roles["timezone"] = named
    last = max([*times, roles.get("am_pm", times[0])], key=lambda column: column.position)
    beside = _after(table, roles, last)
    if beside and beside.kind != "number" and not RANKS.get(beside.parsed.name):
        zones = [zone_in_cell(cell) or " time" for cell in beside.cells]
        if not any(zone.endswith(" time") or len(zone) < 3 for zone in zones):
            roles.setdefault("timezone", beside)


def could_hold(column: Column, role: str) -> bool:
    """Whether a column's heading names `role` or resembles its name."""
    is_error = any(ANCILLARY.search(tag) for tag in column.parsed.tags)
    return not is_error and (role in candidates([column.heading]) or _resembles(column, role))


def _resembles(column: Column, role: str) -> bool:
    """Whether a heading is a longer or a misspelt form of a name of `role`."""
    name, tags, words, _ = column.parsed
    if name in RANKS or not _is_own(column) or tags & {"min", "max"} or "max" in words:
        return False
    names = [known for known, (its_role, _) in RANKS.items() if its_role == role and len(known) > 2]
    alike = (
        set(words) & set(names)
        or any(known in name for known in names if len(known) > 4)
        or (len(name) > 4 and difflib.get_close_matches(name, names, 1, 0.85))
    )
    has_units = column.kind == "text" and column.has_digits
    return bool(alike) and (column.within(*_RANGES[role]) or has_units)


def _minutes_of_arc(table: Table, roles: Roles, role: str) -> None:
    """Whole degrees may go on in a column of minutes, and those in one of seconds."""
    last = roles[role]
    for part, pattern in (("minutes", r"min|^m$|'|′|分"), ("seconds", r"sec|\bs\b|\"|″|秒")):
        column = _after(table, roles, last)
        if not (column and last.are_whole and column.within(0, 60)):
            return
        if not re.search(pattern, column.heading.lower().replace("_", " ")):
            return
        last = roles.setdefault(f"{role}_{part}", column)


def _hemisphere(table: Table, roles: Roles, role: str, hemisphere: str) -> None:
    """Find the letters N and S, or E and W: beside the angle, or under a heading that says so."""
    letters = {"n", "s"} if role == "latitude" else {"e", "w", "o"}
    both = [c for c in table if c.cells and all(re.fullmatch("[ns] ?[ew]", x) for x in c.cells)]
    own = [column.position for name, column in roles.items() if name.startswith(role)]
    found = [
        column
        for column in _unused(table, roles)
        if 2 * sum(SYMBOLS.get(cell, cell) in letters for cell in column.cells) > len(column.cells)
    ]
    says_so = rf"hemis|{role[:3]}|^(n.?s|s.?n|e.?[wo]|[wo].?e|o.?w)$"
    named = [column for column in found if re.search(says_so, column.heading.strip().lower())]
    named += [column for column in both if "hemis" in column.parsed.name]
    last = max(roles[name].position for name in ("latitude", "longitude") if name in roles)
    near = (max(own) + 1, min(own) - 1, last + 1, last + 1 + (role == "longitude"))
    beside = [column for column in found if column.position in near and _is_own(column)]
    if named or beside:
        roles.setdefault(hemisphere, (named or beside)[0])
    if (column := roles.get(hemisphere)) and "o" in column.cells:
        seen = {*column.cells, *re.findall(r"\b[ew]\b", column.heading.lower())}
        require(
            len(seen & {"e", "w"}) == 1,
            f"O in the column {column.label} is west in Spanish and east in German. Write W or E.",
        )


def _depth_unit(table: Table, roles: Roles) -> None:
    column = roles.pop("depth_unit", None) or _after(table, roles, roles.get("depth"))
    if "depth" in roles and column and column.cells:
        units = {SYMBOLS.get(cell) for cell in column.cells}
        if units <= set(KILOMETRES) and (units != {"m"} or "unit" in column.parsed.name):
            roles["depth_unit"] = column


def _lost_places(table: Table, roles: Roles) -> Iterator[str]:
    unused = [column for column in _unused(table, roles) if _is_own(column) and column.has_digits]
    missing = [role for role in ("latitude", "longitude") if role not in roles]
    if len(missing) == 1:
        yield f"No column is recognised as the {missing[0]}. Give --columns {missing[0]}=HEADING."
    elif missing and (grid := [c.label for c in unused if _GRID.fullmatch(c.parsed.name)]):
        yield (
            f"The events have no epicentres: {', '.join(grid[:5])} may hold places, but gpulp "
            "needs a column each of latitude and longitude in degrees. Convert them, or name "
            "them with --columns latitude=HEADING,longitude=HEADING."
        )
    if (depth := roles.get("depth")) and re.search(r"[(\[x×*] ?10", depth.heading):
        yield f"The heading {depth.label} has a factor, which is not applied. Check the depths."
    if not depth and (found := _possible_depths(unused, roles)):
        yield _caution(found, "depth", table)


def _possible_depths(unused: Table, roles: Roles) -> list[Column]:
    """Heights; or else lengths; or else numbers that stand where a depth does."""
    unused = [column for column in unused if not _GRID.fullmatch(column.parsed.name)]
    heights = [c for c in unused if "up" in c.parsed.tags or _HEIGHT.fullmatch(c.parsed.name)]
    lengths = [c for c in unused if len(c.parsed.tags) == 1 and c.parsed.tags <= set(KILOMETRES)]
    epicentre = [roles[role].position for role in ("latitude", "longitude") if role in roles]
    unnamed = [c for c in unused if not candidates([c.heading]) and c.within(-10, 800)]
    unnamed = [c for c in unnamed if not any(_resembles(c, role) for role in _RANGES)]
    alike = [column for column in unnamed if re.match("de+p|dpt|prof|tief", column.parsed.name)]
    beside = [column for column in unnamed if epicentre and column.position == max(epicentre) + 1]
    return alike + heights or lengths or beside
