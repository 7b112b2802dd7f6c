"""Time zones, as headings, comments and cells name them."""

import functools
import re
import zoneinfo
from collections.abc import Iterable

from gpulp.catalog.io.numbers import plain

LOCAL = "local time"
"""Stands for a zone that the file speaks of and does not name."""

_BY_OFFSET = {
    0: "z utc gmt ut tu tuc tmg zulu wet",
    1: "cet mez wat west",
    2: "cest mesz eet sast cat",
    3: "eest msk мск trt tsi eat idt",
    3.5: "irst",
    4: "azt",
    4.5: "irdt aft",
    5: "pkt uzt tjt tmt",
    5.75: "npt",
    6: "btt kgt",
    6.5: "mmt",
    7: "wib ict",
    8: "wita pht phst hkt sgt myt awst bjt",
    9: "jst kst wit",
    9.5: "acst",
    10: "aest chst pgt",
    10.5: "acdt",
    11: "aedt vut sbt",
    12: "nzst fjt",
    13: "nzdt",
    -3: "art brt clst uyt",
    -4: "edt clt bot vet",
    -5: "est pet cot",
    -6: "mdt",
    -7: "pdt mst",
    -8: "pst akdt",
    -9: "akst",
    -10: "hst",
}
_OFFSETS = {name: hours for hours, names in _BY_OFFSET.items() for name in names.split()}
AMERICAN = ("PST", "MST", "EST", "EDT")
"""These have other meanings in the Philippines, Malaysia and Australia."""
MEANINGS = {
    "IST": "Asia/Kolkata, Asia/Jerusalem or Europe/Dublin",
    "CST": "Asia/Shanghai, -06:00 or America/Havana",
    "CDT": "-05:00 or America/Havana",
    "BST": "Europe/London or Asia/Dhaka",
    "AST": "-04:00 or Asia/Riyadh",
    "ADT": "-03:00 or +04:00",
    "GST": "Asia/Dubai or Pacific/Guam",
    "SST": "Pacific/Pago_Pago or Asia/Singapore",
    "AMT": "Asia/Yerevan or America/Manaus",
    "ECT": "America/Guayaquil or Europe/Paris",
    "NST": "America/St_Johns or Asia/Kathmandu",
    "PST": "-08:00 or Asia/Manila",
    "MST": "-07:00 or Asia/Kuala_Lumpur",
    "EST": "-05:00 or +10:00",
    "EDT": "-04:00 or +11:00",
}
ABBREVIATIONS = {*_OFFSETS, *map(str.lower, MEANINGS)} - {"z"}
# In a comment these are more often words than zones.
_WORDS = set("west wet cat eat art pet wit bot vet cot aft tu ut est ist amt".split())
_PHRASES = {
    r"北京时间|北京時間|beijing time|[台臺][灣北]時間": "UTC+8",
    r"日本(?:標準)?時間?|japan(?:ese)? (?:standard )?time": "JST",
    r"한국 ?(?:표준)?시간?|korean? (?:standard )?time": "KST",
    r"(?:coordinated )?universal time|greenwich(?: mean)?(?: time)?|世界[時时]": "UTC",
}
_TIME = r"(?:times?|horas?|horario|heures?|or[ae]|orari[oa]?|zeit(?:en)?|waktu|saati?|время)"
_LOCAL = r"(?:local(?:es?|i)?|lokale?|setempat|yerel|местное|civil|legale?|oficial)"
_LOCAL_WORDS = r"ortszeit|lokalzeit|localtime|[現现當当本]地[時时][間间刻]|地方[時时]"
_COUNTRIES = set(
    "china chinese india indian philippine philippines italy italian italiana peru peruana "
    "chilena colombia ecuador taiwan nepal greek greece turkish turkiye indonesia zealand "
    "european california mexican romania swiss".split()
)
_OFFSET = r"([+-]) ?(\d\d?)(?:[:h]?([0-5]\d)(?::00)?|[.,](\d\d?))?(?![\d:])(?: ?h(?:ours?|rs?)?\b)?"
_REGION = r"\b(?:a(?:frica|merica|sia|tlantic|ustralia)|europe|indian|pacific|etc|us)/[\w/+-]+"
# A line that tells when the file was made says nothing of the events' zone.
_OF_THE_FILE = re.compile(
    r"(?i)\b(?:generat|generad|creat|download|descarg|export|print|updat|retriev|access|modif|erstellt)"
    r"\w*(?: (?:time|date))?(?: ?[:(]| (?:on|at|el|am)\b)|"
    r"\d:\d\d:\d\d|(?<![-+\d])(?<![-+] )\d\d?:\d\d"
)
_IN_UTC = re.compile(
    r"(?:(?<!local )\btimes (?:are )?(?:all )?(?:given )?(?:in )?|"
    r"converted (?:from \S+ (?:time )?)?to )"
    r"(?:utc|gmt)\b(?! ?(?:[-+] ?\d|plus|minus))"
)


