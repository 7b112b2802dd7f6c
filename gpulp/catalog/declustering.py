"""Removing foreshocks and aftershocks."""

import math

import numpy as np
import xarray as xr

from gpulp.catalog.clock import elapsed_days
from gpulp.catalog.events import noted
from gpulp.catalog.geometry import chord, in_space, places
from gpulp.catalog.io.reading import Source, read_catalog
from gpulp.errors import require, require_choice, require_number
from gpulp.kernels.jit import jit

METHODS = ("reasenberg", "gardner-knopoff")


def decluster(
    catalog: Source,
    *,
    method: str = "reasenberg",
    foreshock_share: float = 1.0,
    min_days: float = 1.0,
    max_days: float = 10.0,
    confidence: float = 0.95,
    crack_radii: float = 10.0,
    cutoff_rise: float = 0.5,
    min_magnitude: float | None = None,
) -> xr.Dataset:
    """Keep the largest event of each cluster, and every event that is in none.

    Parameters
    ----------
    catalog : anything that `gpulp.read_catalog` reads
        Pass it through `select` first: every event needs a magnitude and an epicentre.
    method : {"reasenberg", "gardner-knopoff"}
        Linking by interaction zones (Reasenberg, 1985), or windows (Gardner and Knopoff, 1974).
    foreshock_share : float
        Gardner-Knopoff: the window before an event, as a share of that after it.
    min_days, max_days, confidence, crack_radii, cutoff_rise, min_magnitude : float
        Reasenberg's τ_min, τ_max, P, r_fact, x_k and x_meff; the last is the smallest magnitude
        by default.
    """
    require_choice("method", method, METHODS)
    catalog = read_catalog(catalog)
    points = in_space(*places(catalog, "Declustering"))
    sizes = catalog["magnitude"].values
    require(
        np.isfinite(points).all() and np.isfinite(sizes).all(),
        "Declustering needs a magnitude and an epicentre for every event. Select a region first.",
    )
    days = elapsed_days(catalog)
    if method == "gardner-knopoff":
        after = 10 ** np.where(sizes >= 6.5, 0.032 * sizes + 2.7389, 0.5409 * sizes - 0.547)
        before = require_number("foreshock_share", foreshock_share, 0, 1) * after
        first = np.searchsorted(days, days - before)
        last = np.searchsorted(days, days + after, side="right")
        reach = chord(10 ** (0.1238 * sizes + 0.983))
        keep = _windows(np.argsort(-sizes, kind="stable"), first, last, points, reach)
    else:
        depth = np.nan_to_num(catalog.get("depth", np.zeros(days.size)))
        cutoff = sizes.min() if min_magnitude is None else min_magnitude
        keep = _links(
            days,
            sizes,
            np.column_stack([points, depth]),
            require_number("min_days", min_days, 0, above=True),
            require_number("max_days", max_days, min_days),
            -math.log1p(-require_number("confidence", confidence, 0, 0.999999, above=True)),
            require_number("crack_radii", crack_radii, 0, above=True),
            require_number("cutoff_rise", cutoff_rise, 0, 1),
            require_number("min_magnitude", cutoff),
        )
    return noted(
        catalog.isel(event=keep),
        f"Declustering ({method}) keeps {keep.sum():,} of {keep.size:,} events.",
    )


@jit(inline="always")
def _within(points: np.ndarray, i: int, j: int, reach: float) -> bool:
    square = 0.0
    for axis in range(points.shape[1]):
        square += (points[i, axis] - points[j, axis]) ** 2
    return square <= reach * reach


@jit
def _windows(
    order: np.ndarray, first: np.ndarray, last: np.ndarray, points: np.ndarray, reach: np.ndarray
) -> np.ndarray:
    """From the largest event down, each free one is kept and claims those in its window."""
    free = np.ones(order.size, np.bool_)
    keep = np.zeros(order.size, np.bool_)
    for i in order:
        if free[i]:
            keep[i] = True
            for j in range(first[i], last[i]):
                free[j] &= not _within(points, i, j, reach[i])
    return keep


@jit(inline="always")
def _root(parent: np.ndarray, i: int) -> int:
    while parent[i] != i:
        parent[i] = parent[parent[i]]
        i = parent[i]
    return i


@jit
def _links(
    days: np.ndarray,
    sizes: np.ndarray,
    points: np.ndarray,
    min_days: float,
    max_days: float,
    minus_log_miss: float,
    crack_radii: float,
    cutoff_rise: float,
    cutoff: float,
) -> np.ndarray:
    """Link each event to those that follow in its zone, or in its cluster's largest event's."""
    parent = np.arange(days.size)
    largest = np.full(days.size, -1)
    # A crack's radius in km, and no interaction beyond the thickness of the crust.
    crack = 0.011 * 10 ** (0.4 * sizes)
    for i in range(days.size):
        root = _root(parent, i)
        if largest[root] < 0 or sizes[i] > sizes[largest[root]]:
            largest[root] = i
        main = largest[root]
        excess = max((1 - cutoff_rise) * sizes[main] - cutoff, 0.0)
        wait = minus_log_miss * (days[i] - days[main]) / 10 ** (2 * (excess - 1) / 3)
        until = days[i] + min(max(wait, min_days), max_days)
        reach = min(crack_radii * crack[i], 30.0)
        for j in range(i + 1, days.size):
            if days[j] > until:
                break
            if parent[j] != root and (
                _within(points, i, j, reach) or _within(points, main, j, crack[main])
            ):
                other = _root(parent, j)
                rival = largest[other]
                if rival >= 0 and (sizes[rival], -rival) > (
                    sizes[largest[root]],
                    -largest[root],
                ):
                    largest[root] = rival
                parent[other] = parent[j] = root
    keep = np.zeros(days.size, np.bool_)
    for i in range(days.size):
        keep[largest[_root(parent, i)]] = True
    return keep
