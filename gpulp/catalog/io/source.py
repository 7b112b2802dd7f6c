"""The bytes of a catalogue: size limit and compression."""

import bz2
import codecs
import contextlib
import functools
import gzip
import io
import lzma
import os
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

from gpulp.catalog.io.text import decode, unwrap
from gpulp.errors import InputError, require

MAX_BYTES = 1_000_000_000
_HEAD = 1 << 16
_UNPACKERS: dict[bytes, Callable] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


@dataclass(frozen=True)
class File:
    """Bytes within the size limit. Each call of `open` streams them, decompressed."""

    open: Callable[[], AbstractContextManager[IO[bytes]]]
    notes: list[str] = field(default_factory=list)

    @functools.cached_property
    def head(self) -> bytes:
        """Enough of the start to recognise the format."""
        with self.open() as stream:
            return stream.read(_HEAD)

    @functools.cached_property
    def lines(self) -> list[str]:
        """The head as lines of text."""
        return unwrap(decode(self.head)[0]).split("\n")

    @functools.cached_property
    def start(self) -> str:
        """The head as text, from its first letter."""
        return "\n".join(self.lines).lstrip()

    def text(self) -> str:
        """All of it, with one kind of line ending."""
        with self.open() as stream:
            text, guess = decode(stream.read())
        if guess:
            self.notes.append(f"The text is not UTF-8, and is read as {guess}.")
        return unwrap(text)


def open_file(place: object, max_bytes: int) -> File:
    """A path, a pipe or an open file, checked against `max_bytes` before any parsing."""
    if hasattr(place, "read"):
        data = place.read(max_bytes + 1)
        data = data.encode() if isinstance(data, str) else data
        require_within(len(data), max_bytes)
        file = File(lambda: io.BytesIO(data))
    elif isinstance(place, str | os.PathLike):
        require("://" not in str(place), "this is a URL. Download it, or use `gpulp fetch`.")
        path = Path(place).expanduser()
        require(path.exists(), "no such file.")
        require(not path.is_dir(), "this is a folder. Name the files in it.")
        if not path.is_file():
            with path.open("rb") as pipe:
                return open_file(pipe, max_bytes)
        require_within(path.stat().st_size, max_bytes)
        file = File(lambda: path.open("rb"))
    else:
        raise InputError(
            f"a {type(place).__name__} is no file, DataFrame, Dataset or ObsPy Catalog."
        )
    try:
        for mark, unpack in _UNPACKERS.items():
            if file.head.startswith(mark):
                file = _unpacked(file, unpack, max_bytes)
        if file.head.startswith(b"PK\x03\x04"):
            file = _unzipped(file, max_bytes)
    except InputError:
        raise
    except (
        EOFError,
        OSError,
        ValueError,
        RuntimeError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
    ) as error:
        if isinstance(error, PermissionError):
            raise InputError("there is no permission to read it.") from None
        raise InputError(f"the compressed file is damaged or cut short ({error}).") from None
    require(file.head.removeprefix(codecs.BOM_UTF8).strip(), "the file is empty.")
    return file


def _unpacked(packed: File, unpack: Callable, max_bytes: int) -> File:
    @contextlib.contextmanager
    def reopen() -> Iterator[IO[bytes]]:
        with packed.open() as stream, unpack(stream) as plain:
            yield plain

    with reopen() as plain:
        size = 0
        while block := plain.read(1 << 18):
            size += len(block)
            require_within(size, max_bytes)
    return File(reopen)


def _unzipped(packed: File, max_bytes: int) -> File:
    """The one file in a zip archive. One with more is left as it is, for it may be a workbook."""
    with packed.open() as stream, zipfile.ZipFile(stream) as archive:
        require_within(sum(part.file_size for part in archive.infolist()), max_bytes)
        names = [name for name in archive.namelist() if not name.endswith("/")]
    names = [name for name in names if not name.startswith("__MACOSX/")]
    if len(names) != 1:
        return packed
    return _unpacked(packed, lambda stream: zipfile.ZipFile(stream).open(names[0]), max_bytes)


def require_within(size: int, max_bytes: int) -> None:
    """Refuse a source of `size` bytes if that is past the limit."""
    require(
        size <= max_bytes,
        f"it holds more than the limit of {max_bytes:,} bytes, counted decompressed. "
        "Split it, or raise --max-bytes.",
    )
