"""The numbers that agencies write for a magnitude that they do not have."""

import re

import numpy as np

_NINES = re.compile(r"-?9+(\.9+)?")
# Chile, 1960.
_LARGEST_EARTHQUAKE = 9.6


def is_mark(magnitudes: np.ndarray) -> np.ndarray:
    """Which magnitudes stand for "none", judged by how they stand apart from the others.

    A typical mark is a row of nines, zero, or a negative whole number. It is one if no other value
    lies within a unit, or if it is piled far higher than its neighbours. Any other value under 1 or
    from 9 up is one if it is both alone and repeated.
    """
    rounded = np.round(np.clip(magnitudes, -1e12, 1e12), 4)
    values, counts = np.unique(rounded[np.isfinite(rounded)], return_counts=True)
    if not values.size:
        return np.zeros(magnitudes.shape, dtype=bool)
    is_nines = np.abs(values) >= 9
    is_nines[is_nines] = [bool(_NINES.fullmatch(f"{value:.12g}")) for value in values[is_nines]]
    is_nines &= values != 9
    is_low = (values < 1) & (values < np.median(values))
    is_typical = is_nines | (values == 0) | (is_low & (values % 1 == 0))
    is_repeated = (is_low | (values >= 9)) & (counts >= 5) & (values.size > 5)
    gaps = np.diff(values, prepend=-np.inf, append=np.inf)
    is_repeated &= np.maximum(gaps[:-1], gaps[1:]) > 1
    # Neighbours are sought a tenth of a unit away, or a step if the magnitudes are coarser.
    step = np.clip(np.median(np.diff(values)), 0.1, 1) + 1e-3 if values.size > 1 else 0.1

    marks = []
    for index in np.flatnonzero(is_typical | is_repeated):
        value = values[index]
        is_other = ~is_nines & (values != value)
        offsets = values[is_other] - value
        gap = np.abs(offsets).min(initial=np.inf)
        is_alone = gap > (0.25 if value > _LARGEST_EARTHQUAKE else 1.001)
        is_near = np.abs(offsets) <= step
        beside = max(counts[is_other][is_near & side].sum() for side in (offsets < 0, offsets > 0))
        expected = beside * 10**step  # By Gutenberg and Richter's law, with b = 1.
        is_piled = counts[index] > 3 * (expected + np.sqrt(expected)) + 2
        if is_alone or (is_typical[index] and is_piled):
            marks.append(value)
    return np.isin(rounded, marks)
