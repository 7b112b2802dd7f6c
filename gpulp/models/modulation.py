"""A log-periodic modulation: the factor 1 + amplitude cos(ω ln t + phase) on a rate."""

from dataclasses import dataclass

import numpy as np

from gpulp.backend import Array, Backend, Namespace
from gpulp.errors import require, require_number
from gpulp.kernels.branching import survives
from gpulp.kernels.philox import Streams


@dataclass(frozen=True)
class Modulation:
    """Each field is (rows,), on the device."""

    amplitude: Array
    omega: Array
    phase: Array

    @classmethod
    def planted(
        cls, random: Streams, amplitude: float, omega: float, phase: float
    ) -> "Modulation | None":
        """The same modulation in every row; None for an amplitude of 0."""
        values = (random.backend.xp.full(random.rows, float(v)) for v in (amplitude, omega, phase))
        return cls(*values) if amplitude else None

    def take(self, rows: Array | slice) -> "Modulation":
        """Some of the rows."""
        return Modulation(self.amplitude[rows], self.omega[rows], self.phase[rows])

    def table(self, xp: Namespace) -> Array:
        """(rows, 3), as the kernels take it."""
        return xp.stack([self.amplitude, self.omega, self.phase], axis=1)

    def keeps(self, xp: Namespace, days: Array, u: Array) -> Array:
        """Which of `days` (rows, events), drawn at 1 + amplitude times the rate, are kept."""
        return survives(xp, days, self.table(xp).T[:, :, None], u)

    def moved(self, backend: Backend, x: np.ndarray, low: float, high: float) -> Array:
        """(rows, events): given events at `x` = ln t, moved so that their rate has the modulation.

        Each goes to the x′ with x = x′ + (amplitude / ω) sin(ωx′ + phase), which keeps their
        clustering. The map is stretched to leave `low` and `high`, and all beyond, in place.
        """
        xp = backend.xp
        nodes = xp.linspace(low, high, max(64, int(8 * float(self.omega.max()) * (high - low))))
        wave = xp.sin(self.omega[:, None] * nodes + self.phase[:, None])
        before = nodes + (self.amplitude / self.omega)[:, None] * wave
        share = (before - before[:, :1]) / (before[:, -1:] - before[:, :1])
        # One interpolation serves all rows once they are laid end to end.
        offset = 2.0 * xp.arange(len(share))[:, None]
        wanted = backend.asarray(np.clip((x - low) / (high - low), 0, 1)) + offset
        after = xp.interp(
            wanted.reshape(-1), (share + offset).reshape(-1), xp.tile(nodes, len(share))
        )
        within = backend.asarray((x > low) & (x < high))
        return xp.where(within, after.reshape(wanted.shape), backend.asarray(x))


def check_modulation(amplitude: float, omega: float, phase: float, start: float) -> None:
    """Refuse a modulation that a user cannot plant."""
    require_number("amplitude", amplitude, 0, 1)
    require_number("omega", omega, 0)
    require_number("phase", phase)
    require(start >= 0 or not amplitude, "A log-periodic modulation needs start ≥ 0.")
