import numpy as np
from llvmlite import ir
from numba import types, uint64

from gpulp.backend import Array
from gpulp.kernels.jit import jit
from gpulp.kernels.simd import intrinsic


@intrinsic(types.UniTuple(uint64, 2))
def _multiply(b: ir.IRBuilder, x: ir.Value, y: ir.Value) -> list[ir.Value]:
    """The high and the low word of a 128-bit product."""
    wide = ir.IntType(128)
    product = b.mul(b.zext(x, wide), b.zext(y, wide))
    return [b.trunc(word, x.type) for word in (b.lshr(product, wide(64)), product)]


@jit(forceinline=True)
def _unit(word: int) -> float:
    return (np.int64(word >> uint64(12)) + 0.5) * 2.0**-52


@jit(forceinline=True)
def four_uniforms(
    seed: int, key: int, realization: int, item: int, block: int
) -> tuple[float, ...]:
    """The four numbers in (0, 1) of one counter."""
    c0, c1, c2, c3 = uint64(block), uint64(item), uint64(realization), uint64(0)
    k0, k1 = uint64(seed), uint64(key)
    for _ in range(10):
        high0, low0 = _multiply(uint64(0xD2E7470EE14C6C93), c0)
        high1, low1 = _multiply(uint64(0xCA5A826395121157), c2)
        c0, c1, c2, c3 = high1 ^ c1 ^ k0, low1, high0 ^ c3 ^ k1, low0
        k0 += uint64(0x9E3779B97F4A7C15)
        k1 += uint64(0xBB67AE8584CAA73B)
    return _unit(c0), _unit(c1), _unit(c2), _unit(c3)


@jit
def fill(seed: int, stream: int, realization: Array, item: Array, out: Array) -> None:
    for row in range(out.shape[0]):
        for block in range(out.shape[1] // 4):
            four = four_uniforms(seed, stream, realization[row], item[row], block)
            for k in range(4):
                out[row, 4 * block + k] = four[k]
