"""Numba forms of `gpulp.kernels.fourier` and `gpulp.kernels.lomb`, which share the spreading."""

import math
from typing import Any

import numpy as np

from gpulp.kernels.compiled import simd
from gpulp.kernels.compiled.simd import load, load_first, splat, store, total, where
from gpulp.kernels.jit import jit

ROWS = 4
"""Rows that go through the matrices together, sharing each load of a matrix."""


@jit(forceinline=True)
def _taps(table: np.ndarray, within: float) -> Any:
    t = splat(2 * within - 1)
    square, even, odd = t * t, load(table, 64), load(table, 72)
    for at in (48, 32, 16, 0):
        even, odd = even * square + load(table, at), odd * square + load(table, at + 8)
    return odd * t + even


@jit
def spread(place: np.ndarray, values: np.ndarray, table: np.ndarray, out: np.ndarray) -> None:
    rows, channels, points = values.shape
    cells = out.shape[2]
    for row in range(rows):
        # Sorted neighbours overlap on the grid and would wait for one another's stores.
        for lane in range(16):
            for j in range(lane, points, 16):
                if 0 <= place[row, j] < cells - 7:
                    first = int(place[row, j])
                    taps = _taps(table, place[row, j] - first)
                    for channel in range(channels):
                        at = (row * channels + channel) * cells + first
                        store(out, at, load(out, at) + taps * values[row, channel, j])


@jit
def _standardise(x: np.ndarray, y: np.ndarray, weights: np.ndarray, row: Any) -> float:
    """Fill `row` with centred x, weights of sum 1, and weights times y of mean 0 and variance 1.

    Returns the number of points that count.
    """
    points, width = x.size, row.shape[1]
    origin = 0.0
    for j in range(points):
        if x[j] == x[j] and y[j] == y[j] and (weights.size == 0 or weights[j] > 0):
            origin = y[j]
            break
    low, high, mass, level, count = splat(np.inf), splat(-np.inf), splat(0), splat(0), splat(0)
    for j in range(0, points, 8):
        xs, ys = load_first(x, j, points - j, np.nan), load_first(y, j, points - j, 0.0) - origin
        w = load_first(weights, j, points - j, 0.0) if weights.size else splat(1)
        w = where(xs + ys == xs + ys, simd.maximum(w, 0.0), 0.0)
        xs, ys = where(w > 0, xs, np.nan), where(w > 0, ys, 0.0)
        low, high = simd.minimum(xs, low), simd.maximum(xs, high)
        mass, level, count = mass + w, level + w * ys, count + where(w > 0, 1.0, 0.0)
        store(row, j, xs), store(row, width + j, w), store(row, 2 * width + j, ys)
    store(row, 3 * width, low), store(row, 3 * width + 8, high)
    least, most = np.inf, -np.inf
    for lane in range(8):
        least, most = min(least, row[3, lane]), max(most, row[3, 8 + lane])
    unit = 1 / total(mass) if total(mass) > 0 else 0.0
    mean, squares = total(level) * unit, splat(0)
    for j in range(0, points, 8):
        deviation = load(row, 2 * width + j) - mean
        squares += load(row, width + j) * deviation * deviation
    scale = 1 / math.sqrt(total(squares) * unit) if total(squares) > 0 else 0.0
    for j in range(0, points, 8):
        w = load(row, width + j) * unit
        store(row, j, where(w > 0, load(row, j) - (least + most) / 2, 0.0))
        store(row, width + j, w)
        store(row, 2 * width + j, w * (load(row, 2 * width + j) - mean) * scale)
    return total(count)


