"""Wavelet coefficients: extend the series, take its FFT, and invert it through each scale's filter.

The array and the CuPy form call the library's inverse FFT. The Numba form has its own, which
skips the frequencies that a filter does not pass; `Bank.tables` lays out what it reads.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gpulp.backend import Array, Backend, Namespace
from gpulp.kernels import compiled_form
from gpulp.kernels.wavelets import Wavelet

PADDINGS = ("mean", "zeros", "reflect", "antisymmetric", "periodic")
BANK_SIZE = 8
"""The most scales whose coefficients are held at once."""

_LANES = 8
_LONGEST_KEPT = 2**17


def fast_length(least: float) -> int:
    """The first length from `least` on, and from 256 on, that is 4, 5 or 6 times a power of two."""
    unit = max(64, 2 ** (math.ceil(least).bit_length() - 3))
    return next(k * unit for k in (4, 5, 6, 8) if k * unit >= least)


def padded_length(points: int, scale: float, wavelet: Wavelet, padding: str) -> int:
    """The length of FFT at which the two ends of a series do not meet."""
    if padding == "periodic":
        return points
    reach = wavelet.reach * scale
    if padding in ("mean", "zeros"):
        # A wavelet that Nyquist's frequency cuts short has long tails, hence the floor.
        return fast_length(points + min(max(reach, 512), points))
    is_compact = 2 * reach < points and math.pi * scale > wavelet.band - 1
    return fast_length(points + 2 * reach) if is_compact else 2 * (points - 1)


def baseline(xp: Namespace, series: Array, padding: str) -> tuple[Array, Array]:
    """The level at the first point, and the slope, of the line that `padding` takes off a row."""
    flat = xp.zeros(len(series))
    if padding == "antisymmetric":
        return series[:, 0], (series[:, -1] - series[:, 0]) / (series.shape[1] - 1)
    return flat if padding == "zeros" else series.mean(axis=1), flat


def levelled(xp: Namespace, series: Array, padding: str) -> Array:
    """`series` (rows, points) less its `baseline`."""
    level, slope = baseline(xp, series, padding)
    series = series - level[:, None]
    if padding == "antisymmetric":
        series -= slope[:, None] * xp.arange(series.shape[1], dtype=np.float64)
    return series


def spectrum_of(backend: Backend, series: Array, length: int, padding: str) -> Array:
    """The FFT (rows, length // 2 + 1) of `levelled` rows, extended past both ends."""
    xp, points = backend.xp, series.shape[1]
    if padding in ("reflect", "antisymmetric"):
        extended = xp.empty((len(series), length), dtype=series.dtype)
        extended[:, :points] = series
        for place, source, sign in _mirror(points, length):
            extended[:, place] = (
                series[:, source] if padding == "reflect" else sign * series[:, source]
            )
        series = extended
    return backend.asarray(xp.fft.rfft(series, n=length, axis=1))


def _mirror(points: int, length: int) -> Iterator[tuple[slice, slice, int]]:
    """Runs of the padding, the points that each repeats, and -1 if it does so backwards."""
    last, middle = points - 1, (points + length) // 2
    for at, stop, origin in ((points, middle, 0), (middle, length, length)):
        while at < stop:
            turns, within = divmod(at - origin, last)
            size, sign = min(last - within, stop - at), -1 if turns % 2 else 1
            first = last - within if turns % 2 else within
            yield slice(at, at + size), slice(first, first + sign * size, sign), sign
            at += size


@dataclass(frozen=True)
class Bank:
    """A few scales that share an FFT of `length`, with coefficients at every `step`-th point.

    The filter at scale s is s^`power` times the wavelet's response at sω.
    """

    wavelet: Wavelet
    scales: tuple[float, ...]
    length: int
    step: int = 1
    power: float = 0.0

    @property
    def size(self) -> int:
        """The length of the inverse FFT."""
        return self.length // self.step

    def filter(self, scale: float) -> np.ndarray:
        """One filter, from frequency 0 to the last that it passes."""
        unit = 2 * math.pi * scale / self.length
        bins = int(min(self.wavelet.band / unit, self.size // 2)) + 1
        return self.wavelet.response(unit * np.arange(bins)) * scale**self.power

    def filters(self) -> np.ndarray:
        """(scales, bins): the filters, as wide as the widest."""
        return (_filters if self.length <= _LONGEST_KEPT else _filters.__wrapped__)(self)

    def tables(self) -> tuple[np.ndarray, np.ndarray]:
        """What the Numba form reads: where each pass finds its tables, and the tables."""
        return (_tables if self.length <= _LONGEST_KEPT else _tables.__wrapped__)(self)


def coefficients(backend: Backend, bank: Bank, spectrum: Array, out: Array, first: int = 0) -> None:
    """Fill `out` (rows, scales, points), from scale `first` on, with the bank's coefficients."""
    if backend.name == "numba" and bank.size == fast_length(bank.size):
        shape = first, len(bank.scales), bank.size, not bank.wavelet.is_real
        arguments = backend.asarray(spectrum, np.complex128), *bank.tables(), *shape
        compiled_form("wavelets").transform(*arguments, out.view(out.real.dtype))
        return
    filters = backend.asarray(bank.filters() / bank.step, np.result_type(out.dtype, np.complex64))
    product = spectrum[:, None, : filters.shape[1]].astype(filters.dtype, copy=False) * filters
    inverse = backend.xp.fft.irfft if bank.wavelet.is_real else backend.xp.fft.ifft
    found = inverse(product, n=bank.size, axis=2)
    out[:, first : first + len(filters)] = found[:, :, : out.shape[2]]


@functools.lru_cache(maxsize=32)
def _filters(bank: Bank) -> np.ndarray:
    filters = [bank.filter(scale) for scale in bank.scales]
    widest = max(map(len, filters))
    return np.array([np.pad(values, (0, widest - len(values))) for values in filters])


@functools.lru_cache(maxsize=32)
def _tables(bank: Bank) -> tuple[np.ndarray, np.ndarray]:
    """Tables for the sum x[n] = Σ X[k] H[k] w^(kn), where w is the first `size`-th root of 1.

    Write size = short × stride and n = m × stride + r. For each r, x is an FFT of length `short`
    over m, of the products turned by w^(kr) and folded modulo `short`. Eight values of r fill a
    vector. A narrow filter needs only a short FFT, and two real scales share one pass as its real
    and imaginary part.
    """
    size, together, lanes = bank.size, 1 + bank.wavelet.is_real, np.arange(_LANES)
    pieces: list[np.ndarray] = []

    def put(turns: np.ndarray) -> int:
        """Keep complex numbers, in vectors of real parts and of imaginary parts; say where."""
        at, vectors = sum(piece.size for piece in pieces), turns.reshape(-1, _LANES)
        pieces.append(np.concatenate([vectors.real, vectors.imag], axis=1).reshape(-1))
        return at

    def root(power: np.ndarray) -> np.ndarray:
        return np.exp(2j * np.pi / size * (power % size))

    layout, shared = [], {}
    for j in range(0, len(bank.scales), together):
        filters = [bank.filter(scale) for scale in bank.scales[j : j + together]]
        top, short = max(map(len, filters)), size // _LANES
        # Longer strides would let rounding gather, as each r is turned on from the last.
        while short % 16 == 0 and short * 2 >= top * 2 * together and size // short < 256:
            short //= 2
        folds = -(-top // short)
        low = -min(folds * short, size // 2) if together == 2 else 0
        bins = np.arange(low, -low or folds * short)
        response = np.zeros(bins.size, complex)
        for part, values in zip((1, 1j), filters, strict=False):
            passed = np.abs(bins) < len(values)
            side = values[np.abs(bins[passed])]
            side = np.where(bins[passed] < 0, side.conj(), side)
            response[passed] += part * np.where(bins[passed] == -size // 2, side.real, side)
        if short not in shared:
            k = np.arange(short)
            shared[short] = put(root(np.outer(k, lanes))), put(root(k * (size // short)))
        places = put(response / bank.length), put(root(_LANES * bins))
        fold = put(root(np.outer(bins[::short], lanes)))
        layout.append((short, low, bins.size, *places, fold, *shared[short]))
    joined = np.concatenate(pieces)
    # Starting on a cache line, no vector straddles two.
    room = np.empty(joined.size + _LANES)
    tables = room[-(room.ctypes.data // 8) % _LANES :][: joined.size]
    tables[:] = joined
    return np.array(layout), tables
