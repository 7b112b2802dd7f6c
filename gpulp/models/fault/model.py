"""A fault of frictional cells in an elastic half-space (Ben-Zion, 1996).

The stress on cell i is τ_i = Σ_j K_ij (V t − u_j), for the plate rate V, the slips u and the
stiffness K. Stress is in bar, slip in mm, lengths in km and time in years.
"""

from dataclasses import dataclass

import numpy as np

from gpulp.models.fault.rupture import Friction, advance
from gpulp.models.fault.stiffness import stiffness

LENGTH = 70.0
DEPTH = 17.5
RIGIDITY = 3e5
_YEAR = 365.25
# Creep relaxes over years, and its rate is held for this long.
_STEP = 5 / _YEAR


@dataclass(frozen=True, kw_only=True)
class Fault:
    """The parameters are those of `gpulp.simulate.fault`."""

    columns: int
    rows: int
    plate_rate: float
    stress_drops: tuple[float, float]
    overshoot: float
    asperity: tuple[float, ...]
    asperity_drop: float
    creep_share: float

    def simulate(self, years: float, burn_in: float, seed: int) -> dict[str, np.ndarray]:
        """The events' `days`, `magnitude`, `x`, `depth` and `cells`, and each cell's `slip`."""
        width, height = LENGTH / self.columns, DEPTH / self.rows
        x, z = np.meshgrid(np.arange(self.columns) + 0.5, np.arange(self.rows) + 0.5)
        x, z = x.ravel() * width, z.ravel() * height
        random = np.random.default_rng(seed)
        drop = random.uniform(*self.stress_drops, x.size)
        if self.asperity_drop:
            left, right, top, bottom = self.asperity
            inside = (x >= left) & (x <= right) & (z >= top) & (z <= bottom)
            drop[inside] = max(self.asperity_drop, 0.1)
        static = 60 + 135 * z
        friction = Friction(static, dynamic=static - drop / self.overshoot, arrest=static - drop)
        phase = random.uniform(size=x.size)
        creep = self._creep(x, z, swapped=random.uniform(size=x.size) < self.creep_share)

        transfer = RIGIDITY * 1e-6 * stiffness(self.columns, self.rows, width, height)
        wrapped = np.roll(np.pad(transfer, ((0, 0), (0, 0), (0, 1))), 1 - self.columns, axis=2)
        spectrum = np.ascontiguousarray(np.fft.rfft(wrapped).real.transpose(2, 1, 0))
        # Each cell starts within its cycle, or where its creep keeps pace with the plate.
        steady = np.cbrt(self.plate_rate / creep)
        stress = np.minimum(static - drop * phase, steady)
        slip = np.zeros(x.size)
        events = []
        now = -burn_in
        while now < years:
            until = min(now + _STEP, 0 if now < 0 else years)
            creep_rate = creep * stress**3
            loading = self._convolve(spectrum, self.plate_rate - creep_rate)
            slip += creep_rate * (until - now)
            found = advance(stress, slip, loading, friction, transfer, now, until)
            if now < 0:
                slip[:] = 0
            else:
                events += found
            now = until

        time, first, total_slip, cells = np.reshape(events, (-1, 4)).T
        moment = RIGIDITY * 1e5 * width * height * 1e6 * total_slip * 1e-3  # N m
        return {
            "days": time * _YEAR,
            "magnitude": (np.log10(moment) - 9.1) / 1.5,
            "x": x[first.astype(int)],
            "depth": z[first.astype(int)],
            "cells": cells.astype(int),
            "slip": slip.reshape(self.rows, self.columns),
        }

    def _creep(self, x: np.ndarray, z: np.ndarray, swapped: np.ndarray) -> np.ndarray:
        """Each cell's rate of creep over its stress cubed.

        It keeps pace with the plate under 1,350 bar at the edge of the brittle zone, and under a
        quarter of that 7.5 km beyond. A `swapped` cell behaves as one 1.25 km across that edge,
        unless it is within 3.75 km of the fault's ends or base. Creeping cells within the brittle
        zone load their neighbours, and cause nine in ten of the events.
        """
        from_end = np.minimum(x, LENGTH - x)
        beyond = np.maximum(z - 10, 7.5 - from_end)
        swapped = swapped & (np.minimum(from_end, DEPTH - z) > 3.75)
        beyond = np.where(swapped, -np.copysign(1.25, beyond), beyond)
        return self.plate_rate / 1350**3 * 4 ** (3 * beyond / 7.5)

    def _convolve(self, spectrum: np.ndarray, deficit: np.ndarray) -> np.ndarray:
        """Σ_j K_ij deficit_j, by Fourier transform along strike."""
        waves = np.fft.rfft(deficit.reshape(self.rows, -1), 2 * self.columns)
        pairs = spectrum @ np.ascontiguousarray(waves.T).view(float).reshape(-1, self.rows, 2)
        return np.fft.irfft(pairs.view(complex)[:, :, 0].T)[:, : self.columns].ravel()
