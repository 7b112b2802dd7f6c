from gpulp.backend import Array
from gpulp.kernels.jit import jit
from gpulp.kernels.simd import Vector, add, load_pair, splat


@jit(forceinline=True)
def tap_weights(table: Array, within: float) -> Vector:
    """The eight polynomials at a place within a cell, even and odd powers apart."""
    t = splat(2 * within - 1)
    even, odd = load_pair(table, (8, 0))
    for power in (6, 4, 2, 0):
        terms = load_pair(table, (power, 0))
        even, odd = even * (t * t) + terms[0], odd * (t * t) + terms[1]
    return odd * t + even


@jit
def spread(place: Array, values: Array, table: Array, out: Array) -> None:
    rows, channels, points = values.shape
    cells = out.shape[2]
    for row in range(rows):
        # Sorted neighbours overlap on the grid and would wait for one another's stores.
        for lane in range(16):
            for j in range(lane, points, 16):
                if 0 <= place[row, j] < cells - 7:
                    first = int(place[row, j])
                    taps = tap_weights(table, place[row, j] - first)
                    for channel in range(channels):
                        add(out, (row, channel, first), taps * values[row, channel, j])
