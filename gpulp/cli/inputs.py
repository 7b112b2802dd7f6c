"""From files to what a study takes."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from gpulp.catalog import read_catalog
from gpulp.catalog.io.series import read_series


def study_input(study: str, files: Sequence[Path], reading: Mapping[str, Any]) -> object:
    """The files joined as one catalogue; or apart, or as a series, if the study takes that."""
    if study == "sequences":
        return [read_catalog(file, **reading) for file in files]
    if study == "multifractal" and len(files) == 1 and set(reading) <= {"max_bytes"}:
        series = read_series(files[0], **reading)
        if series is not None:
            return series
    return read_catalog(list(files), **reading)
