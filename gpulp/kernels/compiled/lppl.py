"""Numba forms of `gpulp.kernels.lppl`."""

import math
from typing import Any

import numpy as np

from gpulp.kernels.compiled import simd
from gpulp.kernels.compiled.simd import load, load_first, splat, store, store_first, total, where
from gpulp.kernels.jit import jit


@jit
def scan(
    age: np.ndarray,
    y: np.ndarray,
    count: np.ndarray,
    u: np.ndarray,
    m: np.ndarray,
    omega: np.ndarray,
    blend: np.ndarray,
    ridge: float,
    error: np.ndarray,
    best: np.ndarray,
) -> None:
    """Eight frequencies fill a vector, and each point's waves are turned on to the next eight."""
    width, columns = (y.shape[1] + 7) & -8, omega.size + 1
    logs, powers, turns = np.empty(width), np.empty((m.size, width)), np.empty((2, width))
    waves, plain, errors = np.empty(16 * width), np.empty((m.size, 5)), np.empty(8 * m.size)
    stride = 8 * (omega[1] - omega[0]) if omega.size else 0.0
    for row in range(len(y)):
        n, values, squares = count[row], y[row], (y[row] * y[row]).sum()
        for lead in range(u.shape[1]):
            offset, at = math.exp(u[row, lead]), (row * u.shape[1] + lead) * columns
            for i in range(0, n, 8):
                log = simd.log(load_first(age, row * y.shape[1] + i, n - i, 0.0) + offset)
                sine, cosine = simd.sincos(log * stride)
                store(logs, i, log), store(turns, i, cosine), store(turns, width + i, sine)
                f = where(simd.first_lanes(n - i), simd.exp(log * m[0]), 0.0)
                ratio = simd.exp(log * (m[1] - m[0]))
                for k in range(m.size):
                    store(powers, k * width + i, f)
                    f = f * ratio
            for k in range(m.size):
                _power_law(powers, k, values, n, squares, ridge, plain)
                store(errors, 8 * k, splat(plain[k, 4]))
            _between_nodes(errors, m, blend, error, best, at, 1)
            for first in range(0, omega.size, 8):
                _turn(waves, logs, turns, n, omega, first)
                for k in range(m.size):
                    store(errors, 8 * k, _with_waves(powers, waves, values, n, plain, k, ridge))
                _between_nodes(errors, m, blend, error, best, at + 1 + first, 8)


@jit(forceinline=True)
def _power_law(powers: Any, k: int, y: Any, n: int, squares: float, ridge: float, out: Any) -> None:
    """The mean of τ^m, its sum of squares, 1 / its spread, B, and the squared error."""
    s = ss = sy = splat(0)
    for i in range(0, n, 8):
        f = load(powers, k * powers.shape[1] + i)
        s, ss, sy = s + f, ss + f * f, sy + f * load_first(y, i, n - i, 0.0)
    mean, square, fy = total(s) / n, total(ss), total(sy)
    inverse = 1 / (square - n * mean * mean + ridge * square)
    out[k, 0], out[k, 1], out[k, 2], out[k, 3] = mean, square, inverse, fy * inverse
    out[k, 4] = squares - fy * fy * inverse


@jit(forceinline=True)
def _turn(waves: Any, logs: Any, turns: Any, n: int, omega: Any, first: int) -> None:
    for i in range(n):
        if first:
            c, s, dc, ds = load(waves, 16 * i), load(waves, 16 * i + 8), turns[0, i], turns[1, i]
            s, c = s * dc + c * ds, c * dc - s * ds
        else:
            s, c = simd.sincos(load(omega, 0) * logs[i])
        store(waves, 16 * i, c), store(waves, 16 * i + 8, s)


