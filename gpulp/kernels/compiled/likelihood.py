"""Numba form of `gpulp.kernels.likelihood`."""

import math
from typing import Any

import numpy as np

from gpulp.kernels.compiled import simd
from gpulp.kernels.compiled.simd import exp, load, load_first, log, splat, store, total, where
from gpulp.kernels.jit import jit

_SERIES = tuple(1 / (math.factorial(n) * (n + 3)) for n in range(10, -1, -1))


@jit(forceinline=True)
def _series(z: Any, e: Any) -> Any:
    second = splat(0)
    for term in _SERIES:
        second = second * z + term
    first = (e - z * second) * 0.5
    return e - z * first, first, second


@jit(forceinline=True)
def _moments_of_exp(z: Any, e: Any) -> Any:
    """∫ u^k e^(zu) du over [0, 1] for k = 0, 1 and 2, given e = e^z."""
    small = z * z < 0.0625
    if not simd.anywhere(z * z >= 0.0625):
        return _series(z, e)
    inverse = 1 / where(small, 1.0, z)
    f0 = (e - 1) * inverse
    f1 = (e - f0) * inverse
    f2 = (e - 2 * f1) * inverse
    if not simd.anywhere(small):
        return f0, f1, f2
    s0, s1, s2 = _series(where(small, z, 0.0), e)
    return where(small, s0, f0), where(small, s1, f1), where(small, s2, f2)


@jit(forceinline=True)
def _add(sums: np.ndarray, k: int, value: Any) -> None:
    store(sums, 8 * k, load(sums, 8 * k) + value)


@jit
def _integrate(days: Any, magnitude: Any, count: int, window: Any, shape: Any, out: Any) -> None:
    a, c, p = shape[0], shape[1], shape[2]
    sums = np.zeros(80)
    for j in range(0, count, 8):
        t, m = load_first(days, j, count - j, window[1]), load_first(magnitude, j, count - j, 0.0)
        w = where(simd.first_lanes(count - j), exp(a * m), 0.0)
        low, high = simd.maximum(window[0] - t, 0.0) + c, window[1] - t + c
        low, high = where(w > 0, low, 1.0), where(w > 0, high, 1.0)
        log_low, log_high = log(low), log(high)
        length, at_low, at_high = log_high - log_low, exp(-p * log_low), exp(-p * log_high)
        f0, f1, f2 = _moments_of_exp((1 - p) * length, exp((1 - p) * length))
        scale = w * at_low * low * length
        value, by_c = scale * f0, w * (at_high - at_low)
        by_p = -1 * scale * (log_low * f0 + length * f1)
        _add(sums, 0, value), _add(sums, 1, m * value), _add(sums, 2, by_c), _add(sums, 3, by_p)
        _add(sums, 4, m * m * value), _add(sums, 5, m * by_c), _add(sums, 6, m * by_p)
        _add(sums, 7, w * p * (at_low * high - at_high * low) / (low * high))
        _add(sums, 8, w * (log_low * at_low - log_high * at_high))
        _add(sums, 9, scale * (log_low * (log_low * f0 + 2 * length * f1) + length * length * f2))
    for k in range(10):
        out[k] = total(load(sums, 8 * k))


@jit
def integrals(
    days: Any, magnitude: Any, count: Any, window: Any, shape: Any, main: bool, out: Any
) -> None:
    origin, one = np.zeros(1), np.int64(1)
    for row in range(len(out)):
        if main:
            _integrate(origin, origin, one, window, shape[row], out[row, 0])
        if magnitude.size:
            _integrate(days[row], magnitude[row], count[row], window, shape[row], out[row, 1])


_BLOCK = 64
"""Events whose cascade terms are held at once, so that they stay in the nearest cache."""


@jit(forceinline=True)
def _cascade(
    t: Any, m: Any, begin: int, stop: int, a: float, rates: Any, weights: Any, used: int, work: Any
) -> None:
    """The ten cascade terms of the events `begin` to `stop`, carrying the state on."""
    state, pending, terms = work
    nodes = rates.size
    for j in range(begin, stop, 8):
        store(terms, 10 * _BLOCK + j - begin, exp(a * load_first(m, j, stop - j, 0.0)))
    for j in range(begin, stop):
        gap = t[j - 1] - t[j] if j else 0.0
        w0 = w1 = w2 = 0.0
        if gap < 0:
            w0, w1, w2 = pending[0], pending[1], pending[2]
            pending[0] = pending[1] = pending[2] = 0.0
        r = ra = rc = rp = raa = rac = rap = rcc = rcp = rpp = splat(0)
        for k in range(0, used, 8):
            decay = exp(simd.maximum(gap * load(rates, k), -80.0))
            s0, s1 = (load(state, k) + w0) * decay, (load(state, nodes + k) + w1) * decay
            s2 = (load(state, 2 * nodes + k) + w2) * decay
            store(state, k, s0), store(state, nodes + k, s1), store(state, 2 * nodes + k, s2)
            w, wc, wp = load(weights, k), load(weights, nodes + k), load(weights, 2 * nodes + k)
            r, rc, rp, raa = r + w * s0, rc + wc * s0, rp + wp * s0, raa + w * s2
            ra, rac, rap = ra + w * s1, rac + wc * s1, rap + wp * s1
            rcc += load(weights, 3 * nodes + k) * s0
            rcp += load(weights, 4 * nodes + k) * s0
            rpp += load(weights, 5 * nodes + k) * s0
        i = np.uint64(j - begin)
        terms[0, i], terms[1, i], terms[2, i], terms[3, i] = (
            total(r),
            total(ra),
            total(rc),
            total(rp),
        )
        terms[4, i], terms[5, i], terms[6, i] = total(raa), total(rac), total(rap)
        terms[7, i], terms[8, i], terms[9, i] = total(rcc), total(rcp), total(rpp)
        pending[0] += terms[10, i]
        pending[1] += terms[10, i] * m[j]
        pending[2] += terms[10, i] * m[j] * m[j]