@jit
def _exact_share(row: np.ndarray, points: int, omega: float, floating: bool, tiny: float) -> float:
    """The share of variance explained at one frequency; rows 3 and 4 of `row` are scratch."""
    width = row.shape[1]
    c = s = cc = cs = splat(0)
    for j in range(0, points, 8):
        sine, cosine = simd.sincos(load(row, j) * omega)
        store(row, 3 * width + j, cosine), store(row, 4 * width + j, sine)
        w = load(row, width + j)
        c, s = c + w * cosine, s + w * sine
        cc, cs = cc + w * cosine * cosine, cs + w * cosine * sine
    mean_c, mean_s = (total(c), total(s)) if floating else (0.0, 0.0)
    difference = 2 * total(cc) - 1 - mean_c**2 + mean_s**2
    angle = math.atan2(2 * (total(cs) - mean_c * mean_s), difference) / 2
    along, across = math.cos(angle), math.sin(angle)
    uu = uv = vv = yu = yv = splat(0)
    for j in range(0, points, 8):
        cosine, sine = load(row, 3 * width + j) - mean_c, load(row, 4 * width + j) - mean_s
        u, v = cosine * along + sine * across, sine * along - cosine * across
        w, wy = load(row, width + j), load(row, 2 * width + j)
        uu, uv, vv, yu, yv = (
            uu + w * u * u,
            uv + w * u * v,
            vv + w * v * v,
            yu + wy * u,
            yv + wy * v,
        )
    inverse = 1 / total(uu) if total(uu) > tiny else 0.0
    rest, y_rest = total(vv) - total(uv) ** 2 * inverse, total(yv) - total(uv) * total(yu) * inverse
    return total(yu) ** 2 * inverse + (y_rest**2 / rest if rest > tiny else 0.0)


@jit
def _spread_pair(row: np.ndarray, points: int, step: float, table: np.ndarray, grid: Any) -> None:
    cells = grid.shape[1]
    grid[:] = 0
    per_step, middle = 1 / step, (cells - 7) / 2
    # Sorted neighbours overlap on the grid and would wait for one another's stores. Blocks keep
    # the strided walk within the cache.
    for block in range(0, points, 1024):
        for lane in range(block, block + 16):
            for j in range(lane, min(block + 1024, points), 16):
                place = row[0, np.uint64(j)] * per_step + middle
                if 0 <= place < cells - 7:
                    at = int(place)
                    taps = _taps(table, place - at)
                    store(grid, at, load(grid, at) + taps * row[1, np.uint64(j)])
                    at += cells
                    store(grid, at, load(grid, at) + taps * row[2, np.uint64(j)])


@jit
def _product(source: np.ndarray, matrix: np.ndarray, first: np.ndarray, out: np.ndarray) -> None:
    """For each row r: out[0 or 1, r] = source[:, 0 or 1, r] times a banded matrix."""
    width = out.shape[2]
    for panel in range(matrix.shape[0]):
        c0 = c1 = c2 = c3 = s0 = s1 = s2 = s3 = splat(0)
        at, k = panel * matrix.shape[1] * 16, np.uint64(first[panel])
        for _ in range(matrix.shape[1]):
            c, s = load(matrix, at), load(matrix, at + 8)
            c0, s0 = c0 + c * source[0, 0, k], s0 + s * source[1, 0, k]
            c1, s1 = c1 + c * source[0, 1, k], s1 + s * source[1, 1, k]
            c2, s2 = c2 + c * source[0, 2, k], s2 + s * source[1, 2, k]
            c3, s3 = c3 + c * source[0, 3, k], s3 + s * source[1, 3, k]
            at, k = at + 16, k + np.uint64(1)
        at = 8 * panel
        store(out, at, c0), store(out, at + width, c1)
        store(out, at + 2 * width, c2), store(out, at + 3 * width, c3)
        store(out, at + 4 * width, s0), store(out, at + 5 * width, s1)
        store(out, at + 6 * width, s2), store(out, at + 7 * width, s3)


@jit
def _rotated(
    row: Any, points: int, omega: Any, spacing: float, work: Any, sums: Any, r: int
) -> None:
    """The sums on an even grid: each point's eight waves are turned on to the next eight."""
    width, part = row.shape[1], ROWS * sums.shape[3]
    for j in range(0, points, 8):
        sine, cosine = simd.sincos(load(row, j) * (8 * spacing))
        store(row, 3 * width + j, cosine), store(row, 4 * width + j, sine)
    first = load_first(omega, 0, omega.size, 0.0)
    for j in range(points):
        sine, cosine = simd.sincos(first * row[0, j])
        store(work, 16 * j, cosine), store(work, 16 * j + 8, sine)
    for k in range(0, omega.size, 8):
        yc = ys = cc = cs = mean_c = mean_s = splat(0)
        for j in range(points):
            i, c, s = np.uint64(j), load(work, 16 * j), load(work, 16 * j + 8)
            wc, yc, ys = c * row[1, i], yc + c * row[2, i], ys + s * row[2, i]
            cc, cs, mean_c, mean_s = cc + wc * c, cs + wc * s, mean_c + wc, mean_s + s * row[1, i]
            store(work, 16 * j, c * row[3, i] - s * row[4, i])
            store(work, 16 * j + 8, s * row[3, i] + c * row[4, i])
        at = r * sums.shape[3] + k
        store(sums, at, yc), store(sums, at + part, ys), store(sums, at + 2 * part, cc * 2.0 - 1.0)
        store(sums, at + 3 * part, cs * 2.0)
        store(sums, at + 4 * part, mean_c), store(sums, at + 5 * part, mean_s)


