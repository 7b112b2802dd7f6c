"""What a table's headings mean."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from gpulp.catalog.io.rows import Columns
from gpulp.errors import InputError, require

# For each role, groups of names from most to least certain. Two of one group are ambiguous.
_NAMES = {
    "time": (
        "origintime datetime timestring eventtime origindatetime eventdatetime datetimeiso "
        "isotime fechahora fechayhora dataora dateheure tempoorigine datahora dateandtime",
        "time hora heure ora zeit uhrzeit oluszamani saat время 時刻 时间 发震时刻",
        "timestamp utc otime ot origin epoch epochtime unixtime unix decimalyear decyear decyr "
        "yeardecimal yeardec dyear fractionalyear datenum",
        "t",
    ),
    "date": ("date origindate eventdate fecha datum data olustarihi tarih tanggal дата 日付 日期",),
    "days": (
        "days elapseddays dayssincemainshock daysaftermainshock dayssince daysafter elapsed "
        "elapsedtime timesincemainshock timeaftermainshock reltime relativetime",
    ),
    "year": ("year yr yyyy yyy yy ano anio anno annee jahr yil 年",),
    "month": ("month mon mes mese mois monat 月",),
    "day": ("day dy dd dia giorno jour tag 日",),
    "hour": ("hour hr hh stunde 時",),
    "minute": ("minute min minuto minutes 分",),
    "second": ("second sec ss seconds secs segundo secondo sekunde ssss 秒",),
    "latitude": (
        "latitude lat latitud latitudine breite breitengrad enlem lintang широта 緯度 纬度",
        "evla latdef",
    ),
    "longitude": (
        "longitude lon long lng longitud longitudine lange laenge langengrad boylam bujur "
        "долгота 経度 经度",
        "evlo londef",
    ),
    "depth": (
        "depth dep profundidad profundidade profondita profondeur prof tiefe derinlik der "
        "kedalaman глубина 深さ 深度 震源深度",
        "focaldepth hypodepth evdp depdef z",
    ),
    "magnitude": (
        "preferredmagnitude prefmag",
        "magnitude mag magnitud magnitudo magnituda buyukluk xm magnitudes mags магнитуда "
        "マグニチュード 震级",
        "m",
    ),
    "magnitude_type": ("magnitudetype magtype mtype typemag",),
    "event_type": ("eventtype evtype etype et", "type tip tipo typ"),
    "event_id": ("eventid evid publicid eqid unid", "id", "eventindex"),
    "place": (
        "place eventlocationname regionname locationname flynnregion",
        "location locality yer lugar ort",
        "region",
    ),
    "catalog_id": ("catalogid realization",),
}
ROLES = tuple(_NAMES)
_RANKS = {
    name: (role, rank)
    for role, groups in _NAMES.items()
    for rank, group in enumerate(groups)
    for name in group.split()
}
# Short names whose meaning comes from the column before.
_AFTER = {
    "year": ("month", ("m", "mm", "mo", "mn")),
    "month": ("day", ("d", "da")),
    "day": ("hour", ("h", "ho", "hora", "ora", "heure", "hours")),
    "hour": ("minute", ("m", "mm", "mi", "mn")),
    "minute": ("second", ("s", "se", "sc")),
}
_SCALE = re.compile(
    r"(mag(nitude?)?)?m(w[wcrbp]?|l[vhc]{0,2}|b|s|d|j|jma|blg)(mag(nitude)?)?|(moment|local)mag(nitude)?"
)
TAGS = set(
    "utc gmt ut local jst km m meters metres meter metre deg degree degrees n e w s ms us ns sec "
    "seconds h hours d day days years yr iso".split()
)
_ESSENTIAL = ("magnitude", "time", "date", "latitude", "longitude", "depth")


class Heading(NamedTuple):
    name: str
    tags: set[str]


def parse_heading(heading: object) -> Heading:
    """A heading's bare name, and its tags: "Depth/km" gives "depth" and {"km"}."""
    text = str(heading).replace("º", " ").replace("ı", "i").lower()
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    name, *rest = re.split(r"[(\[]", unicodedata.normalize("NFC", text), maxsplit=1)
    tags = set(re.findall(r"[+-]\d\d?(?::\d\d)?(?!\d)|[^\W_]+", "".join(rest)))
    if offset := re.search(r"(?<=utc|gmt)[+-]\d\d?(?::\d\d)?", name):
        tags.add(offset[0])
        name = name.replace(offset[0], "")
    words = re.findall(r"[^\W_]+", name)
    while len(words) > 1 and "".join(words) not in _RANKS and words[-1] in TAGS | {"in"}:
        tags.add(words.pop())
    if len(words) > 1 and words[0] in ("utc", "gmt", "local") and words[1][:3] != "mag":
        tags.add(words.pop(0))
    name = "".join(words)
    if name not in _RANKS and (glued := re.fullmatch("(.+?)(utc|gmt|km|local)", name)):
        name, tags = glued[1], tags | {glued[2]}
    if re.search("dec|frac", name) and re.search("year|yr", name):
        tags.add("years")
    if re.search("epoch|unix", name):
        tags.add("epoch")
    return Heading(name, tags)


