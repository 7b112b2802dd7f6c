import numpy as np

from gpulp.backend import Array


def spread(place: Array, values: Array, table: Array, out: Array) -> None:
    """out[⌊place⌋ + tap] += value × the tap's polynomial in the place within the cell."""
    rows, channels, cells = out.shape
    inside = (place >= 0) & (place < cells - table.shape[1] + 1)
    within, first = np.modf(np.where(inside, place, 0).reshape(-1))
    powers = np.polynomial.polynomial.polyvander(2 * within - 1, len(table) - 1).T
    cell = first.astype(np.intp) + np.repeat(np.arange(rows) * cells, place.shape[1])
    amounts = np.where(inside[:, None], values, 0).transpose(1, 0, 2).reshape(channels, -1)
    for tap, weight in enumerate(table.T @ powers):
        for channel, amount in enumerate(amounts):
            sums = np.bincount(cell, weight * amount, rows * cells).reshape(rows, -1)
            out[:, channel, tap:] += sums[:, : cells - tap]


def gather(place: Array, cells: Array, table: Array, gain: Array, out: Array) -> None:
    """out = gain × Σ_tap the tap's polynomial × cells[⌊place⌋ + tap], real and imaginary parts."""
    from scipy.sparse import csr_array  # Slow to import, and seldom needed.

    within, first = np.modf(place)
    weights = np.polynomial.polynomial.polyvander(2 * within - 1, len(table) - 1) @ table
    taps = first.astype(np.intp)[:, None] + np.arange(table.shape[1])
    starts = np.arange(0, taps.size + 1, table.shape[1])
    shape = place.size, cells.shape[1] // 2
    matrix = csr_array((weights.reshape(-1), taps.reshape(-1), starts), shape)
    parts = cells.reshape(len(cells), -1, 2).transpose(1, 0, 2).reshape(shape[1], -1)
    out[...] = (matrix @ parts).T.reshape(out.shape) * gain