@jit
def _finish(sums: np.ndarray, r: int, floating: bool, limit: float, top: float, out: Any) -> bool:
    """Powers from the sums, with -1 in ill-conditioned cells; says whether there are any."""
    width, poor = sums.shape[3], False
    part = ROWS * width
    for k in range(0, out.size, 8):
        at = r * width + k
        yc, ys = load(sums, at), load(sums, at + part)
        cc, cs = 0.5 + 0.5 * load(sums, at + 2 * part), 0.5 * load(sums, at + 3 * part)
        ss = 1 - cc
        if floating:
            c, s = load(sums, at + 4 * part), load(sums, at + 5 * part)
            cc, ss, cs = cc - c * c, ss - s * s, cs - c * s
        determinant = cc * ss - cs * cs
        power = top * (yc * yc * ss + ys * ys * cc - 2 * yc * ys * cs) / determinant
        poor |= simd.anywhere(determinant <= limit)
        simd.store_first(out, k, out.size - k, where(determinant > limit, power, -1.0))
    return poor


@jit
def _aligned(size: int) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector straddles two."""
    room = np.zeros(size + 8)
    skip = -(np.int64(room.ctypes.data) // 8) % 8
    return room[skip : skip + size]


@jit
def lomb(
    x: np.ndarray,
    y: np.ndarray,
    weights: np.ndarray,
    omega: np.ndarray,
    floating: bool,
    limits: tuple[float, float],
    spacing: float,
    step: float,
    table: np.ndarray,
    stages: Any,
    out: np.ndarray,
) -> None:
    """The whole periodogram. A `spacing` asks for rotation, a `step` for the grid; else exact sums.

    `stages` holds, for ω and for 2ω, the matrices from the grid to coarse frequencies and from
    those to the wanted ones. An input with one row serves all rows.
    """
    points, half = x.shape[1], stages[0][0].shape[1]
    width, wanted = max(16, -(-points // 8) * 8), -(-omega.size // 8) * 8
    rows = _aligned(ROWS * 5 * width).reshape(ROWS, 5, width)
    sums = _aligned(6 * ROWS * wanted).reshape(3, 2, ROWS, wanted)
    coarse = np.zeros((2, ROWS, 8 * max(stages[0][0].shape[0], stages[1][0].shape[0])))
    grid, folded, tops = np.zeros((2, 2 * half)), np.zeros((2, 2, ROWS, half)), np.zeros(ROWS)
    whole, waves = np.zeros(coarse.shape[2], np.int64), _aligned(16 * points if spacing else 0)
    for block in range(0, out.shape[0], ROWS):
        present = min(ROWS, out.shape[0] - block)
        for r in range(present):
            i = block + r
            count = _standardise(x[i % len(x)], y[i % len(y)], weights[i % len(weights)], rows[r])
            tops[r] = max(count - 1, 0) / 2
            if spacing:
                _rotated(rows[r], points, omega, spacing, waves, sums, r)
            if step:
                _spread_pair(rows[r], points, step, table, grid)
                for channel in range(2):
                    for k in range(half):
                        right = grid[channel, np.uint64(half + k)]
                        left = grid[channel, np.uint64(half - 1 - k)]
                        folded[channel, 0, r, k], folded[channel, 1, r, k] = (
                            right + left,
                            right - left,
                        )
        for kind in range((2 + floating) if step else 0):
            to_coarse, to_wanted, first = stages[kind % 2]
            _product(folded[1 if kind == 0 else 0], to_coarse, whole, coarse)
            _product(coarse, to_wanted, first, sums[kind])
        for r in range(present):
            power, exact = out[block + r], not (step or spacing)
            if exact or _finish(sums, r, floating, limits[0], tops[r], power):
                for k in range(omega.size):
                    if exact or power[k] < 0:
                        share = _exact_share(rows[r], points, omega[k], floating, limits[1])
                        power[k] = tops[r] * share
