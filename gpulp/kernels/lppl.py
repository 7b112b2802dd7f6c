"""Least squares for y = A + τ^m (B + C₁ cos ω ln τ + C₂ sin ω ln τ), with τ = age + e^u.

The four linear terms are solved for, which leaves a squared error in (u, m, ω). `scan` gives it
on a grid, and `profile` gives it with two derivatives at single points. On the GPU, `profile`
runs in its array form.
"""

from dataclasses import dataclass

import numpy as np

from gpulp.backend import Array, Backend, Namespace
from gpulp.kernels import compiled_form, cuda
from gpulp.kernels.elimination import sweep

EXPONENTS = 5
"""Nodes of the grid in m. The polynomial through their errors finds the best m between them."""

_BETWEEN = 21

# Added to the variance of each wave, as a share of Σ τ^2m, in case the others span it.
RIDGE = 1e-12


@dataclass(frozen=True)
class Series:
    """Rows whose first `count` points are real: `age` before the last point, and `y` of mean 0.

    Both are 0 in the padding.
    """

    age: Array
    y: Array
    count: Array

    def inside(self, xp: Namespace) -> Array:
        """(rows, points) bool."""
        return xp.arange(self.y.shape[1]) < self.count[:, None]


def scan(
    backend: Backend, data: Series, u: Array, m: np.ndarray, omega: np.ndarray
) -> tuple[Array, Array]:
    """The least squared error over m, and that m, each (rows, leads, 1 + frequencies).

    `u` is (rows, leads). `m` and `omega` are evenly spaced, with `EXPONENTS` nodes and a multiple
    of eight. The first column is the power law without waves.
    """
    xp, (rows, leads) = backend.xp, u.shape
    error, best = xp.empty((2, rows, leads, 1 + omega.size))
    fine, nodes = np.linspace(-1, 1, _BETWEEN), np.linspace(-1, 1, m.size)
    blend = np.vander(fine, m.size) @ np.linalg.inv(np.vander(nodes))
    grids = (backend.asarray(v, np.float64) for v in (u, m, omega, blend))
    arrays = data.age, data.y, data.count, *grids
    if backend.name == "numba":
        compiled_form("lppl").scan(*arrays, RIDGE, error, best)
        return error, best
    if backend.name == "cupy":
        shape = rows, data.y.shape[1], leads, omega.size, _BETWEEN
        cuda.launch("lppl.scan", *cuda.cover(error.size), *arrays, *shape, RIDGE, error, best)
        return error, best

    n, y = data.count[:, None, None], data.y[:, None]
    for k in range(leads):
        log = np.log(data.age + np.exp(u[:, k, None]))
        f = np.exp(m[:, None] * log[:, None]) * data.inside(np)[:, None]
        mean, square = (v.sum(axis=2, keepdims=True) for v in (f / n, f * f))
        spread, fy = square - n * mean**2 + RIDGE * square, (f * y).sum(axis=2, keepdims=True)
        plain = (y * y).sum(axis=2, keepdims=True) - fy**2 / spread
        wave = np.exp(1j * log[:, :, None] * omega)
        total, with_f, with_y = np.split(np.concatenate([f, f * f, f * y], axis=1) @ wave, 3, 1)
        with_f = with_f - mean * total
        # The two waves as one complex number, less what the power law explains of them.
        size = square * (1 + 2 * RIDGE) - np.abs(total) ** 2 / n - np.abs(with_f) ** 2 / spread
        skew = (f * f) @ (wave * wave) - total**2 / n - with_f**2 / spread
        with_y = with_y - with_f * fy / spread
        gain = size * np.abs(with_y) ** 2 - (skew.conj() * with_y**2).real
        gain *= 2 / np.maximum(size**2 - np.abs(skew) ** 2, 1e-300)
        errors = blend @ np.concatenate([plain, plain - gain], axis=2)
        error[:, k], best[:, k] = (
            errors.min(axis=1),
            np.linspace(m[0], m[-1], _BETWEEN)[errors.argmin(axis=1)],
        )
    return error, best


@dataclass(frozen=True)
class Profile:
    """The squared error at points (u, m, ω), with half its gradient and Hessian.

    `gauss` is Gauss and Newton's stand-in for the Hessian, and `linear` holds A, B, C₁ and C₂.
    """

    error: Array
    gradient: Array
    hessian: Array
    gauss: Array
    linear: Array


def profile(backend: Backend, data: Series, rows: Array, at: Array, *, waves: bool) -> Profile:
    """The profile of the given `rows` of `data`, at one point each; C₁ = C₂ = 0 without `waves`."""
    xp, count = backend.xp, len(at)
    if backend.name == "numba":
        out = [np.empty((count, *shape)) for shape in ((), (3,), (3, 3), (3, 3), (4,))]
        arrays = data.age, data.y, data.count, backend.asarray(rows), backend.asarray(at)
        compiled_form("lppl").profile(*arrays, waves, *out)
        return Profile(*out)

    one, y = data.inside(xp)[rows].astype(np.float64), data.y[rows]
    lead, m, omega = xp.exp(at[:, :1]), at[:, 1:2], at[:, 2:]
    log, s = xp.log(data.age[rows] + lead), lead / (data.age[rows] + lead)
    f = xp.exp(m * log) * one
    a, b = f * xp.cos(omega * log) * waves, f * xp.sin(omega * log) * waves
    basis = xp.stack([one, f, a, b], axis=1)
    gram, every = basis @ basis.transpose(0, 2, 1), xp.ones((count, 4), dtype=bool)
    linear = sweep(xp, gram, basis @ y[:, :, None], every)[0]
    r = y - (linear * basis).sum(axis=1)

    # The fit is A + power + even, where even + i odd = (C₁ − i C₂) τ^(m + iω).
    power, even = linear[:, 1] * f, linear[:, 2] * a + linear[:, 3] * b
    odd = linear[:, 2] * b - linear[:, 3] * a
    whole = power + even
    slope, turn = m * whole - omega * odd, m * odd + omega * even
    jacobian = xp.stack([s * slope, log * whole, -log * odd], axis=1)
    uu = s * ((1 - s) * slope + s * (m * slope - omega * turn))
    um, uw, mw = s * (whole + log * slope), -s * (odd + log * turn), -log * log * odd
    second = xp.stack([uu, um, uw, um, log * log * whole, mw, uw, mw, -log * log * even], axis=1)
    zero = xp.zeros(f.shape)
    moved = [zero, zero, zero, s * m * f, log * f, zero]
    moved += [s * (m * a - omega * b), log * a, -log * b, s * (m * b + omega * a), log * b, log * a]
    r = r[:, :, None]
    cross, outer = basis @ jacobian.transpose(0, 2, 1), jacobian @ jacobian.transpose(0, 2, 1)
    full = cross - (xp.stack(moved, axis=1) @ r).reshape(count, 4, 3)
    hessian, gauss = (
        outer - side.transpose(0, 2, 1) @ sweep(xp, gram, side, every)[0] for side in (full, cross)
    )
    hessian = hessian - (second @ r).reshape(count, 3, 3)
    return Profile(
        (r * r).sum(axis=(1, 2)), -(jacobian @ r)[:, :, 0], hessian, gauss, linear[:, :, 0]
    )
