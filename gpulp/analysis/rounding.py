"""The values to which magnitudes were rounded."""

from typing import NamedTuple

import numpy as np

SLACK = 1e-6
"""A stored 2.3 must pass a cutoff of 2.3, however either was rounded."""

_USUAL_STEPS = (0.5, 0.25, 0.2, 0.1, 0.05, 0.01)
_EXACT = 1e-5
# A step above this still shows after its values are rounded to 0.01.
_COARSE = 0.045


class Lattice(NamedTuple):
    """The values origin + k × step, for whole k. A step of 0 stands for no rounding."""

    step: float
    origin: float = 0.0

    @classmethod
    def of(cls, magnitudes: np.ndarray) -> "Lattice":
        """The coarsest on which nine in ten of the magnitudes lie.

        A conversion such as Mw = 0.8 ML + 0.73 gives an unusual step and origin, and its result may
        have been rounded again to 0.01.
        """
        known = magnitudes[np.isfinite(magnitudes)]
        if known.size == 0:
            return cls(0.0)
        values, counts = np.unique(known.round(6), return_counts=True)
        # A few values lie on a coarse or a shifted lattice by chance.
        tried = [
            (cls(step), _EXACT) for step in (_USUAL_STEPS if known.size >= 20 else (0.1, 0.01))
        ]
        if known.size >= 20 and values.size >= 4:
            origin = float(values[counts.argmax()])
            tried = [(cls(step, origin), _EXACT) for step in _USUAL_STEPS]
            converted = cls._through(values, counts)
            tried.append((converted, 0.0101 if converted.step > _COARSE else _EXACT))
        for lattice, tolerance in sorted(tried, key=lambda pair: -round(pair[0].step, 2)):
            on_it = np.abs(values - lattice.nearest(values)) < tolerance
            if lattice.step and counts[on_it].sum() >= 0.9 * known.size:
                return lattice
        return cls(0.0)

    @classmethod
    def _through(cls, values: np.ndarray, counts: np.ndarray) -> "Lattice":
        """The one that runs through the commonest of the ascending `values`."""
        common = values[counts >= max(counts.max() / 10, 2)]
        gaps = np.diff(common)
        if gaps.size < 3 or np.median(gaps) < 0.015:
            return cls(0.0)
        index = np.append(0, np.cumsum(np.rint(gaps / np.median(gaps))))
        step, origin = np.polyfit(index, common, 1)
        return cls(round(float(step), 6), round(float(origin), 6))

    def nearest(self, values: np.ndarray) -> np.ndarray:
        """Each value rounded, halves upward."""
        if not self.step:
            return values
        index = np.floor((values - self.origin) / self.step + 0.5 + _EXACT)
        return np.round(self.origin + self.step * index, 10)

    def ceiling(self, value: float) -> float:
        """The first of the lattice's values from `value` up, as written to two decimals."""
        tolerance = 0.0051 if self.step > _COARSE else 2 * _EXACT * self.step
        return float(self.nearest(np.asarray(value + self.step / 2 - tolerance)))


def magnitude_step(magnitudes: np.ndarray) -> float:
    """The step to which nine in ten of the magnitudes are rounded; 0 if they are not."""
    return Lattice.of(magnitudes).step
