"""What a table's headings mean."""

import functools
import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gpulp.catalog.io.numbers import SCALE, SYMBOLS, plain
from gpulp.catalog.io.zones import ABBREVIATIONS, zone_in_heading

# For each role, groups of names from most to least certain. Two of one group are ambiguous.
_NAMES = {
    "time": (
        "origintime datetime timestring eventtime origindatetime eventdatetime datetimeiso "
        "isotime fechahora fechayhora dataora dateheure tempoorigine datahora dateandtime "
        "datumzeit herdzeit waktugempa датавремя 発生日時 地震発生日時 발생시각",
        "time hora heure ora zeit uhrzeit ortszeit lokalzeit oluszamani saat waktu jam tijd czas "
        "cas tid ωρα время 時刻 時間 时间 日時 发震时刻 发震时间 發震時間 地震時間 発生時刻 "
        "地震の発生時刻 北京时间 시각 시간 hhmmss hhmm hrmn",
        "timestamp utc gmt otime ot origin epoch epochtime unixtime unix decimalyear decyear decyr "
        "yeardecimal yeardec dyear fractionalyear datenum mjd",
        "t",
    ),
    "date": (
        "date origindate eventdate fecha datum data olustarihi tarih tanggal dato ημερομηνια дата "
        "日付 日期 年月日 発生日 地震の発生日 发震日期 날짜 yyyymmdd yymmdd",
    ),
    "days": (
        "days elapseddays dayssincemainshock daysaftermainshock dayssince daysafter elapsed "
        "elapsedtime timesincemainshock timeaftermainshock reltime relativetime",
    ),
    "year": ("year yr yyyy yyy yy ano anio anno annee jahr jaar yil tahun rok год 年 년",),
    "month": ("month mon mes mese mois monat maand ay bulan месяц 月 월",),
    "day": ("day dy dd dia giorno jour tag dag gun hari день 日 일",),
    "day_of_year": ("dayofyear doy jday julday yearday",),
    "hour": ("hour hr hh stunde uur час 時 时 시",),
    "minute": ("minute min minuto minutes minutos minuti minuten dakika menit мин минута 分 분",),
    "second": (
        "second sec ss seconds secs segundo segundos seg secondo secondi seconde sekunde sek "
        "saniye detik ssss сек секунда 秒 초",
    ),
    "am_pm": ("ampm",),
    "timezone": ("timezone tz utcoffset gmtoffset zonahoraria zeitzone fuseau",),
    "latitude": (
        "latitude lat latitud latitudine breite breitengrad enlem lintang широта 緯度 纬度 北緯 "
        "北纬 南緯 南纬 위도",
        "evla latr",
    ),
    "longitude": (
        "longitude lon long lng longitud longitudine lange laenge langengrad boylam bujur "
        "долгота 経度 经度 經度 東経 东经 西経 西经 경도",
        "evlo lonr",
    ),
    "north_south": ("northsouth",),
    "east_west": ("eastwest",),
    "latitude_minutes": ("latitudeminutes",),
    "longitude_minutes": ("longitudeminutes",),
    "latitude_seconds": ("latitudeseconds",),
    "longitude_seconds": ("longitudeseconds",),
    "depth": (
        "depth dep profundidad profundidade profondita profondeur prof tiefe derinlik der diepte "
        "adancime kedalaman βαθος глубина 深さ 深度 震源深度 깊이",
        "focaldepth hypodepth herdtiefe evdp depr z",
    ),
    "depth_unit": ("depthunit depthunits",),
    "magnitude": (
        "magnitude mag magnitud magnitudo magnituda magnitudine buyukluk xm magnitudes mags "
        "μεγεθος магнитуда マグニチュード 震级 規模 규모",
        "m",
    ),
    "magnitude_type": ("magnitudetype magtype mtype typemag",),
    "event_type": ("eventtype evtype etype et", "type tip tipo typ"),
    "event_id": ("eventid evid publicid eqid unid", "id", "eventindex"),
    "place": (
        "place eventlocationname regionname locationname flynnregion epicentralarea",
        "location locality yer lugar ort",
        "region",
    ),
    "catalog_id": ("catalogid realization",),
}
ROLES = tuple(_NAMES)
DATE_PARTS = ("year", "month", "day")
CLOCK_PARTS = ("hour", "minute", "second")
TIME_ROLES = ("time", "date", "days", "day_of_year", *DATE_PARTS, *CLOCK_PARTS)
RANKS = {
    name: (role, rank)
    for role, groups in _NAMES.items()
    for rank, group in enumerate(groups)
    for name in group.split()
}
# Short names whose meaning comes from the column before.
_AFTER = {
    "year": ("month", ("m", "mm", "mo", "mn")),
    "month": ("day", ("d", "da")),
    "day": ("hour", ("h", "ho", "hora", "ora", "heure", "hours", "std")),
    "hour": ("minute", ("m", "mm", "mi", "mn")),
    "minute": ("second", ("s", "se", "sc")),
}
_SCALE = re.compile(rf"(mag(nitude?)?)?{SCALE}(mag(nitude)?)?|(moment|local)mag(nitude)?")
# In the heading of the column that an agency prefers to its others, as in "MwDef".
_PREFERRED = re.compile(r"^(preferred|pref|best|final)|(def|preferred|pref|best|final)$")
_GLUED_ZONE = re.compile(
    rf"(?i)^(utc|gmt|local)(?=time|date)|(?<=time|date|hora)({'|'.join(ABBREVIATIONS)}|local)$"
)
ANCILLARY = re.compile(
    r"err|unc|sig|std|dev|rms|resid|delta|qual|flag|fix|updat|modif|creat|review|durat|stat|"
    r"arriv|pick|travel|water|count|author|source|type"
)
"""In the heading of a column that only describes another, or belongs to something else."""