@jit(forceinline=True)
def _with_waves(powers: Any, waves: Any, y: Any, n: int, plain: Any, k: int, ridge: float) -> Any:
    sa = sb = fa = fb = aa = ab = ya = yb = splat(0)
    for i in range(n):
        f, value = splat(powers[np.uint64(k), np.uint64(i)]), splat(y[np.uint64(i)])
        a, b = load(waves, 16 * i) * f, load(waves, 16 * i + 8) * f
        sa, sb, fa, fb = sa + a, sb + b, fa + a * f, fb + b * f
        aa, ab, ya, yb = aa + a * a, ab + a * b, ya + a * value, yb + b * value
    mean, square, inverse, slope, each = plain[k, 0], plain[k, 1], plain[k, 2], plain[k, 3], 1 / n
    fa, fb = fa - sa * mean, fb - sb * mean
    bb = square * (1 + ridge) - aa - sb * sb * each - fb * fb * inverse
    aa = aa - sa * sa * each - fa * fa * inverse + ridge * square
    ab, ya, yb = ab - sa * sb * each - fa * fb * inverse, ya - fa * slope, yb - fb * slope
    gain = ya * ya * bb + yb * yb * aa - ya * yb * ab * 2.0
    return plain[k, 4] - gain / simd.maximum(aa * bb - ab * ab, 1e-300)


@jit(forceinline=True)
def _between_nodes(
    errors: Any, m: Any, blend: Any, error: Any, best: Any, at: int, lanes: int
) -> None:
    e0, e1, e2, e3, e4 = (
        load(errors, 0),
        load(errors, 8),
        load(errors, 16),
        load(errors, 24),
        load(errors, 32),
    )
    least, node = splat(np.inf), splat(0)
    for j in range(len(blend)):
        value = e0 * blend[j, 0] + e1 * blend[j, 1] + e2 * blend[j, 2]
        value = value + e3 * blend[j, 3] + e4 * blend[j, 4]
        least, node = simd.minimum(value, least), where(value < least, float(j), node)
    store_first(error, at, lanes, least)
    store_first(best, at, lanes, node * ((m[-1] - m[0]) / (len(blend) - 1)) + m[0])


# Rows of the work array: the basis, the data or the residual, the Jacobian, and ln τ and e^u / τ.
_Y, _JACOBIAN, _LOG, _SHARE = 4, 5, 8, 9


@jit
def profile(
    age: np.ndarray,
    y: np.ndarray,
    count: np.ndarray,
    rows: np.ndarray,
    at: np.ndarray,
    waves: bool,
    error: np.ndarray,
    gradient: np.ndarray,
    hessian: np.ndarray,
    gauss: np.ndarray,
    linear: np.ndarray,
) -> None:
    width = (y.shape[1] + 7) & -8
    work, gram, sides = np.empty((10, width)), np.empty((4, 4)), np.empty((6, 4))
    inverse = np.empty(4)
    for j in range(len(rows)):
        n, first = count[rows[j]], rows[j] * y.shape[1]
        lead, m, omega = math.exp(at[j, 0]), at[j, 1], at[j, 2]
        for i in range(0, n, 8):
            tau, one = (
                load_first(age, first + i, n - i, 0.0) + lead,
                where(simd.first_lanes(n - i), 1.0, 0.0),
            )
            log = simd.log(tau)
            f, a, b = simd.exp(log * m) * one, splat(0), splat(0)
            if waves:
                b, a = simd.sincos(log * omega)
            store(work, i, one), store(work, width + i, f)
            store(work, 2 * width + i, f * a), store(work, 3 * width + i, f * b)
            store(work, _Y * width + i, load_first(y, first + i, n - i, 0.0))
            store(work, _LOG * width + i, log), store(work, _SHARE * width + i, lead / tau)
        for k in range(4):
            _dots(work, k, 0, n, gram, k)
        _dots(work, _Y, 0, n, sides, 0)
        _factor(gram, inverse)
        _forward(gram, sides, 0)
        for k in range(3, -1, -1):
            linear[j, k] = sides[0, k] * inverse[k]
            for later in range(k + 1, 4):
                linear[j, k] -= gram[later, k] * linear[j, later]

        _residuals(work, n, m, omega, linear, j, hessian, sides)
        for k in range(3):
            _dots(work, _JACOBIAN + k, 0, n, sides, k)
            for term in range(4):
                sides[3 + k, term] = sides[k, term] - sides[3 + k, term]
            _forward(gram, sides, k), _forward(gram, sides, 3 + k)
        for k in range(4):
            _dots(work, _Y + k, _Y, n, gram, k)
        error[j] = gram[0, 0]
        for k in range(3):
            gradient[j, k] = -gram[0, 1 + k]
            for other in range(k + 1):
                near = gram[1 + k, 1 + other]
                exact = near - hessian[j, k, other]
                for term in range(4):
                    near -= sides[k, term] * sides[other, term] * inverse[term]
                    exact -= sides[3 + k, term] * sides[3 + other, term] * inverse[term]
                gauss[j, k, other] = gauss[j, other, k] = near
                hessian[j, k, other] = hessian[j, other, k] = exact


