"""Numba form of `gpulp.kernels.condense`."""

import numpy as np

from gpulp.kernels.jit import jit


@jit
def accumulate(values: np.ndarray, low: np.ndarray, scale: np.ndarray, moments: np.ndarray) -> None:
    last = moments.shape[1] - 1
    for row in range(values.shape[0]):
        sums, first, factor = moments[row].reshape(-1), low[row], scale[row]
        for value in values[row]:
            place = (value - first) * factor
            if place >= 0:
                cell = min(int(place), last)
                offset, at = place - cell - 0.5, np.uint32(4 * cell)
                sums[at] += 1.0
                sums[at + np.uint32(1)] += offset
                sums[at + np.uint32(2)] += offset * offset
                sums[at + np.uint32(3)] += offset * offset * offset
