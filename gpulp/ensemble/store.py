"""A run's store: chunks, their receipts, and the step from unfinished to finished.

A chunk counts once its receipt is written, and for as long as its files match the receipt's
checksums. No array has metadata until the run is finished, so an unfinished store shows xarray
no variables at all. docs/store.md describes the format.
"""

import io
import json
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from gpulp.ensemble.chunks import Chunk, Job
from gpulp.ensemble.envelope import Bins
from gpulp.ensemble.folder import (
    CODEC,
    GROUP,
    Fingerprints,
    Folder,
    array_metadata,
    chunk_file,
    fingerprint,
)
from gpulp.errors import InputError, require

FORMAT_VERSION = 1
RUN = "ledger/run.json"
FILES = "ledger/files.json"


class FinishedStoreError(InputError):
    """The store already holds all that the run would compute."""


def require_known_format(folder: Folder, attrs: Mapping[str, object]) -> None:
    """Refuse a store that a later gpulp wrote."""
    version = attrs.get("format_version", FORMAT_VERSION)
    require(
        isinstance(version, int) and version <= FORMAT_VERSION,
        f"{folder.address} has store format {version}, from gpulp {attrs.get('gpulp_version')}; "
        f"this gpulp reads formats up to {FORMAT_VERSION}. Upgrade gpulp to open it.",
    )


def published_attrs(folder: Folder) -> dict[str, object]:
    """The attributes that xarray sees."""
    return folder.read_json(".zmetadata").get("metadata", {}).get(".zattrs", {})


@dataclass(frozen=True)
class Record:
    """Which run a store holds, and how its chunks were cut and tallied."""

    identity: dict[str, object]
    chunk_size: int
    bins: dict[str, Bins]


@dataclass(frozen=True)
class Store:
    """The files of one run."""

    folder: Folder

    def record(self) -> Record | None:
        """None if no run has begun here."""
        require_known_format(self.folder, self.folder.read_json(".zattrs"))
        if not (found := self.folder.read_json(RUN)):
            return None
        bins = {name: Bins(*map(np.array, pair)) for name, pair in found["bins"].items()}
        return Record(found["run"], found["chunk_size"], bins)

    def begin(self, job: Job, identity: Mapping[str, object], attrs: Mapping[str, object]) -> None:
        """Mark the store as unfinished, hide its arrays, and record the run."""
        self.folder.publish({".zattrs": {**attrs, "status": "unfinished"}, ".zgroup": GROUP})
        self.folder.remove(FILES)
        for name in self.folder.sizes():
            if name.startswith(".draft-") or name.endswith("/.zarray"):
                self.folder.remove(name)
        bins = {name: (b.centre, b.scale) for name, b in job.bins.items()}
        self.folder.write_json("ledger/.zgroup", GROUP)
        self.folder.write_json(RUN, {"run": identity, "chunk_size": job.chunk_size, "bins": bins})

    def write(self, job: Job, index: int, chunk: Chunk) -> Fingerprints:
        """Write a chunk's files, then its receipt."""
        files: Fingerprints = {}
        for name, rows in chunk.rows.items():
            files |= self.folder.write_chunk(f"null_{name}", index, rows, job.chunk_size)
        span = job.rows(index)
        note = json.dumps({"rows": span.stop - span.start, "files": files})
        arrays = {"note": np.frombuffer(note.encode(), np.uint8), **chunk.tallies}
        np.savez(receipt := io.BytesIO(), **arrays)  # type: ignore[arg-type]
        return files | self.folder.write(f"ledger/{index}", bytes(CODEC.encode(receipt.getvalue())))

    def read(
        self, job: Job, index: int, like: Mapping[str, np.ndarray]
    ) -> tuple[Chunk, Fingerprints] | None:
        """A chunk's statistics and tallies, or None unless it is whole; `like` gives the types."""
        span = job.rows(index)
        packed = self.folder.read(f"ledger/{index}") or b""
        try:
            with np.load(io.BytesIO(CODEC.decode(packed))) as receipt:
                tallies = {name: receipt[name] for name in receipt.files}
            note = json.loads(tallies.pop("note").tobytes())
        except (RuntimeError, ValueError, EOFError, KeyError, zipfile.BadZipFile):
            return None
        if note["rows"] != span.stop - span.start:
            return None
        rows = {}
        for name in job.kept:
            file = chunk_file(f"null_{name}", index, like[name].ndim)
            data = self.folder.read(file)
            if data is None or fingerprint(data) != note["files"].get(file):
                return None
            if name not in job.bins:
                values = np.frombuffer(CODEC.decode(data), like[name].dtype)
                rows[name] = values.reshape(-1, *like[name].shape[1:])[: note["rows"]]
        return Chunk(rows, tallies), note["files"] | {f"ledger/{index}": fingerprint(packed)}

    def is_intact(self) -> bool:
        """Whether the store is finished and every file matches its checksum."""
        files = self.folder.read_json(FILES)
        finished = published_attrs(self.folder).get("status") == "finished"
        return bool(files and finished) and all(
            fingerprint(self.folder.read(name) or b"") == value for name, value in files.items()
        )

    def finish(
        self, job: Job, result: xr.Dataset, chunked: Mapping[str, xr.Variable], files: Fingerprints
    ) -> None:
        """Write the rest of the result and name every array; `chunked` are on disk already."""
        metadata, written = self.folder.write_dataset(result.drop_vars(chunked, errors="ignore"))
        for name, variable in chunked.items():
            metadata = array_metadata(name, variable, job.chunk_size) | metadata
        self.folder.write_json(FILES, files | written)
        self.folder.publish(metadata)
