"""Earth-like regions: space-time ETAS with faults, ruptures, errors of location and missed events.

Plain NumPy that shares no code with gpulp, so that gpulp can be judged on it.

    catalog = earthlike(seed, alpha=0.95)
    catalog.attrs["alpha"], catalog["generation"]
"""

from dataclasses import asdict, dataclass

import numpy as np
import xarray as xr

YEAR = 365.25
KM_PER_DEGREE = 111.195


@dataclass(frozen=True, kw_only=True)
class Truth:
    """The parameters of a region. Times are in days and lengths in km."""

    alpha: float
    branching_ratio: float  # Children for each event, within `years` of it; none come later.
    p: float
    c: float = 0.0003
    b: float = 1.0
    min_magnitude: float = 2.5
    max_magnitude: float = 7.4
    years: float = 25.0
    # The deviation of log10(productivity) among events of one magnitude; the mean stays the same.
    scatter: float = 0.0
    burn_in_years: float = 5.0  # Simulated before day 0, and not recorded.

    background_events: float = 3500.0  # Expected within `years`.
    faults: int = 12
    fault_width: float = 3.0
    side: float = 500.0
    centre: tuple[float, float] = (35.0, -117.0)

    # Children lie along a rupture of length 10^(slope M + offset), parallel to the fault, and off
    # it at a distance r with the survival (1 + r² / d²)^−tail, where d = width_share × length.
    rupture_slope: float = 0.59
    rupture_offset: float = -2.44
    width_share: float = 0.1
    tail: float = 0.75

    location_error: float = 0.7  # Of each coordinate.
    magnitude_step: float = 0.0  # With a step, `min_magnitude` is the middle of the first bin.
    # An event is missed while under M − blind_offset − blind_slope log10(days) after any event of
    # magnitude M (Helmstetter, Kagan and Jackson, 2006).
    missed: bool = True
    blind_offset: float = 4.5
    blind_slope: float = 0.75
    # The network's history, as (from this year on, completeness) in order: ((0, 3.2), (8, 2.5)).
    completeness: tuple[tuple[float, float], ...] = ()
    # Gradual detection (Ogata and Katsura, 1993): an event is recorded with the chance
    # Φ((M − μ) / detection_width), and μ falls evenly from the first of these to the second.
    half_detected: tuple[float, float] | None = None
    detection_width: float = 0.2

    # Not ETAS: no descendant of an event of `ceiling_from` or more comes within `ceiling` of it.
    ceiling: float | None = None
    ceiling_from: float = 4.5
    # Not ETAS: ln(background rate) is fractional Gaussian noise with this deviation.
    noise_strength: float = 0.0
    noise_hurst: float = 0.8
    noise_days: float = 10.0  # The rate is constant for so long.


def earthlike(seed, **parameters):
    """The recorded events of a region, with its `Truth` as attributes.

    `alpha` (0.75 to 1), `branching_ratio` (0.6 to 0.75) and `p` (1.05 to 1.2) are drawn from the
    seed unless given. `generation` is 0 for background events, and `completeness` is the smallest
    magnitude that could have been recorded at each event's time.
    """
    random = np.random.default_rng(seed)
    drawn = random.uniform([0.75, 0.6, 1.05], [1.0, 0.75, 1.2])
    truth = Truth(**dict(zip(("alpha", "branching_ratio", "p"), drawn, strict=True)) | parameters)

    generations = [_background(random, truth)]
    while generations[-1]["days"].size:
        generations.append(_children(random, truth, generations[-1]))
    events = {name: np.concatenate([g[name] for g in generations]) for name in generations[0]}
    order = np.argsort(events["days"])
    events = {name: values[order] for name, values in events.items()}

    completeness = _completeness(truth, events["days"], events["magnitude"])
    recorded = (events["days"] >= 0) & (events["magnitude"] >= completeness)
    if truth.half_detected is not None:
        half = np.interp(events["days"], [0, truth.years * YEAR], truth.half_detected)
        recorded &= events["magnitude"] >= random.normal(half, truth.detection_width)
    place = events["place"] + truth.location_error * _complex_normal(random, order.size)
    magnitude = events["magnitude"]
    if truth.magnitude_step:
        magnitude = np.round(np.round(magnitude / truth.magnitude_step) * truth.magnitude_step, 6)
    north, east = truth.centre
    columns = {
        "days": events["days"],
        "magnitude": magnitude,
        "latitude": north + place.imag / KM_PER_DEGREE,
        "longitude": east + place.real / KM_PER_DEGREE / np.cos(np.radians(north)),
        "generation": events["generation"],
        "completeness": completeness,
    }
    lost = int((events["days"] >= 0).sum() - recorded.sum())
    return xr.Dataset(
        {name: ("event", values[recorded]) for name, values in columns.items()},
        attrs=asdict(truth) | {"missed_events": lost},
    )


def fractional_noise(random, size, hurst):
    """Fractional Gaussian noise of unit variance, by circulant embedding."""
    lag = np.arange(size + 1.0)
    covariance = (np.abs(lag - 1) ** (2 * hurst) + (lag + 1) ** (2 * hurst)) / 2 - lag ** (
        2 * hurst
    )
    spectrum = np.fft.fft(np.concatenate([covariance, covariance[-2:0:-1]])).real
    amplitudes = np.sqrt(np.maximum(spectrum, 0) / spectrum.size)
    return np.fft.fft(amplitudes * _complex_normal(random, spectrum.size)).real[:size]


