"""Test signals whose scaling is known."""

from typing import Any

import numpy as np
import xarray as xr

from gpulp.backend import Arrays, Backend, get_backend
from gpulp.errors import require, require_integer, require_number
from gpulp.kernels.philox import Streams
from gpulp.labels import as_numbers
from gpulp.simulate.ensembles import MOST_VALUES, drawn, ragged, series_array, unpadded


def staircase(*, weights: Any = (0.69, 0.46, -0.46, 0.31), levels: int = 6) -> xr.DataArray:
    """The multinomial devil's staircase, with τ(q) = −log Σ |weight|^q / log (number of weights).

    Parameters
    ----------
    weights : sequence of float
        The shares into which each interval's mass is split. They add up to 1.
    levels : int
        The number of splits; four weights and six levels make 4,096 steps.

    Returns
    -------
    xarray.DataArray over (realization, position)
        The running sum of the masses, from 0, as one realization.
    """
    shares, levels = (
        np.array(as_numbers("weights", weights)),
        require_integer("levels", levels, 1, 27),
    )
    require(
        shares.size > 1 and abs(shares.sum() - 1) < 1e-6,
        f"weights must be two or more that add up to 1; got {shares.sum():g}.",
    )
    require(
        shares.size**levels <= MOST_VALUES,
        f"That is over {MOST_VALUES:,} points. Use fewer levels.",
    )
    mass = np.ones(1)
    for _ in range(levels):
        mass = np.kron(mass, shares)
    return series_array(np.append(0, np.cumsum(mass))[None], model="staircase")


def fbm(
    *,
    realizations: int = 1,
    points: int = 4096,
    hurst: float = 0.5,
    seed: int = 0,
    backend: str | Backend = "auto",
    threads: int | None = None,
) -> xr.DataArray:
    """Exact fractional Brownian motion, with steps of unit variance (Davies and Harte, 1987).

    Parameters
    ----------
    realizations : int
        The number of series.
    points : int
        The length of each.
    hurst : float
        H, between 0 and 1.
    seed : int
        Realization i depends on the seed and i alone.
    backend, threads
        Where to compute.

    Returns
    -------
    xarray.DataArray over (realization, position)
    """
    device, points = (
        get_backend(backend, threads=threads),
        require_integer("points", points, 2, MOST_VALUES),
    )
    hurst = require_number("hurst", hurst, 0.001, 0.999)
    # The second difference of lag^2H, written so that long lags keep their digits.
    lag = np.arange(2.0, points + 1)
    far = (
        lag ** (2 * hurst) * sum(np.expm1(2 * hurst * np.log1p(side / lag)) for side in (-1, 1)) / 2
    )
    covariance = np.concatenate([[1, 2 ** (2 * hurst - 1) - 1], far])
    power = np.fft.rfft(np.append(covariance, covariance[-2:0:-1])).real
    gain = device.asarray(np.sqrt(np.maximum(power, 0)))

    def draw(random: Streams) -> Arrays:
        xp = device.xp
        steps = xp.fft.irfft(xp.fft.rfft(random.normal("noise", 2 * points), axis=1) * gain, axis=1)
        return {"signal": xp.cumsum(steps[:, :points], axis=1)}

    values = drawn(draw, device, realizations=realizations, seed=seed, size=points)
    return series_array(values["signal"], model="fbm", seed=seed, backend=device.name, hurst=hurst)


def poisson(
    *,
    realizations: int = 1,
    events: int = 4254,
    rate: float = 1.0,
    change_after: int | None = None,
    factor: float = 1 / 3,
    b: float = 1.0,
    min_magnitude: float = 3.0,
    seed: int = 0,
    backend: str | Backend = "auto",
    threads: int | None = None,
) -> xr.Dataset:
    """Independent events, perhaps with one change of rate.

    Parameters
    ----------
    realizations : int
        The number of catalogues.
    events : int
        The number of events in each.
    rate : float
        Events per day.
    change_after, factor
        After this many events, the rate is multiplied by the factor.
    b, min_magnitude : float
        The Gutenberg-Richter law of the magnitudes.
    seed : int
        Realization i depends on the seed and i alone.
    backend, threads
        Where to compute.

    Returns
    -------
    xarray.Dataset
        `count` over realization; `days` and `magnitude` over event.
    """
    device, events = (
        get_backend(backend, threads=threads),
        require_integer("events", events, 1, MOST_VALUES),
    )
    b, least = require_number("b", b, 0, above=True), require_number("min_magnitude", min_magnitude)
    rates = np.full(events, require_number("rate", rate, 0, above=True))
    if change_after is not None:
        rates[require_integer("change_after", change_after, 0, events) :] *= require_number(
            "factor", factor, 0, above=True
        )

    def draw(random: Streams) -> Arrays:
        xp = device.xp
        days = xp.cumsum(random.exponential("wait", events) / device.asarray(rates), axis=1)
        magnitude = least - xp.log10(random.uniform("magnitude", events)) / b
        return unpadded(device, xp.full(random.rows, events), days=days, magnitude=magnitude)

    values = drawn(draw, device, realizations=realizations, seed=seed, size=events)
    return ragged(values, model="poisson", seed=seed, backend=device.name)
