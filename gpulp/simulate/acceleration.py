"""Precursors: independent events whose rate rises as (tc − t)^(m − 1)."""

import numpy as np
import xarray as xr

from gpulp.backend import Array, Arrays, Backend, get_backend
from gpulp.errors import require, require_integer, require_number
from gpulp.kernels.philox import Streams
from gpulp.simulate.decay import Omori, checked_modulation
from gpulp.simulate.ensembles import drawn, ragged, unpadded


def accelerating_times(
    random: Streams,
    events: int,
    *,
    start: float,
    end: float,
    tc: float,
    m: float,
    modulation: Array | None = None,
) -> Array:
    """(rows, events) ascending times. In the time left to `tc`, the law is Omori's."""
    law = Omori(c=0.0, p=1 - m, start=tc - end, end=tc - start)
    return tc - law.sequences(random, events, modulation)[:, ::-1]


def precursors(
    *,
    realizations: int = 1,
    events: int = 30,
    start: float = 0.0,
    end: float = 18000.0,
    tc: float | None = None,
    m: float = 0.5,
    amplitude: float = 0.0,
    omega: float = 6.0,
    phase: float = 0.0,
    b: float = 1.0,
    min_magnitude: float = 5.0,
    max_magnitude: float | None = None,
    seed: int = 0,
    backend: str | Backend = "auto",
    threads: int | None = None,
) -> xr.Dataset:
    """Events at a rate in proportion to (tc − t)^(m − 1), as in Huang, Saleur and Sornette (2000).

    Parameters
    ----------
    realizations : int
        The number of catalogues.
    events : int
        The number of events in each.
    start, end : float
        The window, in days.
    tc : float, optional
        The failure time, after the end; by default 0.6% of the window later.
    m : float
        The exponent of the cumulative curve; 1 is a steady rate.
    amplitude, omega, phase : float
        Multiply the rate by 1 + amplitude cos(omega ln(tc − t) + phase).
    b, min_magnitude, max_magnitude : float
        The Gutenberg-Richter law of the magnitudes; by default it spans two units.
    seed : int
        Realization i depends on the seed and i alone.
    backend, threads
        Where to compute.

    Returns
    -------
    xarray.Dataset
        `count` over realization; `days` (ascending) and `magnitude` over event.
    """
    device, events = get_backend(backend, threads=threads), require_integer("events", events)
    start, end = require_number("start", start), require_number("end", end)
    require(start < end, f"start ({start:g}) must be before end ({end:g}).")
    failure = (
        end + 0.006 * (end - start) if tc is None else require_number("tc", tc, end, above=True)
    )
    m, b = require_number("m", m, -5, 5), require_number("b", b, 0, above=True)
    least = require_number("min_magnitude", min_magnitude)
    top = (
        least + 2
        if max_magnitude is None
        else require_number("max_magnitude", max_magnitude, least)
    )
    wave = checked_modulation(amplitude, omega, phase, 0)

    def draw(random: Streams) -> Arrays:
        xp = device.xp
        modulation = xp.tile(device.asarray(wave), (random.rows, 1)) if wave[0] else None
        days = accelerating_times(
            random, events, start=start, end=end, tc=failure, m=m, modulation=modulation
        )
        share = random.uniform("magnitude", events) * (1 - 10 ** (b * (least - top)))
        count = xp.full(random.rows, events, dtype=np.int64)
        return unpadded(device, count, days=days, magnitude=least - xp.log10(1 - share) / b)

    values = drawn(draw, device, realizations=realizations, seed=seed, size=events)
    return ragged(values, model="precursors", seed=seed, backend=device.name, tc=failure, m=m)
