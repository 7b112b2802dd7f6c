"""The bytes of a catalogue: size limit, compression and encoding."""

import codecs
import functools
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import charset_normalizer

from gpulp.errors import InputError, require

MAX_BYTES = 1_000_000_000
_HEAD = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass(frozen=True)
class Source:
    """Bytes within the size limit. Each call of `open` streams them, decompressed."""

    open: Callable[[], Any]

    def head(self) -> bytes:
        """Enough of the start to recognise the format."""
        with self.open() as stream:
            return stream.read(_HEAD)

    def text(self) -> str:
        """All of it, with one kind of line ending."""
        with self.open() as stream:
            return decode(stream.read())


def open_source(place: Any, max_bytes: int) -> Source:
    """A path, a pipe or an open file, checked against `max_bytes` before any parsing."""
    if hasattr(place, "read"):
        data = place.read(max_bytes + 1)
        data = data.encode() if isinstance(data, str) else data
        size, source = len(data), Source(functools.partial(io.BytesIO, data))
    else:
        require("://" not in str(place), "this is a URL. Download it, or use `gpulp fetch`.")
        path = Path(place).expanduser()
        require(path.exists(), "no such file.")
        require(not path.is_dir(), "this is a folder. Name the files in it.")
        if not path.is_file():
            with path.open("rb") as pipe:
                return open_source(pipe, max_bytes)
        size, source = path.stat().st_size, Source(functools.partial(path.open, "rb"))
    _require_within(size, max_bytes)
    try:
        if source.head().startswith(b"\x1f\x8b"):
            source = _gunzipped(source, max_bytes)
        if source.head().startswith(b"PK\x03\x04"):
            with source.open() as stream, zipfile.ZipFile(stream) as archive:
                _require_within(sum(part.file_size for part in archive.infolist()), max_bytes)
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        raise InputError(f"the compressed file is damaged or cut short ({error}).") from None
    require(source.head().removeprefix(codecs.BOM_UTF8).strip(), "the file is empty.")
    return source


def _gunzipped(packed: Source, max_bytes: int) -> Source:
    with packed.open() as stream:
        size = 0
        with gzip.open(stream) as plain:
            while block := plain.read(1 << 18):
                size += len(block)
                _require_within(size, max_bytes)

    def reopen() -> Any:
        stream = packed.open()
        plain = gzip.GzipFile(fileobj=stream)
        plain.myfileobj = stream  # Closing the one then closes the other.
        return plain

    return Source(reopen)


def _require_within(size: int, max_bytes: int) -> None:
    require(
        size <= max_bytes,
        f"it holds more than the limit of {max_bytes:,} bytes, counted decompressed. "
        "Split it, or raise --max-bytes.",
    )


def decode(data: bytes) -> str:
    """Text in whatever encoding it has, with \\n ending each line."""
    text = data.decode(_encoding(data), errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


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
        sample = data[max(0, error.start - _HEAD // 2) :][:_HEAD]
    # Lone accents among digits are too little for a statistical guess, and are mostly Western.
    if not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    guess = charset_normalizer.from_bytes(sample).best()
    return guess.encoding if guess else "cp1252"
