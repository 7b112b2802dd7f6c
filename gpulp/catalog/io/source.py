"""The bytes of a catalogue: size limit, compression and encoding."""

import codecs
import functools
import gzip
import io
import os
import re
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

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
class File:
    """Bytes within the size limit. Each call of `open` streams them, decompressed."""

    open: Callable[[], io.BufferedIOBase]

    @functools.cached_property
    def head(self) -> bytes:
        """Enough of the start to recognise the format."""
        with self.open() as stream:
            return stream.read(_HEAD)

    @functools.cached_property
    def start(self) -> str:
        """The head as text."""
        return decode(self.head).lstrip()

    def text(self) -> str:
        """All of it, with one kind of line ending."""
        with self.open() as stream:
            return decode(stream.read())


def open_file(place: object, max_bytes: int) -> File:
    """A path, a pipe or an open file, checked against `max_bytes` before any parsing."""
    if hasattr(place, "read"):
        data = place.read(max_bytes + 1)
        data = data.encode() if isinstance(data, str) else data
        _require_within(len(data), max_bytes)
        file = File(lambda: io.BytesIO(data))
    elif isinstance(place, str | os.PathLike):
        require("://" not in str(place), "this is a URL. Download it, or use `gpulp fetch`.")
        path = Path(place).expanduser()
        require(path.exists(), "no such file.")
        require(not path.is_dir(), "this is a folder. Name the files in it.")
        if not path.is_file():
            with path.open("rb") as pipe:
                return open_file(pipe, max_bytes)
        _require_within(path.stat().st_size, max_bytes)
        file = File(lambda: path.open("rb"))
    else:
        raise InputError(
            f"a {type(place).__name__} is no file, DataFrame, Dataset or ObsPy Catalog."
        )
    try:
        if file.head.startswith(b"\x1f\x8b"):
            file = _gunzipped(file, max_bytes)
        if file.head.startswith(b"PK\x03\x04"):
            with file.open() as stream, zipfile.ZipFile(stream) as archive:
                _require_within(sum(part.file_size for part in archive.infolist()), max_bytes)
    except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile) as error:
        raise InputError(f"the compressed file is damaged or cut short ({error}).") from None
    require(file.head.removeprefix(codecs.BOM_UTF8).strip(), "the file is empty.")
    return file


def _gunzipped(packed: File, max_bytes: int) -> File:
    def reopen() -> gzip.GzipFile:
        stream = packed.open()
        plain = gzip.GzipFile(fileobj=stream)
        plain.myfileobj = stream  # type: ignore[assignment]  # Both then close together.
        return plain

    with reopen() as plain:
        _require_within(plain.seek(max_bytes + 1), max_bytes)
    return File(reopen)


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