@jit
def event_sums(
    days: np.ndarray,
    magnitude: np.ndarray,
    first: np.ndarray,
    count: np.ndarray,
    parameters: np.ndarray,
    main: bool,
    rates: np.ndarray,
    weights: np.ndarray,
    used: np.ndarray,
    log_rate: np.ndarray,
    gradient: np.ndarray,
    outer: np.ndarray,
    term_sums: np.ndarray,
    scores: np.ndarray,
) -> None:
    width, cascades = days.shape[1], magnitude.size > 0
    state, pending, terms = np.zeros(3 * rates.size), np.zeros(3), np.zeros((11, _BLOCK))
    # Vectors of partial sums: 20 terms, 6 scores, 36 products and ln λ.
    sums, s = np.zeros(8 * 63), np.zeros(8 * 6)
    for row in range(len(days)):
        mu, k0, k = parameters[row, 0], parameters[row, 1], parameters[row, 2]
        a, c, p = parameters[row, 3], parameters[row, 4], parameters[row, 5]
        state[:], pending[:], sums[:], terms[:] = 0, 0, 0, 0
        for begin in range(0, count[row], _BLOCK):
            stop = min(begin + _BLOCK, count[row])
            if cascades:
                work = state, pending, terms
                _cascade(
                    days[row], magnitude[row], begin, stop, a, rates, weights[row], used[row], work
                )
            for j in range(begin, stop, 8):
                live = where(simd.first_lanes(first[row] - j), 0.0, 1.0)
                inside = where(simd.first_lanes(stop - j), live, 0.0) > 0
                lag = where(inside, load_first(days, row * width + j, stop - j, 0.0) + c, 1.0)
                log_lag, per_lag, i = log(lag), 1 / lag, j - begin
                value = exp(-p * log_lag) if main else splat(0)
                rate = where(inside, mu + k0 * value + k * load(terms, i), 1.0)
                _add(sums, 62, where(rate > 1e-150, log(rate), -np.inf))
                inverse = where(inside, where(rate > 1e-150, 1 / rate, 0.0), 0.0)
                value *= inverse
                by_c, by_p = -p * per_lag * value, -1 * log_lag * value
                _add(sums, 0, value), _add(sums, 2, by_c), _add(sums, 3, by_p)
                _add(sums, 7, -(p + 1) * per_lag * by_c), _add(sums, 9, -1 * log_lag * by_p)
                _add(sums, 8, -1 * (log_lag * by_c + per_lag * value))
                for n in range(10 if cascades else 0):
                    _add(sums, 10 + n, load(terms, n * _BLOCK + i) * inverse)
                store(s, 0, inverse), store(s, 8, value), store(s, 16, load(terms, i) * inverse)
                store(s, 24, k * inverse * load(terms, _BLOCK + i))
                store(s, 32, k0 * by_c + k * inverse * load(terms, 2 * _BLOCK + i))
                store(s, 40, k0 * by_p + k * inverse * load(terms, 3 * _BLOCK + i))
                for n in range(6):
                    _add(sums, 20 + n, load(s, 8 * n))
                    for other in range(n + 1):
                        _add(sums, 26 + 6 * n + other, load(s, 8 * n) * load(s, 8 * other))
                    if scores.size:
                        simd.store_first(
                            scores, (6 * row + n) * width + j, stop - j, load(s, 8 * n)
                        )
        log_rate[row] = total(load(sums, 8 * 62))
        for n in range(20):
            term_sums[row, n // 10, n % 10] = total(load(sums, 8 * n))
        for n in range(6):
            gradient[row, n] = total(load(sums, 8 * (20 + n)))
            for other in range(n + 1):
                outer[row, n, other] = total(load(sums, 8 * (26 + 6 * n + other)))
                outer[row, other, n] = outer[row, n, other]


@jit
def interval_moments(
    points: Any, weight: Any, count: Any, rates: Any, weights: Any, used: Any, out: Any
) -> None:
    state = np.zeros(rates.size)
    for row in range(len(points)):
        state[:] = 0
        for j in range(count[row] - 1):
            gap = points[row, j + 1] - points[row, j]
            m0 = m1 = m2 = splat(0)
            for k in range(0, used[row], 8):
                z, held = -gap * load(rates, k), load(state, k) + weight[row, j]
                decay = exp(simd.maximum(z, -80.0))
                # Left to fade through many empty intervals, the state would turn subnormal.
                store(state, k, where(held > 1e-100, held * decay, 0.0))
                f0, f1, f2 = _moments_of_exp(z, decay)
                held *= load(weights, 6 * row * rates.size + k)
                m0, m1, m2 = m0 + held * f0, m1 + held * f1, m2 + held * f2
            out[row, 0, j], out[row, 1, j] = gap * total(m0), gap * total(m1)
            out[row, 2, j] = gap * total(m2)