def offset_hours(text: str) -> float | None:
    """Hours east of Greenwich in "+09:00", "UTC-5", "GMT+5.5" or "JST"; None for other text."""
    text = plain(text)
    if not (match := re.fullmatch(rf"(?:utc|gmt|ut|tu)? ?{_OFFSET}", text)):
        return _OFFSETS.get(text)
    sign, hours, minutes, decimals = match.groups()
    if decimals in ("30", "45"):  # No zone is 0.3 or 0.45 of an hour off: these are minutes.
        minutes, decimals = decimals, None
    offset = float(f"{hours}.{decimals or 0}") + int(minutes or 0) / 60
    if offset > 14 or (decimals and offset % 0.25):
        return None
    return offset if sign == "+" else -offset


def offset_name(hours: float) -> str:
    """An offset as "UTC", "UTC-5" or "UTC+5:30"."""
    whole, minutes = divmod(round(abs(hours) * 60), 60)
    name = f"UTC{'-' if hours < 0 else '+'}{whole}:{minutes:02}".removesuffix(":00")
    return name if hours else "UTC"


def region(name: str) -> zoneinfo.ZoneInfo | None:
    """The zone of a name such as "Asia/Tokyo", in any letter case."""
    key = _regions().get(name.strip().lower())
    return zoneinfo.ZoneInfo(key) if key else None


@functools.cache
def _regions() -> dict[str, str]:
    return {name.lower(): name for name in zoneinfo.available_timezones()}


@functools.cache
def _places() -> set[str]:
    """Words for the places that have a time of their own."""
    words = {word for name in _regions() for word in re.split(r"[/_]", name) if len(word) > 3}
    return (words | _COUNTRIES) - {"universal", "greenwich", "zulu", "localtime", "center"}


@functools.lru_cache(maxsize=256)
def zone_in_cell(text: str) -> str | None:
    """The zone that follows a clock time: "" if there is none, and None if `text` is no zone."""
    text = plain(text).strip("()[] ")
    if text in ("", "h", "hs", "hrs", "uhr"):
        return ""
    first = re.split(r" ?[(\[]", text)[0]  # As in "+09:00[Asia/Tokyo]".
    if not re.match(r"[+-]\d+[.,]", first) and (hours := offset_hours(first)) is not None:
        return first.upper() if hours and first.isalpha() else offset_name(hours)
    if re.search(r"\d", first) or len(first.split()) > 3:
        return None
    zone, rest = zone_in_heading(text.upper().join("()"))
    return zone if zone and not re.search(r"\w", re.sub(_TIME, "", rest)) else None


def zone_in_heading(heading: str) -> tuple[str, str]:
    """The zone that the heading of a time names, or ""; and the rest of it, in lower case."""
    found, rest = _mentions(heading, ABBREVIATIONS)
    rest, n_local = re.subn(rf"\b(?:{_LOCAL}|lt|loc)\b", " ", rest)
    if n_local or re.search(_LOCAL_WORDS, rest):
        found.append(LOCAL)
    if not found:
        pattern = r"(?<=[(\[])[A-Z]{1,4}T\b" if heading.isupper() else r"(?<=[(\[_ ])[A-Z]{1,4}T\b"
        unknown = [
            word for word in re.findall(pattern, heading) if word not in ("OT", "DT", "TEXT")
        ]
        words = re.findall(r"[a-z]{4,}", re.sub(rf"\b(?:{_TIME}|date|origin)\b", "", rest))
        found = unknown or [f"{word.title()} time" for word in words if word in _places()][:1]
        for zone in found:
            rest = rest.replace(zone.split()[0].lower(), " ")
    return _agreed(found), rest


def zone_in_comments(lines: Iterable[str]) -> str:
    """The zone that the text round a table gives for its times, or ""."""
    found = []
    for line in lines:
        line = re.sub("[−–—]", "-", line)
        line = re.sub(r"(?i)\btime[ -](?:series|span|range|period|window)", "", line)
        line = re.sub(r"(?i)\bnot (?:in )?(?:local|utc|gmt)\b", "", line)
        if dated := list(_OF_THE_FILE.finditer(line)):
            later = re.search(
                r"(?i)\b(?:times|time ?zone|horas|heures)\b.*", line[dated[-1].end() :]
            )
            line = later[0] if later else ""
        if _IN_UTC.search(plain(line)):
            return "UTC"
        found += _zones_in_line(line)
    return _agreed(found)


