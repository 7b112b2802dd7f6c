"""Fourier sums over scattered points, Σ_j v_j exp(iω x_j), for many rows at once.

Log-periodic frequency grids hold few cycles and many frequencies. So each row is spread onto a
short uniform grid with a Kaiser-Bessel window, and one fixed matrix, which also undoes the
window, takes all rows from that grid to the frequencies. The error is under 1e-8 of Σ|v|.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import i0

from gpulp.backend import Array, Backend
from gpulp.kernels import cuda, form

TAPS = 8
TERMS = 10


@dataclass(frozen=True)
class Window:
    """A Kaiser-Bessel window for a grid that is `oversampling` times finer than Nyquist's."""

    taps: int
    oversampling: float

    @property
    def _beta(self) -> float:
        return 0.98 * self.taps * math.pi * (1 - 0.5 / self.oversampling)

    def at(self, cells: np.ndarray) -> np.ndarray:
        """The window at a distance from its centre."""
        inside = 1 - (2 * cells / self.taps) ** 2
        return np.where(inside >= 0, i0(self._beta * np.sqrt(np.abs(inside))) / i0(self._beta), 0)

    def transform(self, radians_per_cell: np.ndarray) -> np.ndarray:
        """The window's Fourier transform."""
        root = np.sqrt(self._beta**2 - (self.taps * radians_per_cell / 2) ** 2)
        return np.asarray(self.taps * np.sinh(root) / root / i0(self._beta))


WINDOW = Window(TAPS, 3.5)


def _tap_polynomials() -> np.ndarray:
    """(TERMS, TAPS): each tap's weight as a polynomial in the place, -1 to 1, within a cell."""
    place = np.cos(np.pi * (np.arange(4 * TERMS) + 0.5) / (4 * TERMS))
    # The weights that best undo the window's transform: four times as exact as its own values.
    band = place * np.pi / WINDOW.oversampling
    waves = np.exp(1j * np.outer(band, np.arange(TAPS) - (TAPS - 1) / 2))
    wanted = np.exp(0.5j * np.outer(band, place))
    weights = np.linalg.lstsq(waves / WINDOW.transform(band)[:, None], wanted)[0].real.T
    return np.ascontiguousarray(np.polynomial.polynomial.polyfit(place, weights, TERMS - 1))


POLYNOMIALS = _tap_polynomials()


@dataclass(frozen=True)
class Grid:
    """An even number of nodes, symmetric about x = 0."""

    step: float
    cells: int

    @classmethod
    def covering(cls, span: float, max_omega: float) -> "Grid":
        """A grid for |x| ≤ span / 2 and |ω| ≤ max_omega."""
        span = span or 1.0
        step = min(span, math.pi / (WINDOW.oversampling * max_omega)) if max_omega else span
        return cls(step, 2 * math.ceil(span / step / 2) + TAPS + 2)

    @property
    def nodes(self) -> np.ndarray:
        """The positions of the nodes."""
        return (np.arange(self.cells) - (self.cells - 1) / 2) * self.step


def spread(backend: Backend, grid: Grid, x: Array, values: Array) -> Array:
    """Spread `values` (rows, channels, points) at `x` (rows, points) onto (rows, channels, cells).

    A point whose x is NaN or off the grid is skipped.
    """
    rows, channels, points = values.shape
    # The whole part is the first cell that a point touches.
    place = backend.asarray(x / grid.step + (grid.cells + 1 - TAPS) / 2, np.float64)
    out = backend.xp.zeros((rows, channels, grid.cells), dtype=values.dtype)
    arrays = place, backend.asarray(values), backend.asarray(POLYNOMIALS), out
    if backend.name == "cupy":
        sizes = channels, points, grid.cells
        cuda.launch("fourier.spread", rows * channels, 128, *arrays, *sizes, dtype=values.dtype)
    else:
        form(backend, __name__).spread(*arrays)
    return out


def transform(
    backend: Backend, grid: Grid, gridded: Array, omega: np.ndarray
) -> tuple[Array, Array]:
    """The sums of cosines and of sines at `omega`, from values spread along the last axis."""
    half = grid.cells // 2
    shape = (*gridded.shape[:-1], omega.size)
    flat = gridded.reshape(-1, grid.cells)
    # Cosines see only the even part and sines only the odd part, which halves the work.
    right, left = flat[:, half:], flat[:, half - 1 :: -1]
    matrices = _matrices(grid, omega.tobytes(), gridded.dtype)
    cosines, sines = (backend.asarray(matrix) for matrix in matrices)
    return ((right + left) @ cosines).reshape(shape), ((right - left) @ sines).reshape(shape)


@functools.lru_cache(maxsize=8)
def _matrices(grid: Grid, frequencies: bytes, dtype: np.dtype) -> tuple[np.ndarray, np.ndarray]:
    omega = np.frombuffer(frequencies)
    phase = np.outer(grid.nodes[grid.cells // 2 :], omega)
    gain = WINDOW.transform(omega * grid.step)
    return (np.cos(phase) / gain).astype(dtype), (np.sin(phase) / gain).astype(dtype)


def fourier_sums(
    backend: Backend, x: Array, values: Array, omega: np.ndarray, span: float
) -> tuple[Array, Array]:
    """Σ v cos ωx and Σ v sin ωx, each (rows, channels, frequencies), for |x| ≤ span / 2."""
    grid = Grid.covering(span, float(np.abs(omega).max()))
    return transform(backend, grid, spread(backend, grid, x, values), omega)
