"""Events that a catalogue lists more than once, as it does when downloads or agencies overlap."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from gpulp.catalog.clock import clock, elapsed_days, time_resolution
from gpulp.catalog.geometry import distance, has_places

# How far two solutions of one earthquake may lie apart, in seconds and km: from those of two
# local networks to those of two global agencies.
_TOLERANCES = ((0.5, 10), (1, 10), (2, 10), (2, 30), (4, 30), (8, 60), (16, 100))
_MAGNITUDE_TOLERANCE = 0.5 + 1e-6
_REVISION_SECONDS, _REVISION_KM = 120, 200
_SUCCESSORS = 12
# In days: times to the second, or finer.
_FINE = 1.5 / 86400


class Copies(NamedTuple):
    """Which events are copies, in what way, and a doubt about those that are not taken for any."""

    which: np.ndarray
    reason: str
    doubt: str = ""
    is_grave: bool = False
    """Whether the doubt concerns enough events to move a result."""


def exact_copies(events: xr.Dataset) -> Copies:
    """Later events with the same time, size and place.

    Rounding can make distinct events alike. With no places, the ids must therefore agree too; and
    with coarse times, events of one time and place must share a magnitude more than by chance.
    """
    times = clock(events)
    tied = np.append(False, times[1:] == times[:-1])
    suspects = np.flatnonzero(tied | np.roll(tied, -1))
    names = [name for name in ("latitude", "longitude", "depth") if name in events]
    if not has_places(events) and "event_id" in events:
        names.append("event_id")
    table = pd.DataFrame({name: events[name].values[suspects] for name in [*names, "magnitude"]})
    table["time"] = times[suspects]
    copies = np.zeros(times.size, dtype=bool)
    copies[suspects] = table.duplicated()
    if copies.any() and time_resolution(events) > _FINE:
        n_alike = _n_pairs(table)
        n_tied = _n_pairs(table.drop(columns="magnitude"))
        shares = pd.Series(events["magnitude"].values).value_counts(normalize=True, dropna=False)
        has_only_times = table.drop(columns="time").isna().all(axis=None)
        if has_only_times or n_alike < min(n_tied, 2 * n_tied * np.sum(shares**2)):
            doubt = f"Kept events that are alike only as rounding makes them ({copies.sum():,})."
            return Copies(np.zeros_like(copies), "", doubt)
    return Copies(copies, "listed twice")


def revised_copies(events: xr.Dataset) -> Copies:
    """All but the last of the events that have one id, and about one time and place."""
    copies = np.zeros(events.sizes["event"], dtype=bool)
    ids = pd.Series(events["event_id"].values if "event_id" in events else [], dtype=object)
    ids = ids[ids.duplicated(keep=False) & (ids != "")]
    if ids.empty:
        return Copies(copies, "")
    following = ids.index.to_series().groupby(ids).shift(-1).dropna()
    earlier = following.index.to_numpy()
    later = following.to_numpy(dtype=int)
    seconds = 86400 * elapsed_days(events)
    is_close = seconds[later] - seconds[earlier] <= _REVISION_SECONDS
    is_close &= ~(_distances(events, earlier, later) > _REVISION_KM)
    # An id may be that of a cluster, or a number that starts again in each file.
    if is_close.mean() >= 0.5 and ids.value_counts().median() <= 5:
        copies[earlier[is_close]] = True
    n_kept = later.size - copies.sum()
    doubt = f"Kept events that have the same id as another but seem distinct ({n_kept:,})."
    return Copies(copies, "with the same id as a copy that is kept", doubt if n_kept else "")


def other_solutions(events: xr.Dataset) -> Copies:
    """Later events that are so like one before them as to be another solution of it.

    No single pair can be told from an earthquake and its prompt aftershock, but many can. Real
    pairs are no rarer in the following seconds, and often differ in magnitude. So pairs are copies
    only if they far outnumber both of those, and are common. Without epicentres, or with coarse
    times, they are only suspected.
    """
    none = np.zeros(events.sizes["event"], dtype=bool)
    resolution = time_resolution(events)
    if resolution > 61 / 86400:
        return Copies(none, "")
    tolerances = _TOLERANCES if resolution <= _FINE else ((round(86400 * resolution) / 2, 30),)
    can_tell = resolution <= _FINE and has_places(events)
    pairs = _Pairs.of(events, longest=4 * tolerances[-1][0])

    found = Copies(none, "")
    best = 0
    for seconds, km in tolerances:
        suspects, n_slower, n_unlike = pairs.suspects(seconds, km)
        excess = suspects.size - n_slower - n_unlike
        if excess <= best:
            continue
        best = excess
        near = f"{seconds:g} s and {km} km" if has_places(events) else f"{seconds:g} s"
        words = f"within {near} of one of about the same magnitude"
        # The wider the tolerance, the more real pairs it holds.
        is_common = suspects.size >= none.size * max(seconds, 2) / 200
        is_clear = excess - 2 * n_unlike >= max(3, 2 * seconds, suspects.size / 2)
        if can_tell and is_common and is_clear:
            which = np.isin(np.arange(none.size), suspects)
            found = Copies(which, f"{words}, as copies")
        elif not found.which.any():
            doubt = f"Kept events that may be copies: {suspects.size:,} {words}."
            found = Copies(none, "", doubt, is_grave=excess >= max(3, none.size / 100))
    return found


class _Pairs(NamedTuple):
    """Each event with each of its first successors; every field is (pairs,)."""

    later: np.ndarray
    seconds: np.ndarray
    km: np.ndarray
    is_alike: np.ndarray
    horizon: np.ndarray
    """The seconds after the earlier event beyond which its successors were not looked at."""

    @classmethod
    def of(cls, events: xr.Dataset, longest: float) -> "_Pairs":
        times = 86400 * elapsed_days(events)
        steps = np.arange(1, _SUCCESSORS + 1)
        by_step = [np.flatnonzero(times[step:] - times[:-step] <= longest) for step in steps]
        earlier = np.concatenate(by_step)
        later = earlier + np.repeat(steps, [indices.size for indices in by_step])
        magnitude = events["magnitude"].values
        last_seen = np.append(times, np.full(_SUCCESSORS, np.inf))[earlier + _SUCCESSORS]
        return cls(
            later=later,
            seconds=np.round(times[later] - times[earlier], 4),
            km=_distances(events, earlier, later),
            is_alike=np.abs(magnitude[later] - magnitude[earlier]) <= _MAGNITUDE_TOLERANCE,
            horizon=last_seen - times[earlier],
        )

    def suspects(self, seconds: float, km: float) -> tuple[np.ndarray, int, int]:
        """The events that repeat one within a tolerance; and the counts of slower, unlike pairs."""
        is_near = (self.km <= km) & (self.seconds <= 4 * seconds) & (self.horizon > 4 * seconds)
        is_prompt = is_near & (self.seconds <= seconds)
        suspects = np.unique(self.later[is_prompt & self.is_alike])
        n_slower = np.sum(is_near & ~is_prompt & self.is_alike)
        n_unlike = np.sum(is_prompt & ~self.is_alike)
        return suspects, int(n_slower), int(n_unlike)


def _n_pairs(table: pd.DataFrame) -> int:
    """How many pairs of rows are equal."""
    sizes = table.value_counts(dropna=False)
    return int((sizes * (sizes - 1)).sum()) // 2


def _distances(events: xr.Dataset, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """In km between the epicentres of pairs of events; 0 if the catalogue has none."""
    if not has_places(events):
        return np.zeros(first.size)
    north, east = events["latitude"].values, events["longitude"].values
    return distance(north[first], east[first], north[second], east[second])