def _zones_in_line(line: str) -> list[str]:
    text = plain(line)
    if hours := re.search(r"([\d.:]+) ?h\w* (ahead of|behind) (?:utc|gmt)", text):
        text = line = f"UTC{'-' if hours[2] == 'behind' else '+'}{hours[1]}"
    elif hours := re.search(r"(?:utc|gmt|zone|tz)[ _]?(?:offset)?\W*?[:=] ?([-+]?\d[\d.:]*)", text):
        text = line = f"UTC+{hours[1]}".replace("+-", "-").replace("++", "+")
    of_time = re.search(rf"\b(?:{_TIME}|dates?|(?:time)?zone|tz)\b|[時时][間间刻]", text)
    capitals = {word.lower() for word in re.findall(r"(?<![A-Za-z])[A-ZМСК]{2,5}\b", line)}
    # The words in capitals that end a statement, as in "times are in CAT".
    stated = re.findall(r"(?:\b(?:in|are|is|times?)|[(:=]) ?(\w+)(?= ?(?:$|[^\w\s]))", text)
    stated = [word for word in stated if of_time and word in capitals]
    # With no word of time, three capitals may be a station, unless they stand as a zone would.
    marked = capitals & set(re.findall(r"(?:\bin |\(|^\W*)(\w+)(?:\)|\W*$)", text))
    names = (ABBREVIATIONS if of_time else ABBREVIATIONS & marked) - _WORDS
    if not of_time and not re.fullmatch(rf"\W*{_REGION}\W*", text):
        line = line.replace("/", " ")  # Pacific/Fiji may be where the events are.
    zones, rest = _mentions(line, names | (_WORDS & set(stated)), bare_offsets=bool(of_time))
    local = rf"\b{_LOCAL} {_TIME}\b|\b{_TIME}\W+(?:\w+ ){{0,3}}{_LOCAL}\b(?! (?!time)\w)"
    if re.search(f"{local}|{_LOCAL_WORDS}", rest):
        zones.append(LOCAL)
    if zones:
        return zones
    named = r"(\w+) (?:(?:standard|summer|daylight) )?time\b|\b(?:hora|heure|ora) (?:del? )?(\w+)"
    places = [word for words in re.findall(named, rest) if (word := "".join(words)) in _places()]
    places += re.findall(r"time ?zone\s*[:=]\s*(?!none|unknown|n/a)(\w+)", rest)
    unknown = re.findall(
        r"(?i:times (?:are )?(?:given )?(?:in )?)\(?([A-Z]{1,4}T)\b(?! [A-Z])", line
    )
    return unknown or [f"{place.title()} time" for place in places]


def _mentions(text: str, names: set[str], *, bare_offsets: bool = True) -> tuple[list[str], str]:
    """The regions, offsets and abbreviations in `text`, and the rest of it."""
    found = []

    def take(pattern: str, text: str, zone: str = "") -> str:
        for match in re.finditer(pattern, text):
            hours = offset_hours(match[0])
            found.append(zone or (match[0].upper() if hours is None else offset_name(hours)))
        return re.sub(pattern, " ", text)

    text = plain(re.sub(r"(?<=[a-z])(?=[A-Z]{2})", " ", text))
    for name in re.findall(_REGION, text):
        if zone := region(name):
            text = take(re.escape(name), text, zone.key)
    text = text.replace("_", " ").replace(" plus ", "+").replace(" minus ", "-")
    text = take(rf"(?:utc|gmt|\but|\btu) ?{_OFFSET}|(?:utc|gmt)\d+", text)
    if bare_offsets:
        text = take(r"(?<![\d:])[+-]\d\d:?[0134][05]\b|(?<=[(\[])[+-]\d\d?h?(?=[)\]])", text)
    for pattern, name in _PHRASES.items():
        text = take(pattern, text, name)
    for word in sorted(names.intersection(re.findall(r"[a-zа-я]+", text))):
        name = "UTC" if _OFFSETS.get(word) == 0 else word.upper()
        text = take(rf"(?<![a-zа-я]){word}(?![a-zа-я])", text, name)
    return found, text


def _agreed(zones: list[str]) -> str:
    """The one zone that several mentions mean. If they differ, all of them, joined by "or"."""
    exact = [zone for zone in zones if re.search(r"[/\d]", zone)]
    if len(regions := {zone for zone in exact if "/" in zone}) == 1:
        exact = list(regions)
    if "UTC" not in zones:
        # "IST (UTC+5:30)" and "local time (JST)" each name one zone.
        zones = exact or [zone for zone in zones if not zone.endswith(" time")] or zones[:1]
    return " or ".join(dict.fromkeys(zones))
