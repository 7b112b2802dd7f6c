from collections.abc import Iterator

import numpy as np

from gpulp.backend import Array, Backend
from gpulp.kernels import cuda
from gpulp.kernels.filter_bank import coefficients
from gpulp.kernels.maxima import UNIT, Maxima, Spectra


def partition(
    backend: Backend, spectra: Spectra, points: int, q: Array, margin: float, out: tuple[Array, ...]
) -> None:
    """At each scale: the number of suprema w, Σ w^q and Σ w^q ln w."""
    count, sums = out
    if backend.name == "cupy":
        finer, finer_step = backend.xp.zeros((len(count), 1, 2)), 1
        for j, (scale, step, w) in enumerate(_sampled(backend, spectra, points)):
            lines = backend.xp.empty((*w.shape, 2))
            current = backend.asarray(w), *w.shape, step, max(2.0, scale), UNIT
            before = finer, finer.shape[1], finer_step
            cuda.launch("maxima.chain", *cuda.cover(w.size), *current, *before, lines)
            kept = float(margin * scale), points - 1 - float(margin * scale)
            summed = lines, *w.shape, *kept, q, q.size, j, count.shape[1], count, sums
            cuda.launch("maxima.moments", len(w) * -(-q.size // 8), cuda.BLOCK, *summed)
            finer, finer_step = lines, step
        return
    for j, (scale, found) in enumerate(chained(backend, spectra, points)):
        inside = np.minimum(found.position, points - 1 - found.position) >= margin * scale
        count[:, j] = np.bincount(found.group[inside] // 2, minlength=len(count))
        rows = np.flatnonzero(count[:, j])
        starts = np.cumsum(count[rows, j]) - count[rows, j]
        logs = np.log(found.supremum[inside])
        powers = np.exp(q[:, None] * logs)
        for k, terms in enumerate((powers, powers * logs) if rows.size else ()):
            sums[rows, j, k] = np.add.reduceat(terms, starts, axis=1).T


def _sampled(backend: Backend, spectra: Spectra, points: int) -> Iterator[tuple[float, int, Array]]:
    """Each scale, with its step and its coefficients (rows, samples)."""
    for bank, spectrum in spectra:
        out = backend.xp.empty((len(spectrum), len(bank.scales), (points - 1) // bank.step + 1))
        coefficients(backend, bank, spectrum, out)
        yield from ((scale, bank.step, out[:, j]) for j, scale in enumerate(bank.scales))


def chained(backend: Backend, spectra: Spectra, points: int) -> Iterator[tuple[float, Maxima]]:
    """Each scale with its maxima."""
    xp = backend.xp
    finer = None
    for scale, step, w in _sampled(backend, spectra, points):
        size = xp.abs(w)
        middle = size[:, 1:-1]
        row, at = xp.nonzero((middle > size[:, :-2]) & (middle >= size[:, 2:]) & (middle > UNIT))
        group = 2 * row + (w[row, at + 1] < 0)
        order = xp.argsort(group * points + at)
        row, at, group = row[order], at[order], group[order]
        left, peak, right = (w[row, at + k] * (1 - 2 * (group % 2)) for k in range(3))
        offset = (right - left) / (2 * (2 * peak - left - right))
        position = (at + 1 + offset) * step
        supremum = modulus = peak + offset * (right - left) / 4
        parent = xp.full(at.shape, -1, dtype=np.int64)
        if finer is not None and finer.group.size:
            keys = finer.group * points + finer.position
            after = xp.searchsorted(keys, group * points + position)
            sides = [xp.clip(after + shift, 0, finer.group.size - 1) for shift in (-1, 0)]
            gaps = [
                xp.where(finer.group[k] == group, xp.abs(finer.position[k] - position), np.inf)
                for k in sides
            ]
            nearest = xp.where(gaps[1] < gaps[0], sides[1], sides[0])
            parent = xp.where(xp.minimum(*gaps) <= max(2, scale), nearest, -1)
            supremum = xp.where(parent < 0, modulus, xp.maximum(modulus, finer.supremum[nearest]))
        finer = Maxima(group, position, modulus, supremum, parent)
        yield scale, finer
