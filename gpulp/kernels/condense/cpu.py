import numpy as np

from gpulp.kernels.jit import jit


@jit
def accumulate(values: np.ndarray, low: np.ndarray, scale: np.ndarray, moments: np.ndarray) -> None:
    last = moments.shape[1] - 1
    for row in range(values.shape[0]):
        sums = moments[row].reshape(-1)
        first, factor = low[row], scale[row]
        for value in values[row]:
            place = (value - first) * factor
            if place >= 0:
                cell = min(int(place), last)
                offset = place - cell - 0.5
                for k, term in enumerate((1.0, offset, offset**2, offset**3)):
                    sums[np.uint32(4 * cell + k)] += term
