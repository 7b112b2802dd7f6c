import numpy as np

from gpulp.backend import Array


def fill(seed: int, stream: int, realization: Array, item: Array, out: Array) -> None:
    """Each block of four numbers is the scrambled counter (block, item, realization, 0)."""
    counter = np.arange(out.shape[1] // 4), item[:, None], realization[:, None], np.zeros(1)
    words = philox([word.astype(np.uint64) for word in counter], seed, stream)
    for k, word in enumerate(words):
        out[:, k::4] = ((word >> np.uint64(12)) + 0.5) * 2.0**-52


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
    a1, a0 = divmod(a, 2**32)
    b1, b0 = b >> 32, b & 0xFFFFFFFF
    upper = a1 * b0 + ((a0 * b0) >> 32)
    lower = a0 * b1 + (upper & 0xFFFFFFFF)
    return a1 * b1 + (upper >> 32) + (lower >> 32), np.uint64(a) * b
