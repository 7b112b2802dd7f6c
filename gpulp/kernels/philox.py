"""Counter-based random numbers: Philox4x64-10 (Salmon et al., 2011).

A number is a function of its key, (seed, stream), and its counter, (block, item, realization).
No state passes from one draw to the next, so realization i is the same in any batch, on any
thread and on any back end.
"""

import hashlib
from dataclasses import dataclass, replace

import numpy as np

from gpulp.backend import Array, Backend
from gpulp.kernels import compiled_form, cuda


@dataclass(frozen=True)
class Streams:
    """The random numbers of a batch of realizations, in streams that are told apart by name.

    The same name gives the same numbers, and a longer draw begins with the shorter one.

    Attributes
    ----------
    backend : Backend
    seed : int
    realization : (rows,) int64 on the device
    """

    backend: Backend
    seed: int
    realization: Array
    prefix: str = ""

    @classmethod
    def of(cls, backend: Backend, seed: int, rows: slice) -> "Streams":
        """The streams of realizations `rows.start` to `rows.stop - 1`."""
        return cls(backend, seed, backend.xp.arange(rows.start, rows.stop, dtype=np.int64))

    @property
    def rows(self) -> int:
        """The number of realizations."""
        return int(self.realization.shape[0])

    def branch(self, name: str) -> "Streams":
        """Independent streams for the same realizations, as a second attempt needs."""
        return replace(self, prefix=f"{self.prefix}{name}/")

    def take(self, rows: Array) -> "Streams":
        """The streams of some rows; a row may be named many times."""
        return replace(self, realization=self.realization[rows])

    def key(self, name: str) -> int:
        """The second word of Philox's key for the stream `name`."""
        return int.from_bytes(hashlib.sha256((self.prefix + name).encode()).digest()[:7])

    def uniform(self, name: str, count: int, item: Array | None = None) -> Array:
        """(rows, count) numbers in the open interval (0, 1).

        `item` (rows,) tells apart draws for the same realization, such as one for each event.
        """
        item = self.backend.xp.zeros(self.rows, dtype=np.int64) if item is None else item
        key = self.key(name)
        return uniforms(self.backend, self.seed, key, self.realization, item, count)

    def exponential(self, name: str, count: int) -> Array:
        """(rows, count) exponential numbers of mean 1."""
        return -self.backend.xp.log(self.uniform(name, count))

    def normal(self, name: str, count: int) -> Array:
        """(rows, count) standard normal numbers, by the Box-Muller transform."""
        xp = self.backend.xp
        pairs = self.uniform(name, count + count % 2)
        radius, angle = xp.sqrt(-2 * xp.log(pairs[:, ::2])), 2 * np.pi * pairs[:, 1::2]
        both = xp.stack([radius * xp.cos(angle), radius * xp.sin(angle)], axis=2)
        return both.reshape(pairs.shape)[:, :count]


def uniforms(
    backend: Backend, seed: int, stream: int, realization: Array, item: Array, count: int
) -> Array:
    """(rows, count) numbers in (0, 1): the top 52 bits of each word, plus half a step."""
    rows, blocks = realization.shape[0], -(-count // 4)
    realization, item = backend.asarray(realization, np.int64), backend.asarray(item, np.int64)
    out = backend.xp.empty((rows, 4 * blocks), dtype=np.float64)
    if backend.name == "numba":
        compiled_form("philox").fill(seed, stream, realization, item, out)
    elif backend.name == "cupy":
        arguments = seed, stream, realization, item, rows, blocks, out
        cuda.launch("philox.fill", *cuda.cover(rows * blocks), *arguments)
    else:
        counter = np.arange(blocks), item[:, None], realization[:, None], np.zeros(1)
        words = philox([word.astype(np.uint64) for word in counter], seed, stream)
        for k, word in enumerate(words):
            out[:, k::4] = ((word >> np.uint64(12)) + 0.5) * 2.0**-52
    return out[:, :count]


def philox(counter: list[np.ndarray], key0: int, key1: int) -> list[np.ndarray]:
    """Ten rounds on four words of uint64."""
    c0, c1, c2, c3 = counter
    for _ in range(10):
        high0, low0 = _multiply(0xD2E7470EE14C6C93, c0)
        high1, low1 = _multiply(0xCA5A826395121157, c2)
        c0, c1, c2, c3 = high1 ^ c1 ^ np.uint64(key0), low1, high0 ^ c3 ^ np.uint64(key1), low0
        key0, key1 = (key0 + 0x9E3779B97F4A7C15) % 2**64, (key1 + 0xBB67AE8584CAA73B) % 2**64
    return [c0, c1, c2, c3]


def _multiply(a: int, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The high and the low word of a 128-bit product, from halves of 32 bits."""
    half, low = np.uint64(32), np.uint64(2**32 - 1)
    a1, a0, b1, b0 = np.uint64(a) >> half, np.uint64(a) & low, b >> half, b & low
    upper = a1 * b0 + ((a0 * b0) >> half)
    lower = a0 * b1 + (upper & low)
    return a1 * b1 + (upper >> half) + (lower >> half), np.uint64(a) * b
