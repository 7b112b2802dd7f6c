"""Numbers as people write them. A blank gives NaN, and other text infinity."""

import math
import re
import unicodedata
from collections.abc import Callable

import numpy as np

Cells = list[str] | np.ndarray

BLANKS = frozenset(
    ("", "-", "--", "---", "?", "na", "n/a", "#n/a", "<na>", "nan", "nat", "none", "null", "\\n")
)
SCALE = r"m(?:w[wcrbp]?|l[vhcr]{0,2}|b_?lg|b|s|d|c|jma|j)"
"""The names of magnitude scales."""
KILOMETRES = {
    "km": 1.0,
    "kft": 0.3048,
    "ft": 0.0003048,
    "mi": 1.609344,
    "yd": 0.0009144,
    "μm": 1e-9,
    "mm": 1e-6,
    "cm": 1e-5,
    "m": 1e-3,
}
_SPELLINGS = {
    "km": "kms kilometer kilometers kilometre kilometres kilometros км 公里 千米",
    "m": "meter meters metre metres metro metros metri metern mbsl м 米",
    "cm": "centimeter centimeters centimetre centimetres см",
    "mm": "millimeter millimeters millimetre millimetres мм",
    "ft": "feet foot pies pieds",
    "kft": "kilofeet",
    "yd": "yard yards",
    "μm": "um micron microns micrometres",
    "mi": "mile miles millas",
    "n": "north norte nord lu",
    "s": "south sur sud sul ls sec secs second seconds",
    "e": "east este est ost leste bt",
    "w": "west oeste ouest ovest bb",
    "deg": "degree degrees grados grad",
    "min": "mins minute minutes",
    "h": "hour hours hr hrs",
    "d": "day days",
    "yr": "years",
    "ms": "millis msec milliseconds",
    "us": "microseconds μs",
    "ns": "nanoseconds",
}
SYMBOLS = {
    word: symbol for symbol, words in _SPELLINGS.items() for word in [symbol, *words.split()]
}
"""The symbol of each word for a unit or a hemisphere."""

_SIGNS = str.maketrans("−–—‐‑º˚′’″”٫", "-----°°''\"\".", "\u200b\u200e\u200f\ufeff")
_DIGITS = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)"
_QUANTITY = re.compile(r"([-+]?[\d.,' ]*\d\.?) ?([^\W\d_]+)\.?")
_MAGNITUDE = re.compile(
    rf"(?:({SCALE}|m|mag)[ =:]*)?([-+]?{_DIGITS})(?: ?(?:±|\+/-) ?{_DIGITS})?"
    rf" ?[(\[]?({SCALE}|m|sr)?[)\]]?"
)


def plain(text: object) -> str:
    """Text in lower case, with full-width letters and typographic signs as a keyboard has them."""
    text = str(text)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_SIGNS))
    return text.strip().lower()


def number(cell: object) -> float:
    """A number with either decimal mark, and perhaps with its thousands set apart."""
    text = plain(cell)
    if text in BLANKS:
        return math.nan
    if grouped := re.fullmatch(r"[-+]?\d{1,3}([ ',.])\d{3}(?:\1\d{3})*(?!\1)([.,]\d*)?", text):
        mark = grouped[1]
        if grouped[2] or mark in " '" or text.count(mark) > 1:
            text = text.replace(mark, "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.inf


def to_floats(cells: Cells, parse: Callable[[str], float] = number) -> np.ndarray:
    """A column as numbers. `parse` reads the cells that are more than a plain number."""
    if isinstance(cells, np.ndarray) and cells.dtype == np.float32:
        return cells.astype(str).astype(float)  # 2.3 stays 2.3
    try:
        return np.array(cells, dtype=float)
    except ValueError:
        return np.array([_to_float(cell, parse) for cell in cells], dtype=float)


def _to_float(cell: str, parse: Callable[[str], float]) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        value = number(cell)
    return parse(cell) if math.isinf(value) and len(cell) < 80 else value


def unqualified(cell: str) -> str:
    """A number without the sign that marks it as a bound, as uncertain or as held fixed."""
    return re.sub(r"^(?:[<>]=?|[≤≥~≈]) ?|(?<=[\d.]) ?[*?fgr]$", "", plain(cell))


def with_unit(cell: str) -> tuple[float, str]:
    """The number in "23.8 km" and the symbol of its unit."""
    text = plain(cell)
    if text.endswith("-"):
        return -number(text[:-1]), ""
    if (match := _QUANTITY.fullmatch(text)) and match[2] in SYMBOLS:
        return number(match[1]), SYMBOLS[match[2]]
    return number(text), ""


def with_scale(cell: str) -> tuple[float, str]:
    """The magnitude in "4.7 ML" or "Mw 4.7", and its scale as written."""
    text = plain(cell)
    if not (match := _MAGNITUDE.fullmatch(text)):
        return number(text), ""
    scale = re.search(SCALE, cell, re.IGNORECASE)
    return number(match[2]), scale[0] if scale else ""


def degrees(cell: str, hemispheres: str) -> float:
    """An angle such as "35.2° S", "N35.2" or "35°13'55"N"; `hemispheres` is "ns" or "ew"."""
    text = plain(cell)
    parts = [number(part) for part in re.findall(_DIGITS, text)]
    letters = [SYMBOLS.get(word, word) for word in re.findall(r"[^\W\d_]+", text)]
    letters = [letter for letter in letters if letter != "deg"]
    valid = (
        re.fullmatch(r"""[\w\s°'":.,+-]+""", text)
        and not re.fullmatch(r"\d+-\d+", text)  # A range.
        and 1 <= len(parts) <= 3
        and all(part % 1 == 0 for part in parts[:-1])
        and all(part <= 60 for part in parts[1:])
        and letters in ([], [hemispheres[0]], [hemispheres[1]])
    )
    if not valid:
        return math.inf
    negative = letters == [hemispheres[1]] or re.match(r"\D*-", text) or text.endswith("-")
    return (-1 if negative else 1) * sum(part / 60**k for k, part in enumerate(parts))
