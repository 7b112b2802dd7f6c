"""From bytes to text: the encoding, and the markup round a table that was copied or saved."""

import codecs
import html
import re

import charset_normalizer

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NEAR = 1 << 15
# A few names are too little for a statistical guess. Each of these code pages is known by giving
# nothing but common characters of its own script; the narrowest come first.
_SCRIPTS = {
    "cp1251": (rb"[\xa8\xc0-\xdf]?[\xb8\xe0-\xff]*", "[а-я]{3}"),
    "cp949": (rb"(?:[\xb0-\xc8][\xa1-\xfe])+", r"[가-힣] [가-힣]|[가-힣][시군구도읍면역]\b"),
    "gbk": (rb"(?:[\xa1-\xa3\xb0-\xf7][\xa1-\xfe])+", "[一-鿿]{2}"),
}


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("gpulp.cp1252", _as_cp1252)


def decode(data: bytes) -> tuple[str, str | None]:
    """Text with \\n ending each line, and the name of its encoding if that had to be guessed."""
    encoding = _encoding(data)
    # A file that was edited on two systems has a few Windows letters among its UTF-8.
    text = data.decode(encoding, "gpulp.cp1252" if encoding.startswith("utf-8") else "replace")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text, None if encoding.startswith("utf") else encoding


def _encoding(data: bytes) -> str:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    start = data[:400]
    if start.count(0) > len(start) / 3:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        if not data.isascii():
            codecs.getincrementaldecoder("utf-8")().decode(data)
        return "utf-8"
    except UnicodeDecodeError as error:
        sample = data[max(0, error.start - _NEAR) : error.start + _NEAR]
    sample = sample[: sample.rfind(b"\n")] if b"\n" in sample[-1000:] else sample
    as_utf8 = re.findall(r"[^\x00-\x7f]", sample.decode(errors="replace"))
    if 2 * as_utf8.count("\ufffd") <= len(as_utf8):
        return "utf-8"
    # Lone accents among Latin letters are mostly Western.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if max(map(len, runs), default=0) < 3 and not re.search(
        rb"(?:[\x81-\x9f][\x40-\xfc]){2}", sample
    ):
        return "cp1252"
    for name, (run, word) in _SCRIPTS.items():
        if all(re.fullmatch(run, found[:40]) for found in runs) and re.search(
            word, sample.decode(name, "replace")
        ):
            return name
    if re.search(rb"[\x81-\x9f]", sample) and not re.search(
        "[\ufffd\uff61-\uff9f\ue000-\uf8ff]", sample.decode("cp932", "replace")
    ):
        return "cp932"
    guess = charset_normalizer.from_bytes(sample).best()
    return guess.encoding if guess and not guess.encoding.startswith("utf") else "cp1252"


def unwrap(text: str) -> str:
    """Text without code fences or HTML's <pre>, and with each line where it was."""
    if "```" in text or "~~~" in text:
        text = re.sub(r"(?m)^ {0,3}(?:```|~~~)[`~]*[\w-]* *$", "", text)
    # A tag in the middle of a row is part of a cell.
    if not re.search(r"(?im)(?:^ *|>)<pre[\s>]", text[: 2 * _NEAR]) or "quakeml" in text[:2000]:
        return text
    is_page = re.match(r"(?i)\s*<(?:!doctype|html|head|body)", text)
    parts = re.split(r"(?i)</?pre(?:\s[^<>\n]{0,200})?>", text)
    for index, part in enumerate(parts):
        parts[index] = html.unescape(re.sub(r"</?[a-zA-Z!][^<>\n]{0,400}>", "", part))
        if is_page and index % 2 == 0:
            # The rest of the page becomes comments, but for the lines shared with the table.
            lines = [f"# {line}" for line in parts[index].split("\n")]
            lines[0] = lines[-1] = ""
            parts[index] = "\n".join(lines)
    return "".join(parts)