@jit(forceinline=True)
def _dots(work: Any, row: int, first: int, n: int, out: Any, to: int) -> None:
    """The products of one row of `work` with the four from `first` on."""
    width, a, b, c, d = work.shape[1], splat(0), splat(0), splat(0), splat(0)
    for i in range(0, n, 8):
        v, at = load(work, row * width + i), first * width + i
        a, b = a + v * load(work, at), b + v * load(work, at + width)
        c, d = c + v * load(work, at + 2 * width), d + v * load(work, at + 3 * width)
    out[to, 0], out[to, 1], out[to, 2], out[to, 3] = total(a), total(b), total(c), total(d)


@jit(forceinline=True)
def _factor(gram: Any, inverse: Any) -> None:
    """L D Lᵀ in place, with 1 / D in `inverse`: 0 for a term that those before it span."""
    for k in range(4):
        pivot = gram[k, k]
        for j in range(k):
            pivot -= gram[k, j] * gram[j, k]
        inverse[k] = 1 / pivot if pivot > 1e-11 * gram[k, k] + 1e-200 else 0.0
        for i in range(k + 1, 4):
            for j in range(k):
                gram[k, i] -= gram[k, j] * gram[j, i]
            gram[i, k] = gram[k, i] * inverse[k]


@jit(forceinline=True)
def _forward(gram: Any, sides: Any, row: int) -> None:
    for k in range(1, 4):
        for j in range(k):
            sides[row, k] -= gram[k, j] * sides[row, j]


@jit
def _residuals(
    work: Any, n: int, m: float, omega: float, linear: Any, j: int, second: Any, sides: Any
) -> None:
    """The residual and the Jacobian; their sums with the second derivatives and the basis's."""
    width, level, scale, c1, c2 = (
        work.shape[1],
        linear[j, 0],
        linear[j, 1],
        linear[j, 2],
        linear[j, 3],
    )
    uu = um = uw = mm = mw = ww = sf = sa = sb = lf = la = lb = splat(0)
    for i in range(0, n, 8):
        f, a, b = load(work, width + i), load(work, 2 * width + i), load(work, 3 * width + i)
        log, s = load(work, _LOG * width + i), load(work, _SHARE * width + i)
        even, odd = a * c1 + b * c2, b * c1 - a * c2
        whole = f * scale + even
        slope, turn = whole * m - odd * omega, odd * m + even * omega
        r = load(work, _Y * width + i) - load(work, i) * level - whole
        store(work, _Y * width + i, r), store(work, _JACOBIAN * width + i, s * slope)
        store(work, (_JACOBIAN + 1) * width + i, log * whole)
        store(work, (_JACOBIAN + 2) * width + i, 0.0 - log * odd)
        rs, rl = r * s, r * log
        uu = uu + rs * ((1.0 - s) * slope + s * (slope * m - turn * omega))
        um, uw = um + rs * (whole + log * slope), uw - rs * (odd + log * turn)
        mm, mw, ww = mm + rl * log * whole, mw - rl * log * odd, ww - rl * log * even
        sf, sa, sb, lf, la, lb = (
            sf + rs * f,
            sa + rs * a,
            sb + rs * b,
            lf + rl * f,
            la + rl * a,
            lb + rl * b,
        )
    second[j, 0, 0], second[j, 1, 0], second[j, 2, 0] = total(uu), total(um), total(uw)
    second[j, 1, 1], second[j, 2, 1], second[j, 2, 2] = total(mm), total(mw), total(ww)
    x, y = total(sa), total(sb)
    sides[3, 0] = sides[4, 0] = sides[5, 0] = sides[5, 1] = 0.0
    sides[3, 1], sides[3, 2], sides[3, 3] = m * total(sf), m * x - omega * y, m * y + omega * x
    sides[4, 1], sides[4, 2], sides[4, 3] = total(lf), total(la), total(lb)
    sides[5, 2], sides[5, 3] = -sides[4, 3], sides[4, 2]
