"""Earthquake catalogues: reading, fetching, selecting, and their basic statistics.

A catalogue is an `xarray.Dataset` over `event`, in order of time. It holds `time` (UTC) or `days`,
and `magnitude`; and, where the source has them, `latitude`, `longitude`, `depth` (km),
`magnitude_type`, `event_type`, `event_id` and `place`.
"""

from gpulp.catalog.declustering import decluster
from gpulp.catalog.geometry import distance
from gpulp.catalog.io.fdsn import fetch
from gpulp.catalog.io.reading import read_catalog
from gpulp.catalog.io.writing import write_catalog
from gpulp.catalog.magnitudes import b_value, bin_magnitudes, complete_after, completeness
from gpulp.catalog.network import detection
from gpulp.catalog.selection import select
from gpulp.catalog.sequence import aftershock_sequence
from gpulp.catalog.windows import magnitude_gaps

__all__ = [
    "aftershock_sequence",
    "b_value",
    "bin_magnitudes",
    "complete_after",
    "completeness",
    "decluster",
    "detection",
    "distance",
    "fetch",
    "magnitude_gaps",
    "read_catalog",
    "select",
    "write_catalog",
]
