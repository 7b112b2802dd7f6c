"""ETAS."""

from dataclasses import dataclass

from gpulp.backend import Array
from gpulp.kernels.magnitudes import Magnitudes


@dataclass(frozen=True, kw_only=True)
class Etas:
    """An event of magnitude m triggers at the rate K 10^(α (m − min_magnitude)) (τ + c)^−p."""

    K: float
    alpha: float
    c: float
    p: float
    magnitudes: Magnitudes

    def productivity(self, magnitude: Array) -> Array:
        """The factor of (τ + c)^−p."""
        return self.K * 10.0 ** (self.alpha * (magnitude - self.magnitudes.min_magnitude))
