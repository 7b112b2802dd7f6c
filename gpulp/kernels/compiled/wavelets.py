"""Numba forms of `gpulp.kernels.filter_bank` and `gpulp.kernels.maxima`, which share the FFT.

A complex vector is eight real parts, then eight imaginary parts. One array, `work`, holds two
buffers for the FFT, the filtered spectrum, and the signal's spectrum on both sides of zero.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types, uint64
from numba.core import cgutils

from gpulp.kernels.compiled import simd
from gpulp.kernels.compiled.simd import intrinsic, load, splat, store, store_first, total, where
from gpulp.kernels.jit import jit

_WORD = ir.IntType(32)


@intrinsic
def _interleaved(typer: Any, real: Any, imaginary: Any) -> Any:
    """Eight complex numbers in NumPy's order, as two vectors."""

    def emit(context: Any, b: Any, signature: Any, values: Any) -> Any:
        orders = ([k // 2 + 8 * (k % 2) + half for k in range(8)] for half in (0, 4))
        halves = [b.shuffle_vector(*values, ir.VectorType(_WORD, 8)(order)) for order in orders]
        return context.make_tuple(b, signature.return_type, halves)

    return types.UniTuple(simd.vector, 2)(real, imaginary), emit


@intrinsic
def _append_lanes(typer: Any, array: Any, count: Any, first: Any, condition: Any) -> Any:
    """Add `first` + lane to an int32 array for each lane of `condition`; give the new count."""

    def emit(context: Any, b: Any, signature: Any, values: Any) -> Any:
        def call(name: str, returns: Any, *arguments: Any) -> Any:
            kind = ir.FunctionType(returns, [argument.type for argument in arguments])
            return b.call(cgutils.get_or_insert_function(b.module, kind, name), arguments)

        words, byte = ir.VectorType(_WORD, 8), ir.IntType(8)
        start = b.insert_element(words([0] * 8), b.trunc(values[2], _WORD), _WORD(0))
        lanes = b.add(b.shuffle_vector(start, start, words([0] * 8)), words(list(range(8))))
        end = b.gep(context.make_array(array)(context, b, values[0]).data, [values[1]])
        call("llvm.masked.compressstore.v8i32", ir.VoidType(), lanes, end, values[3])
        added = call("llvm.ctpop.i8", byte, b.bitcast(values[3], byte))
        return b.add(values[1], b.zext(added, values[1].type))

    return types.int64(array, types.int64, types.int64, condition), emit


@jit(forceinline=True)
def _root(tables: np.ndarray, at: int, k: int) -> Any:
    place = uint64(at + k + (k & -8))
    return tables[place], tables[place + uint64(8)]


@jit(forceinline=True)
def _put_product(work: np.ndarray, at: int, re: Any, im: Any, turn: Any) -> None:
    store(work, at, re * turn[0] - im * turn[1])
    store(work, at + 8, re * turn[1] + im * turn[0])


@jit
def _fft(work: np.ndarray, size: int, tables: np.ndarray, roots: int) -> int:
    """Stockham's inverse FFT of the first `size` vectors of `work`; says where the result is."""
    source, target, rest, done = 0, 16 * size, size, 1
    while rest > 1:
        radix = 4 if rest % 4 == 0 else 2 if rest % 2 == 0 else rest
        rest //= radix
        apart, span = 16 * rest * done, 16 * done
        for p in range(rest):
            x, y = source + p * span, target + radix * p * span
            if radix == 4:
                w1, w2 = _root(tables, roots, p * done), _root(tables, roots, 2 * p * done)
                w3 = _root(tables, roots, 3 * p * done)
                for _ in range(done):
                    ar, ai = load(work, x), load(work, x + 8)
                    br, bi = load(work, x + apart), load(work, x + apart + 8)
                    cr, ci = load(work, x + 2 * apart), load(work, x + 2 * apart + 8)
                    dr, di = load(work, x + 3 * apart), load(work, x + 3 * apart + 8)
                    ar, ai, cr, ci = ar + cr, ai + ci, ar - cr, ai - ci
                    br, bi, dr, di = br + dr, bi + di, br - dr, bi - di
                    store(work, y, ar + br), store(work, y + 8, ai + bi)
                    _put_product(work, y + span, cr - di, ci + dr, w1)
                    _put_product(work, y + 2 * span, ar - br, ai - bi, w2)
                    _put_product(work, y + 3 * span, cr + di, ci - dr, w3)
                    x, y = x + 16, y + 16
            elif radix == 2:
                w1 = _root(tables, roots, p * done)
                for _ in range(done):
                    ar, ai = load(work, x), load(work, x + 8)
                    br, bi = load(work, x + apart), load(work, x + apart + 8)
                    store(work, y, ar + br), store(work, y + 8, ai + bi)
                    _put_product(work, y + span, ar - br, ai - bi, w1)
                    x, y = x + 16, y + 16
            else:
                _odd_pass(work, x, y, radix, done, tables, roots)
        source, target, done = target, source, done * radix
    return source


@jit
def _odd_pass(work: Any, x: int, y: int, radix: int, done: int, tables: Any, roots: int) -> None:
    """The last pass, of radix 3 or 5."""
    span = 16 * done
    (c1, s1), (c2, s2) = _root(tables, roots, done), _root(tables, roots, 2 * done)
    for _ in range(done):
        ar, ai, last = load(work, x), load(work, x + 8), (radix - 1) * span
        br, bi = load(work, x + span), load(work, x + span + 8)
        er, ei = load(work, x + last), load(work, x + last + 8)
        br, bi, er, ei = br + er, bi + ei, br - er, bi - ei
        cr = ci = dr = di = splat(0)
        if radix == 5:
            cr, ci = load(work, x + 2 * span), load(work, x + 2 * span + 8)
            dr, di = load(work, x + 3 * span), load(work, x + 3 * span + 8)
            cr, ci, dr, di = cr + dr, ci + di, cr - dr, ci - di
            re, im = ar + br * c2 + cr * c1, ai + bi * c2 + ci * c1
            u, v = ei * s2 - di * s1, er * s2 - dr * s1
            store(work, y + 2 * span, re - u), store(work, y + 2 * span + 8, im + v)
            store(work, y + 3 * span, re + u), store(work, y + 3 * span + 8, im - v)
        re, im = ar + br * c1 + cr * c2, ai + bi * c1 + ci * c2
        u, v = ei * s1 + di * s2, er * s1 + dr * s2
        store(work, y, ar + br + cr), store(work, y + 8, ai + bi + ci)
        store(work, y + span, re - u), store(work, y + span + 8, im + v)
        store(work, y + last, re + u), store(work, y + last + 8, im - v)
        x, y = x + 16, y + 16


@jit
def _workspace(layout: np.ndarray) -> Any:
    """`work`, and in it the places of the product and of frequency 0; the frequencies passed."""
    short = low = high = 0
    for k in range(len(layout)):
        short, low = max(short, layout[k, 0]), min(low, layout[k, 1])
        high = max(high, layout[k, 1] + layout[k, 2])
    room = np.empty(32 * short + 4 * (high - low) + 8)
    work = room[-(np.int64(room.ctypes.data) // 8) % 8 :]
    return work, (32 * short, 32 * short + 2 * (high - low) - 2 * low), low, high


@jit
def _unfold(spectrum: np.ndarray, work: np.ndarray, zero: int, low: int, high: int) -> None:
    """Lay out the spectrum; past its end, where every filter is 0, any finite value will do."""
    for k in range(low, high):
        value, at = spectrum[uint64(min(abs(k), spectrum.size - 1))], uint64(zero + k + (k & -8))
        work[at], work[at + uint64(8)] = value.real, value.imag if k >= 0 else -value.imag


@jit
def _invert(
    work: np.ndarray,
    places: Any,
    plan: np.ndarray,
    tables: np.ndarray,
    size: int,
    out: Any,
    to: Any,
) -> None:
    """One pass. `to` gives the places in `out` for real and imaginary parts, and their number.

    If the second place is the first plus 1 the parts alternate; if it is -1 they are dropped.
    """
    short, low, bins, response, turn = plan[0], plan[1], plan[2], plan[3], plan[4]
    fold, twiddle, roots, product = plan[5], plan[6], plan[7], places[0]
    (real, imaginary, points), folds, stride = to, bins // short, size // short
    for r in range(0, min(stride, points), 8):
        source, factor = (product, turn) if r else (places[1] + 2 * low, response)
        for k in range(0, 2 * bins, 16):
            by = load(tables, factor + k), load(tables, factor + k + 8)
            _put_product(work, product + k, load(work, source + k), load(work, source + k + 8), by)
        for k in range(0, short, 4):
            r0 = r1 = r2 = r3 = i0 = i1 = i2 = i3 = splat(0)
            for j in range(folds):
                c, s = load(tables, fold + 16 * j), load(tables, fold + 16 * j + 8)
                at = product + 2 * j * short + k + (k & -8)
                r0, i0 = _add_product(work, at, r0, i0, c, s)
                r1, i1 = _add_product(work, at + 1, r1, i1, c, s)
                r2, i2 = _add_product(work, at + 2, r2, i2, c, s)
                r3, i3 = _add_product(work, at + 3, r3, i3, c, s)
            at, by_k = 16 * k, twiddle + 16 * k
            _put_product(work, at, r0, i0, (load(tables, by_k), load(tables, by_k + 8)))
            _put_product(work, at + 16, r1, i1, (load(tables, by_k + 16), load(tables, by_k + 24)))
            _put_product(work, at + 32, r2, i2, (load(tables, by_k + 32), load(tables, by_k + 40)))
            _put_product(work, at + 48, r3, i3, (load(tables, by_k + 48), load(tables, by_k + 56)))
        at = _fft(work, short, tables, roots)
        for n in range(r, points, stride):
            re, im, left = load(work, at), load(work, at + 8), points - n
            if imaginary == real + 1:
                re, im = _interleaved(re, im)
                store_first(out, real + 2 * n, 2 * left, re)
                store_first(out, real + 2 * n + 8, 2 * left - 8, im)
            else:
                store_first(out, real + n, left, re)
                if imaginary >= 0:
                    store_first(out, imaginary + n, left, im)
            at += 16


@jit(forceinline=True)
def _add_product(work: np.ndarray, at: int, re: Any, im: Any, c: Any, s: Any) -> Any:
    a, b = work[uint64(at)], work[uint64(at + 8)]
    return re + c * a - s * b, im + s * a + c * b


@jit
def transform(
    spectrum: np.ndarray,
    layout: np.ndarray,
    tables: np.ndarray,
    first: int,
    scales: int,
    size: int,
    is_complex: bool,
    out: np.ndarray,
) -> None:
    """Coefficients of a bank; complex ones alternate real and imaginary parts in `out`."""
    work, places, low, high = _workspace(layout)
    width = out.shape[2]
    for row in range(len(out)):
        _unfold(spectrum[row], work, places[1], low, high)
        for k in range(len(layout)):
            at = (row * out.shape[1] + first + (k if is_complex else 2 * k)) * width
            other = at + 1 if is_complex else at + width if 2 * k + 1 < scales else -1
            _invert(work, places, layout[k], tables, size, out, (at, other, width >> is_complex))


@jit
def _chain(w: Any, start: int, found: Any, count: int, step: int, reach: float, state: Any) -> None:
    """Turn samples that are maxima into (position, supremum) by sign, in place of the finer."""
    lines, known, fresh = state
    plus = minus = 0
    for k in range(count):
        at = start + found[uint64(k)]
        left, top, right = w[uint64(at - 1)], w[uint64(at)], w[uint64(at + 1)]
        offset, side = (right - left) / (2 * (2 * top - left - right)), int(top < 0)
        place = uint64(minus if side else plus)
        fresh[uint64(side), place, 0] = (at - start + offset) * step
        fresh[uint64(side), place, 1] = abs(top + offset * (right - left) / 4)
        plus, minus = plus + 1 - side, minus + side
    for side in range(2):
        count, last, j = minus if side else plus, known[side] - 1, 0
        for k in range(count if last >= 0 else 0):
            position = fresh[side, k, 0]
            while (
                j < last
                and lines[side, uint64(j), 0] + lines[side, uint64(j + 1), 0] < 2 * position
            ):
                j += 1
            if abs(lines[side, uint64(j), 0] - position) <= reach:
                fresh[side, k, 1] = max(fresh[side, k, 1], lines[side, uint64(j), 1])
        for k in range(count):
            lines[side, k, 0], lines[side, k, 1] = fresh[side, k, 0], fresh[side, k, 1]
        known[side] = count


@jit
def _moments(terms: np.ndarray, count: int, q: np.ndarray, sums: np.ndarray) -> None:
    """Σ w^q and Σ w^q ln w for the `count` values w in the first row of `terms`.

    Each power is the last times w^Δq, so an even grid of q takes two exponentials in all.
    """
    power, ratio, spacing = terms.shape[1], 2 * terms.shape[1], np.nan
    for k in range(0, count, 8):
        store(terms, k, simd.log(simd.load_first(terms, k, count - k, 1.0)))
        store(terms, power + k, where(simd.first_lanes(count - k), 1.0, 0.0))
    for j in range(q.size):
        change = q[j] - (q[j - 1] if j else 0.0)
        if not abs(change - spacing) < 1e-14:
            spacing = change
            for k in range(0, count, 8):
                store(terms, ratio + k, simd.exp(load(terms, k) * (change / 2)))
        z = weighted = splat(0)
        for k in range(0, count, 8):
            # In two halves, as w^Δq may overflow where neither power does.
            half = load(terms, ratio + k)
            value = load(terms, power + k) * half * half
            store(terms, power + k, value)
            z, weighted = z + value, weighted + value * load(terms, k)
        sums[0, j], sums[1, j] = total(z), total(weighted)


@jit
def sweep(
    spectrum: np.ndarray,
    layout: np.ndarray,
    tables: np.ndarray,
    first: int,
    scales: np.ndarray,
    size: int,
    step: int,
    points: int,
    least: float,
    margin: float,
    q: np.ndarray,
    lines: np.ndarray,
    known: np.ndarray,
    counts: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Carry each row's `lines` through a bank of scales, holding two scales at a time."""
    work, places, low, high = _workspace(layout)
    samples = (points - 1) // step + 1
    width = (samples + 23) & -8
    # NaN follows each scale's samples, so that the last of them is no maximum.
    pair, terms = np.full((1, 2, width), np.nan), np.empty((3, width))
    w, found, fresh = pair.reshape(-1), np.empty(width, np.int32), np.empty((2, width, 2))
    for row in range(len(spectrum)):
        _unfold(spectrum[row], work, places[1], low, high)
        state = lines[row], known[row], fresh
        for j in range(len(scales)):
            start, count = j % 2 * width, 0
            if not start:
                _invert(work, places, layout[j // 2], tables, size, pair, (start, width, samples))
            for k in range(1, samples - 1, 8):
                left, top, right = (
                    load(w, start + k - 1),
                    load(w, start + k),
                    load(w, start + k + 1),
                )
                top = where(top * top >= right * right, top * top, 0.0)
                count = _append_lanes(found, count, k, top > simd.maximum(left * left, least**2))
            _chain(w, start, found, count, step, max(2.0, scales[j]), state)
            edge, count = margin * scales[j], 0
            for side in range(2):
                for k in range(known[row, side]):
                    position, terms[0, uint64(count)] = (
                        lines[row, side, k, 0],
                        lines[row, side, k, 1],
                    )
                    count += (position >= edge) & (position <= points - 1 - edge)
            counts[row, first + j] = count
            _moments(terms, count, q, sums[row, first + j])
