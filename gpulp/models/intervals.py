"""From catalogues to their intervals, and back."""

from functools import cached_property

import numpy as np

from gpulp.backend import Array, Arrays, Backend, Namespace
from gpulp.models.catalogs import Catalogs


class FromIntervals(Catalogs):
    """Catalogues from day 0 with these `intervals` (rows, n), and the same n + 1 magnitudes.

    The intervals are kept, since after the longest of a heavy tail a running sum can no longer
    resolve the shortest. That sum costs a tenth of a study's time, and is made only if asked for.
    """

    intervals: Array
    xp: Namespace

    def __init__(self, backend: Backend, intervals: Array, magnitude: np.ndarray) -> None:
        xp = backend.xp
        sizes = xp.broadcast_to(backend.asarray(magnitude), (len(intervals), magnitude.size))
        vars(self).update(xp=xp, intervals=intervals, magnitude=sizes)

    @cached_property
    def days(self) -> Array:  # type: ignore[override]
        return self.xp.pad(self.xp.cumsum(self.intervals, axis=1), ((0, 0), (1, 0)))

    @property
    def arrays(self) -> Arrays:
        return {"days": self.days, "magnitude": self.magnitude}


def intervals_of(xp: Namespace, catalogs: Catalogs) -> Array:
    """(rows, width − 1) days from each event to the next, all above 0."""
    if isinstance(catalogs, FromIntervals):
        return catalogs.intervals
    return xp.maximum(xp.diff(catalogs.days, axis=1), 1e-12)
