"""Power = (n − 1) / 2 × the share of variance that a sinusoid explains (Scargle, 1982).

`_exact_share` is that definition. `periodogram` takes the sums from the grid where it may.
"""

import numpy as np

from gpulp.backend import Array, Backend, Namespace
from gpulp.kernels import cuda
from gpulp.kernels.fourier import spread, transform
from gpulp.kernels.lomb import MIN_DETERMINANT, UNRESOLVED, Band, wide_sums


def periodogram(backend: Backend, data: list[Array], band: Band, out: Array) -> None:
    xp = backend.xp
    omega, floating_mean = band.omega, band.floating_mean
    x, w, wy, count = _standardised(xp, *data)
    share = xp.full(out.shape, -1, dtype=out.dtype)
    if band.grid or band.by_fft:
        weighted = xp.stack([w, wy], axis=1)
        if band.grid:
            gridded = spread(backend, band.grid, x, weighted.astype(out.dtype, copy=False))
            yc, ys = transform(backend, band.grid, gridded[:, 1], omega)
            c2, s2 = transform(backend, band.grid, gridded[:, 0], 2 * omega)
            if floating_mean:
                c, s = transform(backend, band.grid, gridded[:, 0], omega)
        else:
            sums = wide_sums(backend, x, weighted, band)
            (yc, ys), (c2, s2), (c, s) = (pair.transpose(1, 0, 2) for pair in sums)
        cc, ss, cs = (1 + c2) / 2, (1 - c2) / 2, s2 / 2
        if floating_mean:
            cc, ss, cs = cc - c * c, ss - s * s, cs - c * s
        determinant = cc * ss - cs * cs
        explained = yc * yc * ss + ys * ys * cc - 2 * yc * ys * cs
        explained /= xp.maximum(determinant, MIN_DETERMINANT)
        share = xp.where(determinant > MIN_DETERMINANT, explained, share).astype(
            out.dtype, copy=False
        )
    if backend.name == "cupy":
        arguments = x, w, wy, backend.asarray(omega), *x.shape, omega.size, floating_mean
        threads = cuda.cover(share.size)
        cuda.launch("lomb.exact", *threads, *arguments, UNRESOLVED, share, dtype=out.dtype)
    else:
        cells = np.argwhere(share < 0)
        block = max(1, 2**18 // x.shape[1])
        for first in range(0, len(cells), block):
            i, k = cells[first : first + block].T
            share[i, k] = _exact_share(x[i] * omega[k, None], w[i], wy[i], floating_mean)
    out[...] = share * (xp.maximum(count - 1, 0) / 2)


def _standardised(xp: Namespace, x: Array, y: Array, weights: Array) -> tuple[Array, ...]:
    """Centred x, weights of sum 1, weights times y of mean 0 and variance 1, and the count."""
    w = xp.where(xp.isnan(x + y), 0.0, 1.0 if weights is None else xp.fmax(weights, 0.0))
    used = w > 0
    y = xp.broadcast_to(y, w.shape)

    def total(values: Array) -> Array:
        return values.sum(axis=1, keepdims=True)

    w = w / xp.maximum(total(w), 1e-300)
    low = xp.where(used, x, 1e300).min(axis=1, keepdims=True)
    high = xp.where(used, x, -1e300).max(axis=1, keepdims=True)
    # Subtracting one of the values first makes a constant row exactly zero.
    y = xp.where(used, y - xp.take_along_axis(y, used.argmax(axis=1)[:, None], 1), 0.0)
    y -= total(w * y)
    variance = total(w * y * y)
    wy = w * y / xp.sqrt(xp.where(variance > 0, variance, np.inf))
    x, w, wy = (xp.ascontiguousarray(a) for a in (xp.where(used, x - (low + high) / 2, 0.0), w, wy))
    return x, w, wy, total(used)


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
