"""From catalogues to their intervals, and back."""

from functools import cached_property

from gpulp.backend import Array, Arrays, Namespace
from gpulp.kernels.philox import Streams
from gpulp.models.catalogs import Catalogs
from gpulp.models.nulls import Observation


class FromIntervals(Catalogs):
    """The observed events at other `intervals` (rows, events − 1), from day 0.

    Events with epicentres come in random order, so that neighbours in time are not neighbours in
    space. The intervals are kept, since after the longest of a heavy tail a running sum can no
    longer resolve the shortest. That sum costs a tenth of a study's time, and is made on demand.
    """

    intervals: Array
    xp: Namespace

    def __init__(self, random: Streams, intervals: Array, observed: Observation) -> None:
        backend = random.backend
        xp = backend.xp
        magnitude = backend.asarray(observed.magnitude)
        if observed.position is None:
            position = None
            magnitude = xp.broadcast_to(magnitude, (random.rows, magnitude.size))
        else:
            order = xp.argsort(random.uniform("order of events", magnitude.size), axis=1)
            position = backend.asarray(observed.position)[:, order]
            magnitude = magnitude[order]
        vars(self).update(xp=xp, intervals=intervals, magnitude=magnitude, position=position)

    @cached_property
    def days(self) -> Array:
        """No gap is longer than a million days, so that milliseconds are still resolved."""
        days = self.xp.cumsum(self.xp.minimum(self.intervals, 1e6), axis=1)
        return self.xp.pad(days, ((0, 0), (1, 0)))

    @property
    def arrays(self) -> Arrays:
        return Catalogs(days=self.days, magnitude=self.magnitude, position=self.position).arrays


def intervals_of(xp: Namespace, catalogs: Catalogs) -> Array:
    """(rows, width − 1) days from each event to the next, all above 0."""
    if isinstance(catalogs, FromIntervals):
        return catalogs.intervals
    return xp.maximum(xp.diff(catalogs.days, axis=1), 1e-12)
