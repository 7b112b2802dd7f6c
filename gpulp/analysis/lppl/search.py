"""The global search for a power law in the time to failure, with and without waves.

A grid in (ln lead, m, ω) finds the valleys of the squared error, and Newton's method descends
the deepest few. The lead is the time from the last point to the failure.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpulp.analysis.newton import BOUND, CONVERGED, FAILED, Surface, maximise
from gpulp.backend import Array, Arrays, Backend, Namespace
from gpulp.errors import require
from gpulp.kernels.lppl import EXPONENTS, Series, profile, scan
from gpulp.labels import as_range

USUAL_LEAD = (2e-4, 0.2)
"""The range of the lead, as shares of the series' duration."""

_VALLEYS = {True: 8, False: 2}
_MOST_CELLS = 500_000


@dataclass(frozen=True)
class Search:
    """The bounds of m and ω, and the size of the grid."""

    m: tuple[float, float]
    omega: tuple[float, float]
    leads: int
    frequencies: int

    @classmethod
    def of(cls, lead: tuple[float, float], m: Any, omega: Any) -> "Search":
        """A grid fine enough for leads in this range, as shares of the duration."""
        m, omega = as_range("m", m), as_range("omega", omega)
        require(
            0.001 <= m[0] < m[1] <= 5 or -5 <= m[0] < m[1] <= -0.001,
            f"m must lie within 0.001 to 5, or within -5 to -0.001; got {m[0]:g} to {m[1]:g}.",
        )
        require(omega[0] > 0, f"omega must be above 0; got {omega[0]:g}.")
        # From node to node, the phase of a point turns by a few radians at most.
        leads = max(8, math.ceil(math.log(lead[1] / lead[0]) * omega[1] / 4.5))
        frequencies = 8 * max(2, math.ceil((omega[1] - omega[0]) * math.log1p(1 / lead[0]) / 28))
        require(
            leads * frequencies <= _MOST_CELLS,
            f"The bounds need a grid of {leads * frequencies:,} cells, and the limit is "
            f"{_MOST_CELLS:,}. Narrow omega, or the range of tc.",
        )
        return cls(m, omega, leads, frequencies)

    def row_bytes(self, backend: Backend, points: int) -> int:
        """Working memory for one row."""
        each = 60 if backend.name == "numba" else 3000 + 50 * self.frequencies
        return each * points + 50 * self.leads * self.frequencies


def fit(
    backend: Backend, t: Array, y: Array, lead: Array, search: Search, waves: tuple[bool, ...]
) -> list[Arrays]:
    """One fit for each entry of `waves`, with the names of `gpulp.fit_lppl`; status is a code.

    `t` and `y` are (rows, points) with any NaN at the end of a row, and `lead` is (rows, 2).
    """
    xp = backend.xp
    real = ~xp.isnan(t + y)
    count, last = real.sum(axis=1), xp.where(real, t, -1e300).max(axis=1)
    age = xp.where(real, last[:, None] - t, 0.0)
    mean = xp.where(real, y, 0.0).sum(axis=1) / xp.maximum(count, 1)
    y = xp.where(real, y - mean[:, None], 0.0)
    duration, size = age.max(axis=1), xp.abs(y).max(axis=1)
    sound = (duration > 0) & (size > 1e-14 * xp.abs(mean)) & (lead[:, 1] > lead[:, 0])
    duration, size = xp.where(sound, duration, 1.0), xp.where(sound, size, 1.0)
    scaled = (
        backend.asarray(v * sound[:, None]) for v in (age / duration[:, None], y / size[:, None])
    )
    data = Series(next(scaled), next(scaled), xp.maximum(count, 1))
    ends = xp.log(xp.where(sound[:, None], lead / duration[:, None], 1.0))
    low, width = ends[:, 0], ends[:, 1] - ends[:, 0]

    shares = backend.asarray(np.linspace(0, 1, search.leads))
    omega = np.linspace(*search.omega, search.frequencies if any(waves) else 0)
    u = low[:, None] + width[:, None] * shares
    error, m = scan(backend, data, u, np.linspace(*search.m, EXPONENTS), omega)
    fits = []
    for wavy in waves:
        columns = slice(1, None) if wavy else slice(1)
        row, at, column = _valleys(xp, error[:, :, columns], _VALLEYS[wavy])
        frequency = backend.asarray(omega if wavy else [0.0])[column]
        start = xp.stack([shares[at], m[:, :, columns][row, at, column], frequency], axis=1)
        x, status = _descend(backend, data, row, start, low, width, search, wavy)
        x[:, 0] = low + width * x[:, 0]
        found = profile(backend, data, xp.arange(len(x)), x, waves=wavy)
        a, b, c1, c2 = found.linear.T
        good = sound & (count > (7 if wavy else 4)) & (status != FAILED) & (b != 0)
        b = xp.where(good, b, 1.0)
        values = {
            "tc": last + duration * xp.exp(x[:, 0]),
            "m": x[:, 1],
            "A": mean + size * a,
            "B": size * b * duration ** -x[:, 1],
            "sse": size**2 * found.error,
        }
        if wavy:
            phase = xp.arctan2(-c2 / b, c1 / b) - x[:, 2] * xp.log(duration)
            values["phase"] = (phase + np.pi) % (2 * np.pi) - np.pi
            values |= {"omega": x[:, 2], "C": xp.hypot(c1, c2) / xp.abs(b)}
        values = {name: xp.where(good, value, np.nan) for name, value in values.items()}
        fits.append(values | {"status": xp.where(good, status, FAILED).astype(np.int8)})
    return fits


