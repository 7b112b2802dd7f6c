"""Mother wavelets of unit energy, with the signs and constants of Torrence and Compo (1998)."""

import math
import re
from dataclasses import dataclass

import numpy as np

from gpulp.errors import InputError, require

# The default, the lowest and the greatest order. Under 5, Morlet's mean is far from zero.
_ORDERS = {"dog": (2, 1, 100), "morlet": (6, 5, 100), "paul": (4, 1, 100)}


@dataclass(frozen=True)
class Wavelet:
    """A derivative of the Gaussian, Morlet's wavelet or Paul's; Morlet's `order` is its ω0.

    For `single` precision, its tails are rounding sooner.
    """

    family: str
    order: float
    single: bool = False

    @classmethod
    def named(cls, name: str) -> "Wavelet":
        """The wavelet of a name such as ``dog2``, ``morlet`` or ``paul4``."""
        found = re.fullmatch(r"(dog|paul)(\d*)|(morlet)(\d+\.?\d*)?", str(name))
        if not found:
            raise InputError(
                "wavelet must be dog, morlet or paul, with an optional order, such as dog2 (the "
                f"Mexican hat) or morlet6; got {name!r}."
            )
        family = found[1] or found[3]
        usual, lowest, highest = _ORDERS[family]
        order = float(found[2] or found[4] or usual)
        require(
            lowest <= order <= highest,
            f"The order of a {family} wavelet must be from {lowest} to {highest}; got {order:g}.",
        )
        return cls(family, order)

    @property
    def name(self) -> str:
        """The name, with the order spelt out."""
        return f"{self.family}{self.order:g}"

    @property
    def is_real(self) -> bool:
        """Whether the coefficients are real."""
        return self.family == "dog"

    @property
    def period(self) -> float:
        """The period of the tone whose unit-energy power peaks at scale 1."""
        m = self.order
        rates = {"dog": math.sqrt(m + 0.5), "morlet": (m + math.sqrt(2 + m * m)) / 2}
        return 2 * math.pi / rates.get(self.family, m + 0.5)

    @property
    def centre_period(self) -> float:
        """The same for the 1/s norm, under which the response itself peaks."""
        return 2 * math.pi / (math.sqrt(self.order) if self.is_real else self.order)

    @property
    def e_folding(self) -> float:
        """The half-width of the cone of influence at scale 1."""
        return math.sqrt(0.5 if self.family == "paul" else 2)

    @property
    def reach(self) -> float:
        """The distance, at scale 1, past which the wavelet is rounding. Paul's has none."""
        reach = {"dog": min(8 + 0.3 * self.order, 11.5), "morlet": 8.0}.get(self.family, math.inf)
        return reach - 2.5 * self.single

    @property
    def band(self) -> float:
        """The angular frequency, at scale 1, past which the response is rounding."""
        m = self.order
        band = {"dog": math.sqrt(m) + 8, "morlet": m + 8.5}.get(self.family, 2 * m + 45)
        return band - 2.8 * self.single

    def response(self, u: np.ndarray) -> np.ndarray:
        """The conjugate of the wavelet's Fourier transform, at u = sω ≥ 0."""
        m, logarithm = self.order, np.log(np.where(u > 0, u, 1))
        if self.family == "morlet":
            exponent = -((u - m) ** 2) / 2 - math.log(math.pi) / 4
        elif self.family == "paul":
            exponent = m * (logarithm + math.log(2)) - u - (math.log(m) + math.lgamma(2 * m)) / 2
        else:
            exponent = m * logarithm - u * u / 2 - math.lgamma(m + 0.5) / 2
        phase = -(1j ** (int(m) % 4)) if self.is_real else 1 + 0j
        return np.where(u > 0, phase * math.sqrt(2 * math.pi) * np.exp(exponent), 0)