def candidates(headings: Sequence[object]) -> dict[str, list[int]]:
    """For each role, the positions of the headings that name it best."""
    parsed = [parse_heading(heading) for heading in headings]
    found: dict[str, list[tuple[tuple[int, int], int]]] = {}
    previous = ""
    for position, (name, tags) in enumerate(parsed):
        role, rank = _RANKS.get(name, ("", 0))
        follower, short = _AFTER.get(previous, ("", ()))
        after = parsed[position + 1].name if position + 1 < len(parsed) else ""
        # M is a month or a minute only inside a run of date parts.
        if name in short and (name != "m" or after in ("d", "dd", "day", "s", "ss", "sec")):
            role, rank = follower, 0
        elif name == "y" and after in ("m", "mm", "mo"):
            role = "year"
        elif not role and _SCALE.fullmatch(name):
            role, rank = "magnitude", 9
        if role:
            zone = 0 if tags & {"utc", "gmt"} else 2 if tags & {"local", "jst"} else 1
            found.setdefault(role, []).append(((zone, rank), position))
        previous = role
    return {
        role: [at for rank, at in ranked if rank == min(ranked)[0]]
        for role, ranked in found.items()
    }


def names_time(roles: Iterable[str]) -> bool:
    """Whether some of `roles` tell when an event happened."""
    return bool({"time", "date", "days", "year", "day"} & set(roles))


def parse_columns(columns: Columns) -> dict[str, str | int] | list[str]:
    """The `columns` option as roles by heading or number, or as roles in the columns' order."""
    if isinstance(columns, str):
        parts = [part.strip() for part in columns.split(",")]
        pairs = [part.split("=", 1) for part in parts if "=" in part]
        require(
            len(pairs) in (0, len(parts)), "columns must be all role=heading pairs, or all roles."
        )
        columns = dict(pairs) or parts
    if columns is None:
        return {}
    if isinstance(columns, Mapping):
        return {_role(name): heading for name, heading in columns.items()}
    roles = ["" if not name or name in ("_", "-", "skip") else _role(name) for name in columns]
    repeated = {role for role in roles if role and roles.count(role) > 1}
    require(not repeated, f"columns names {', '.join(sorted(repeated))} twice.")
    return roles


def _role(name: str) -> str:
    role, _ = _RANKS.get(parse_heading(name).name, ("", 0))
    require(role, f"columns: {name!r} is none of {', '.join(ROLES)}, or _ for a column to skip.")
    return role


def assign_roles(headings: Sequence[object], columns: Columns) -> dict[str, int]:
    """The position of each role, from the headings and the `columns` option."""
    given = parse_columns(columns)
    listing = ", ".join(str(heading).strip()[:30] for heading in headings[:40])
    if isinstance(given, list):
        require(
            len(given) <= len(headings),
            f"columns names {len(given)} columns; the table has {len(headings)}.",
        )
        roles = {role: position for position, role in enumerate(given) if role}
        require(names_time(roles), "columns must include time, date, days or year.")
        return roles
    chosen = {role: _position(headings, heading, listing) for role, heading in given.items()}
    roles = {}
    for role, positions in candidates(headings).items():
        free = [position for position in positions if position not in chosen.values()]
        if role in chosen or not free or _superseded(role, chosen):
            continue
        if len(free) > 1 and role in _ESSENTIAL:
            names = [str(headings[position]).strip() for position in free]
            example = names[0] if names[0] != names[1] else free[0] + 1
            raise InputError(
                f"several columns could be the {role}: {', '.join(names)}. "
                f'Choose one, as in --columns "{role}={example}".'
            )
        roles[role] = free[0]
    roles |= chosen
    unknown = "time" if not names_time(roles) else "magnitude"
    require(
        names_time(roles) and ("magnitude" in roles or len(roles) == len(headings)),
        f"no column is recognised as the {unknown} among: {listing}. Name it with --columns "
        f"{unknown}=HEADING.",
    )
    return roles


def _superseded(role: str, chosen: Mapping[str, int]) -> bool:
    """Whether the user has named another way of telling the time."""
    ways = ({"days"}, {"time", "date"}, {"year", "month", "day", "hour", "minute", "second"})
    others = [way for way in ways if role not in way]
    return len(others) < len(ways) and any(way & set(chosen) for way in others)


def _position(headings: Sequence[object], heading: object, listing: str) -> int:
    wanted = str(heading).strip()
    for fold in (str.strip, lambda text: text.strip().lower()):
        names = [fold(str(name)) for name in headings]
        if fold(wanted) in names:
            return names.index(fold(wanted))
    require(
        wanted.isdecimal() and 1 <= int(wanted) <= len(headings),
        f"there is no column {wanted!r}; the columns are: {listing}.",
    )
    return int(wanted) - 1
