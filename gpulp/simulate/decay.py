"""Omori sequences: independent events at the rate B + K (t + c)^−p."""

import math
from dataclasses import dataclass
from itertools import count as counting

import numpy as np
import xarray as xr

from gpulp.backend import Array, Arrays, Backend, get_backend
from gpulp.errors import require, require_integer, require_number
from gpulp.kernels.branching import survives
from gpulp.kernels.philox import Streams
from gpulp.kernels.poisson import poisson
from gpulp.simulate.ensembles import drawn, ragged, unpadded
from gpulp.theory.etas import omori_integral


@dataclass(frozen=True, kw_only=True)
class Omori:
    """The shape of a sequence from `start` to `end`; `steady` is the background's share of it."""

    c: float
    p: float
    start: float
    end: float
    steady: float = 0.0

    def times(self, random: Streams, count: int) -> Array:
        """(rows, count) independent times, unsorted."""
        xp, u = random.backend.xp, random.uniform("time", count)
        v = xp.maximum(u - self.steady, 0) / max(1 - self.steady, 1e-300)
        low, high, q = self.start + self.c, self.end + self.c, 1 - self.p
        if low == 0:
            days = high * v ** (1 / q)
        else:
            length = math.log(high / low)
            lift = xp.log1p(v * math.expm1(q * length)) / q if q else v * length
            days = self.start + low * xp.expm1(lift)
        if self.steady:
            uniform = self.start + (self.end - self.start) * u / self.steady
            days = xp.where(u < self.steady, uniform, days)
        return xp.minimum(days, self.end)

    def sequences(self, random: Streams, events: int, modulation: Array | None = None) -> Array:
        """(rows, events) ascending times; `modulation` (rows, 3) is amplitude, ω and phase."""
        xp, days = random.backend.xp, self.times(random, events)
        rejected = xp.ones(days.shape, dtype=bool)
        for attempt in counting():
            if modulation is None:
                break
            again = random.branch(f"attempt {attempt}")
            rejected &= ~survives(
                xp, days, modulation.T[:, :, None], again.uniform("thinning", events)
            )
            if not rejected.any():
                break
            require(attempt < 1000, "The modulation leaves almost no rate within the window.")
            days = xp.where(rejected, self.times(again, events), days)
        return xp.sort(days, axis=1)


def checked_modulation(amplitude: float, omega: float, phase: float, start: float) -> list[float]:
    """A user's planted modulation."""
    amplitude = require_number("amplitude", amplitude, 0, 1)
    require(start >= 0 or not amplitude, "A log-periodic modulation needs start ≥ 0.")
    return [amplitude, require_number("omega", omega, 0), require_number("phase", phase)]


def omori(
    *,
    realizations: int = 1,
    events: int | None = None,
    K: float | None = None,
    p: float = 1.0,
    c: float = 0.0,
    background: float = 0.0,
    start: float = 0.1,
    end: float = 100.0,
    amplitude: float = 0.0,
    omega: float = 9.0,
    phase: float = 0.0,
    b: float = 1.0,
    min_magnitude: float = 3.0,
    seed: int = 0,
    backend: str | Backend = "auto",
    threads: int | None = None,
) -> xr.Dataset:
    """Aftershocks at the rate background + K (t + c)^−p, with no cascade.

    Parameters
    ----------
    realizations : int
        The number of sequences.
    events : int, optional
        Exactly this many events in each, as in Huang et al. (2000); 100 unless K is given.
    K : float, optional
        The productivity. Without `events` the count is Poisson.
    p, c : float
        Omori's law; c is in days.
    background : float
        Events per day.
    start, end : float
        The window, in days after the main shock.
    amplitude, omega, phase : float
        Multiply the rate by 1 + amplitude cos(omega ln t + phase).
    b, min_magnitude : float
        The Gutenberg-Richter law of the magnitudes, which do not affect the times.
    seed : int
        Realization i depends on the seed and i alone.
    backend, threads
        Where to compute.

    Returns
    -------
    xarray.Dataset
        `count` over realization; `days` (ascending), `magnitude` and `generation` over event.
    """
    device = get_backend(backend, threads=threads)
    start, end = require_number("start", start, 0), require_number("end", end)
    c, p = require_number("c", c, 0), require_number("p", p, 0, 10)
    b, least = require_number("b", b, 0, above=True), require_number("min_magnitude", min_magnitude)
    require(start < end, f"start ({start:g}) must be before end ({end:g}).")
    require(
        start + c > 0 or p < 1, "With p ≥ 1 the rate diverges at day 0. Give start or c above 0."
    )
    wave = checked_modulation(amplitude, omega, phase, start)
    steady = require_number("background", background, 0) * (end - start)
    if events is not None or K is None:
        events = require_integer("events", 100 if events is None else events)
    if K is None:
        mean = float(events or 0)
        require(
            steady <= mean, f"The background alone gives {steady:g} events, more than {events}."
        )
    else:
        decay = omori_integral(start, end, c=c, p=p) if start + c else end ** (1 - p) / (1 - p)
        mean = steady + require_number("K", K, 0) * decay
        require(mean > 0, "K and background are both zero.")
    law = Omori(c=c, p=p, start=start, end=end, steady=steady / mean)

    def draw(random: Streams) -> Arrays:
        xp = device.xp
        modulation = xp.tile(device.asarray(wave), (random.rows, 1)) if wave[0] else None
        if events is not None:
            days, count = law.sequences(random, events, modulation), xp.full(random.rows, events)
        else:
            count = poisson(device, mean * (1 + wave[0]), random.uniform("count", 1)[:, 0])
            days = law.times(random, max(int(count.max()), 1))
            kept = xp.arange(days.shape[1]) < count[:, None]
            if wave[0]:
                kept &= survives(xp, days, wave, random.uniform("thinning", days.shape[1]))
            days, count = xp.sort(xp.where(kept, days, np.inf), axis=1), kept.sum(axis=1)
        magnitude = least - xp.log10(random.uniform("magnitude", days.shape[1])) / b
        return unpadded(device, count, days=days, magnitude=magnitude)

    values = drawn(draw, device, realizations=realizations, seed=seed, size=events or mean)
    values["generation"] = np.ones(values["days"].size, np.int32)
    return ragged(values, model="omori", seed=seed, backend=device.name, c=c, p=p)
