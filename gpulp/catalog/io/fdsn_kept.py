"""The pages of a download, kept on disk until it is whole, so that the same call goes on."""

import contextlib
import gzip
import hashlib
import json
import shutil
import time
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gpulp.backend import cache_folder

Window = tuple[np.datetime64, np.datetime64]

KEPT_DAYS = 7
"""Services revise their events, so older pages are fetched again."""


@dataclass(frozen=True)
class Reply:
    """A service's reply, the format that was asked for, and the times that it covers in full."""

    body: bytes
    format: str | None
    covered: list[Window]


@dataclass(frozen=True)
class KeptReplies:
    """The replies to one query. Each stands alone, so a lost or damaged one only leaves a gap."""

    folder: Path

    @classmethod
    def of(cls, *query: object) -> "KeptReplies":
        """Those of the query that these values identify."""
        name = hashlib.sha256(repr(query).encode()).hexdigest()[:32]
        return cls(downloads_folder() / name)

    def __iter__(self) -> Iterator[Reply]:
        for file in sorted(self.folder.glob("*.gz")):
            try:
                heading, _, body = gzip.decompress(file.read_bytes()).partition(b"\n")
                form, covered = json.loads(heading)
            except (OSError, EOFError, ValueError, zlib.error):
                continue
            yield Reply(body, form, [(np.datetime64(a), np.datetime64(b)) for a, b in covered])

    def add(self, reply: Reply) -> None:
        """Keep a reply, if there is room for it."""
        heading = json.dumps([reply.format, reply.covered], default=str).encode()
        file = self.folder / f"{hashlib.sha256(heading).hexdigest()[:32]}.gz"
        with contextlib.suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            file.write_bytes(gzip.compress(heading + b"\n" + reply.body, compresslevel=1))

    def discard(self) -> None:
        """Remove them all."""
        shutil.rmtree(self.folder, ignore_errors=True)


def downloads_folder() -> Path:
    """Where the replies of all unfinished downloads lie."""
    return cache_folder() / "gpulp-downloads"


def discard_old_replies() -> None:
    """Remove what any download left more than `KEPT_DAYS` ago."""
    oldest = time.time() - KEPT_DAYS * 86400
    with contextlib.suppress(OSError):
        files = downloads_folder().glob("*/*.gz")
        for folder in {file.parent for file in files if file.stat().st_mtime < oldest}:
            KeptReplies(folder).discard()


def without(window: Window, parts: Iterable[Window]) -> list[Window]:
    """What is left of a window when `parts` are taken out of it."""
    start, end = window
    left = []
    for first, last in sorted(parts):
        left.append((start, min(first, end)))
        start = max(start, last)
    return [(first, last) for first, last in [*left, (start, end)] if first < last]
