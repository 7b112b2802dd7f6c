"""Aftershocks by stress corrosion, which are log-periodic for a physical reason.

This is a reconstruction of the model of Lee and Sornette (2000), from the parameters and the
frequency that Huang et al. (2000) quote; their own article was not at hand.
"""

import math
from dataclasses import dataclass

import numpy as np

from gpulp.backend import Array
from gpulp.kernels.philox import Streams


@dataclass(frozen=True, kw_only=True)
class StressCorrosion:
    """Cells gain damage at the rate σ^α, and fail at a damage of 1.

    A cell that fails loses the share β of its stress σ, passes the share 1 − γ of that to its
    neighbours, and heals. The other parameters are those of `gpulp.simulate.stress_corrosion`.
    """

    cells: int
    lattice: str
    alpha: float
    beta: float
    gamma: float
    stresses: tuple[float, float]

    @property
    def frequency(self) -> float:
        """Cycles per unit of ln t, if each passing on of all the stress makes one cycle.

        That lowers the stress by the factor 1 − βγ, so f = 1 / (α |ln(1 − βγ)|). On a ring,
        alternate cells take turns; the pattern repeats after two turns, at about half of this f.
        """
        return -1 / (self.alpha * math.log1p(-self.beta * self.gamma))

    @property
    def neighbours(self) -> np.ndarray:
        """(cells, 2 or 4) indices; the lattice is periodic."""
        shape = (self.cells,) if self.lattice == "ring" else (math.isqrt(self.cells),) * 2
        index = np.arange(self.cells).reshape(shape)
        shifted = [np.roll(index, step, axis) for axis in range(index.ndim) for step in (-1, 1)]
        return np.column_stack([one.ravel() for one in shifted])

    def simulate(self, random: Streams, events: int) -> Array:
        """(rows, events) failure times, in units of the life of a cell under a stress of 1."""
        xp = random.backend.xp
        neighbours = random.backend.asarray(self.neighbours)
        low, high = self.stresses
        stress = low + (high - low) * random.uniform("stress", self.cells)
        intact = xp.ones_like(stress)
        waits = xp.empty((random.rows, events))
        rows = xp.arange(random.rows)
        # The floor keeps a cell with no stress from dividing by zero.
        rate = xp.maximum(stress**self.alpha, 1e-300)
        for event in range(events):
            life = intact / rate
            cell = life.argmin(axis=1)
            wait = xp.maximum(life[rows, cell], 0)
            waits[:, event] = wait
            intact -= rate * wait[:, None]
            intact[rows, cell] = 1
            released = self.beta * stress[rows, cell]
            stress[rows, cell] -= released
            beside = rows[:, None], neighbours[cell]
            stress[beside] += (1 - self.gamma) * released[:, None] / neighbours.shape[1]
            for changed in ((rows, cell), beside):
                rate[changed] = xp.maximum(stress[changed] ** self.alpha, 1e-300)
        return xp.cumsum(waits, axis=1)
