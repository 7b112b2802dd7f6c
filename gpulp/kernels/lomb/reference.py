"""Power = (n − 1) / 2 × the share of variance that a sinusoid explains (Scargle, 1982).

`_exact_share` is that definition. `periodogram` takes the sums from the grid where it may.
"""

import numpy as np

from gpulp.backend import Array, Backend
from gpulp.kernels.fourier import spread, transform
from gpulp.kernels.lomb import MIN_DETERMINANT, UNRESOLVED, Band, wide_sums


def periodogram(backend: Backend, data: list[Array], band: Band, out: Array) -> None:
    x, w, wy, count = _standardised(*data)
    share = np.full(out.shape, -1, dtype=out.dtype)
    if sums := wave_sums(backend, x, np.stack([w, wy], axis=1), band, out.dtype):
        yc, ys, c2, s2, *means = sums
        cc, ss, cs = (1 + c2) / 2, (1 - c2) / 2, s2 / 2
        if band.floating_mean:
            c, s = means
            cc, ss, cs = cc - c * c, ss - s * s, cs - c * s
        determinant = cc * ss - cs * cs
        explained = yc * yc * ss + ys * ys * cc - 2 * yc * ys * cs
        np.divide(explained, determinant, out=share, where=determinant > MIN_DETERMINANT)
    cells = np.argwhere(share < 0)
    block = max(1, 2**18 // x.shape[1])
    for first in range(0, len(cells), block):
        i, k = cells[first : first + block].T
        share[i, k] = _exact_share(x[i] * band.omega[k, None], w[i], wy[i], band.floating_mean)
    out[...] = share * (np.maximum(count - 1, 0) / 2)


def wave_sums(
    backend: Backend, x: Array, weighted: Array, band: Band, dtype: np.dtype
) -> list[Array]:
    """Σ wy cos ωx, Σ wy sin ωx, the same of w at 2ω and, if the mean floats, of w at ω.

    Each is (rows, frequencies). There are none if the band is to be summed directly.
    """
    kinds = 2 + band.floating_mean
    if band.by_fft:
        pairs = wide_sums(backend, x, weighted, band)[:kinds]
        return [pair[:, part] for pair in pairs for part in (0, 1)]
    if band.grid is None:
        return []
    w, wy = spread(backend, band.grid, x, weighted.astype(dtype, copy=False)).transpose(1, 0, 2)
    wanted = [(wy, band.omega), (w, 2 * band.omega), (w, band.omega)][:kinds]
    return [
        sums for values, omega in wanted for sums in transform(backend, band.grid, values, omega)
    ]


def _standardised(x: Array, y: Array, weights: Array) -> tuple[Array, ...]:
    """Centred x, weights of sum 1, weights times y of mean 0 and variance 1, and the count."""
    w = np.where(np.isnan(x + y), 0.0, 1.0 if weights is None else np.fmax(weights, 0.0))
    used = w > 0
    y = np.broadcast_to(y, w.shape)

    def total(values: Array) -> Array:
        return values.sum(axis=1, keepdims=True)

    w = w / np.maximum(total(w), 1e-300)
    low = np.where(used, x, 1e300).min(axis=1, keepdims=True)
    high = np.where(used, x, -1e300).max(axis=1, keepdims=True)
    # Subtracting one of the values first makes a constant row exactly zero.
    y = np.where(used, y - np.take_along_axis(y, used.argmax(axis=1)[:, None], 1), 0.0)
    y -= total(w * y)
    variance = total(w * y * y)
    wy = w * y / np.sqrt(np.where(variance > 0, variance, np.inf))
    return np.where(used, x - (low + high) / 2, 0.0), w, wy, total(used)


def _exact_share(phase: np.ndarray, w: np.ndarray, wy: np.ndarray, floating: bool) -> np.ndarray:
    """The share of variance that a sinusoid explains, by Gram-Schmidt on its principal axes."""
    wave = np.exp(1j * phase)
    if floating:
        wave -= (w * wave).sum(axis=1, keepdims=True)
    wave *= np.exp(-0.5j * np.angle((w * wave * wave).sum(axis=1, keepdims=True)))
    u, v = wave.real, wave.imag
    uu, uv, vv, yu, yv = (
        np.vecdot(a, b) for a, b in ((w * u, u), (w * u, v), (w * v, v), (wy, u), (wy, v))
    )
    inverse = 1 / np.where(uu > UNRESOLVED, uu, np.inf)
    rest, y_rest = vv - uv * uv * inverse, yv - uv * yu * inverse
    return np.asarray(yu * yu * inverse + y_rest**2 / np.where(rest > UNRESOLVED, rest, np.inf))
