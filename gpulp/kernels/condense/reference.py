import numpy as np


def accumulate(values: np.ndarray, low: np.ndarray, scale: np.ndarray, moments: np.ndarray) -> None:
    """moments[row, cell, k] = Σ offset^k over the row's values in that cell."""
    rows, cells, _ = moments.shape
    known = ~np.isnan(values)
    place = ((values - low[:, None]) * scale[:, None])[known]
    cell = np.minimum(place.astype(np.int64), cells - 1)
    offset = place - cell - 0.5
    cell += np.repeat(cells * np.arange(rows), known.sum(axis=1))
    for k, term in enumerate((None, offset, offset * offset, offset * offset * offset)):
        moments[:, :, k] = np.bincount(cell, term, rows * cells).reshape(rows, cells)