def _valleys(xp: Namespace, error: Array, most: int) -> tuple[Array, Array, Array]:
    """Row, lead and frequency of the deepest local minima of each row, which has at least one."""
    rows, _, columns = error.shape
    lowest = xp.ones(error.shape, dtype=bool)
    for near, far in ((slice(1, None), slice(-1)), (slice(-1), slice(1, None))):
        lowest[:, near] &= error[:, near] <= error[:, far]
        lowest[:, :, near] &= error[:, :, near] <= error[:, :, far]
    depth, each = xp.where(lowest, error, np.inf).reshape(rows, -1), xp.arange(rows)
    cells, kept = [], []
    for rank in range(most):
        cells.append(depth.argmin(axis=1))
        kept.append(xp.isfinite(depth[each, cells[-1]]) | (rank == 0))
        depth[each, cells[-1]] = np.inf
    row, place = xp.nonzero(xp.stack(kept, axis=1))
    cell = xp.stack(cells, axis=1)[row, place]
    return row, cell // columns, cell % columns


def _descend(
    backend: Backend,
    data: Series,
    row: Array,
    start: Array,
    low: Array,
    width: Array,
    search: Search,
    waves: bool,
) -> tuple[Array, Array]:
    """Each row's best end point and its status. The first variable runs from 0 to 1."""
    xp, rows = backend.xp, len(low)

    def surface(which: Array, x: Array) -> Surface:
        own, unit = row[which], xp.ones(x.shape)
        unit[:, 0] = width[own]
        at = x * unit
        at[:, 0] += low[own]
        found = profile(backend, data, own, at, waves=waves)
        # On the logarithm, the test of convergence is relative to the error that is left.
        error = found.error + 1e-22
        factor = (2 / error)[:, None] * unit
        square = factor[:, :, None] * unit[:, None]
        return Surface(
            -xp.log(error), -found.gradient * factor, found.hessian * square, found.gauss * square
        )

    box = np.array([(0, 1), search.m, search.omega if waves else (0, 0)], dtype=float)
    steps = np.ptp(box, axis=1) / [search.leads / 2, 2, search.frequencies / 2] + 1e-9
    lower, upper, stride = (backend.asarray(side) for side in (box[:, 0], box[:, 1], steps))
    x = start
    # Two steps show which valleys are worth following to the bottom.
    for steps, most in ((2, 3), (150, 1)):
        x, value, converged = maximise(backend, surface, x, lower, upper, stride, steps)
        first = xp.searchsorted(row, xp.arange(rows))
        merit = xp.full((rows, _VALLEYS[waves]), np.inf)
        merit[row, xp.arange(row.size) - first[row]] = -value - 1e-6 * converged
        ranked = xp.argsort(merit, axis=1)[:, :most]
        best = (first[:, None] + ranked)[xp.isfinite(xp.take_along_axis(merit, ranked, 1))]
        x, row = x[best], row[best]
    on_bound = (((x <= lower) | (x >= upper)) & (lower < upper)).any(axis=1)
    return x, xp.where(converged[best], xp.where(on_bound, BOUND, CONVERGED), FAILED)