class Heading(NamedTuple):
    """A heading taken apart: "Depth/km" has the name "depth" and the tag "km"."""

    name: str
    tags: frozenset[str]
    words: tuple[str, ...]
    zone: str = ""


@functools.lru_cache(maxsize=4096)
def parse_heading(text: str) -> Heading:
    """A heading's name, units and zone."""
    text = text.strip()[:120]
    heading = _split(text)
    if heading.name in RANKS and not _is_time(heading):
        return heading
    zone, rest = zone_in_heading(_GLUED_ZONE.sub(r" \g<0> ", text))
    if zone and _is_time(bare := _split(rest)):
        heading = bare
    return heading._replace(zone=zone)


def _is_time(heading: Heading) -> bool:
    return RANKS.get(heading.name, ("", 0))[0] in TIME_ROLES


def _split(text: str) -> Heading:
    text = plain(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text)).replace("ı", "i")
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    # The letters of "m.s.l." are no units.
    text = re.sub(r"\b(?:[a-z]\.){2,}[a-z]?\b", " ", unicodedata.normalize("NFC", text))
    name, *rest = re.split(r"[(\[]", text, maxsplit=1)
    words = re.findall(r"[^\W_]+", name)
    tags = re.findall(r"[^\W_]+", "".join(rest))
    while len(words) > 1 and "".join(words) not in RANKS:
        if words[-1] not in SYMBOLS and words[-1] not in ("in", "en", "iso"):
            break
        tags.append(words.pop())
    name = "".join(words)
    if name not in RANKS and (glued := re.fullmatch("(.+?)(km|ft|deg|(?<=depth)m)", name)):
        name = glued[1]
        tags.append(glued[2])
    bare = _PREFERRED.sub("", name)
    if bare != name and len(bare) > 1 and (bare in RANKS or _SCALE.fullmatch(bare)):
        name = bare
        tags.append("preferred")
    if re.search("dec|frac", name) and re.search("year|yr", name):
        tags.append("yr")
    tags += ["s"] * name.startswith("南") + ["w"] * name.startswith("西")
    tags += ["up"] * bool(re.search("elev|altitud|height|cota", name) and "dep" not in name)
    tags += re.findall("epoch|unix|mjd|datenum|hhmm(?!s)|hrmn", name)
    return Heading(name, frozenset(SYMBOLS.get(tag, tag) for tag in tags), tuple(words))


def candidates(headings: Sequence[str]) -> dict[str, list[int]]:
    """For each role, the positions of the headings that name it best."""
    parsed = [parse_heading(heading) for heading in headings]
    found: dict[str, dict[tuple[int, int], list[int]]] = {}
    previous = ""
    for position, (name, tags, _, zone) in enumerate(parsed):
        role, rank = RANKS.get(name, ("", 0))
        follower, short = _AFTER.get(previous, ("", ()))
        after = parsed[position + 1].name if position + 1 < len(parsed) else ""
        # M is a month or a minute only inside a run of date parts.
        if name in short and (name != "m" or after in ("d", "dd", "day", "s", "ss", "sec")):
            role, rank = follower, 0
        elif name == "y" and after in ("m", "mm", "mo"):
            role = "year"
        elif not role and _SCALE.fullmatch(name):
            role, rank = "magnitude", 9
        if any(re.match("err|unc", tag) for tag in tags):
            rank = 10
        elif "preferred" in tags:
            rank -= 10
        if role:
            certainty = {"UTC": 0, "": 1}.get(zone, 2) if role in TIME_ROLES else 1
            found.setdefault(role, {}).setdefault((certainty, rank), []).append(position)
        previous = role
    return {role: ranked[min(ranked)] for role, ranked in found.items()}


def names_time(roles: Iterable[str]) -> bool:
    """Whether some of `roles` tell when an event happened."""
    return bool({"time", "date", "days", "year", "day"} & set(roles))