def _complex_normal(random, size):
    return random.normal(size=size) + 1j * random.normal(size=size)


def _lowest(truth):
    return truth.min_magnitude - truth.magnitude_step / 2


def _magnitudes(random, truth, largest):
    """The Gutenberg-Richter law, cut at each event's own `largest`."""
    share = 1 - 10 ** (-truth.b * (largest - _lowest(truth)))
    return _lowest(truth) - np.log10(1 - share * random.uniform(size=largest.size)) / truth.b


def _background(random, truth):
    """Events along straight faults. A place is east + i north, and a strike a unit such number."""
    start = -truth.burn_in_years * YEAR
    steps = int(np.ceil((truth.years * YEAR - start) / truth.noise_days))
    rate = np.exp(truth.noise_strength * fractional_noise(random, steps, truth.noise_hurst))
    rate *= truth.background_events / (truth.years * YEAR) / rate.mean()
    step = np.repeat(np.arange(steps), random.poisson(rate * truth.noise_days))
    days = start + (step + random.uniform(size=step.size)) * truth.noise_days
    days = days[days < truth.years * YEAR]

    ends = truth.side * (random.uniform(-0.5, 0.5, (2, truth.faults, 2)) @ [1, 1j])
    trace = ends[1] - ends[0]
    activity = np.abs(trace) * random.lognormal(0, 0.5, truth.faults)
    fault = random.choice(truth.faults, days.size, p=activity / activity.sum())
    strike = (trace / np.abs(trace))[fault]
    across = 1j * strike * random.normal(0, truth.fault_width, days.size)
    largest = np.full(days.size, truth.max_magnitude)
    return {
        "days": days,
        "magnitude": _magnitudes(random, truth, largest),
        "place": ends[0, fault] + trace[fault] * random.uniform(size=days.size) + across,
        "strike": strike,
        "largest": largest,
        "generation": np.zeros(days.size, int),
    }


def _children(random, truth, parents):
    sizes = np.linspace(0, truth.max_magnitude - _lowest(truth), 20_001)
    sizes = (sizes[1:] + sizes[:-1]) / 2
    mean = np.average(10 ** (truth.alpha * sizes), weights=10 ** (-truth.b * sizes))
    productivity = 10 ** (truth.alpha * (parents["magnitude"] - _lowest(truth))) / mean
    if truth.scatter:
        deviation = truth.scatter * np.log(10)
        productivity *= random.lognormal(-(deviation**2) / 2, deviation, productivity.size)
    counts = random.poisson(truth.branching_ratio * productivity)
    parent = {name: np.repeat(values, counts) for name, values in parents.items()}
    count = counts.sum()

    # Omori's law, cut at the duration of the catalogue.
    span = np.log1p(truth.years * YEAR / truth.c)
    power = 1 - truth.p or 1e-12
    delay = truth.c * np.expm1(
        np.log1p(random.uniform(size=count) * np.expm1(power * span)) / power
    )

    length = 10 ** (truth.rupture_slope * parent["magnitude"] + truth.rupture_offset)
    # The epicentre lies anywhere on its rupture.
    middle = np.repeat(random.uniform(-0.5, 0.5, counts.size), counts)
    along = parent["strike"] * length * (middle + random.uniform(-0.5, 0.5, count))
    distance = truth.width_share * length * np.sqrt(random.pareto(truth.tail, count))
    off = np.minimum(distance, truth.side) * np.exp(2j * np.pi * random.uniform(size=count))

    largest = parent["largest"]
    if truth.ceiling is not None:
        capped = np.minimum(largest, parent["magnitude"] - truth.ceiling)
        largest = np.where(parent["magnitude"] >= truth.ceiling_from, capped, largest)
    children = {
        "days": parent["days"] + delay,
        "magnitude": _magnitudes(random, truth, largest),
        "place": parent["place"] + along + off,
        "strike": parent["strike"],
        "largest": largest,
        "generation": parent["generation"] + 1,
    }
    kept = (children["days"] < truth.years * YEAR) & (largest > _lowest(truth))
    return {name: values[kept] for name, values in children.items()}


def _completeness(truth, days, magnitude):
    """The smallest magnitude that is recorded at each of the ascending `days`."""
    level = np.full(days.size, _lowest(truth))
    for year, value in truth.completeness:
        level[days >= year * YEAR] = max(value - truth.magnitude_step / 2, _lowest(truth))
    if truth.missed:
        blind = 10 ** ((magnitude - truth.blind_offset - _lowest(truth)) / truth.blind_slope)
        ends = np.searchsorted(days, days + blind)
        for i in np.flatnonzero(ends > np.arange(days.size) + 1):
            later = slice(i + 1, ends[i])
            log_delay = np.log10(np.maximum(days[later] - days[i], 1e-12))
            raised = magnitude[i] - truth.blind_offset - truth.blind_slope * log_delay
            level[later] = np.maximum(level[later], raised)
    return level
