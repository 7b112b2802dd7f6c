"""ETAS: every earthquake has aftershocks of its own."""

import math
from typing import Any

import numpy as np
import xarray as xr

from gpulp.backend import Array, Arrays, Backend, get_backend
from gpulp.errors import log, require, require_integer, require_number
from gpulp.kernels.branching import Seeds, branch, survives
from gpulp.kernels.epicentres import epicentres
from gpulp.kernels.magnitudes import Magnitudes
from gpulp.kernels.philox import Streams
from gpulp.kernels.poisson import poisson
from gpulp.labels import Label, as_floats
from gpulp.models.etas.model import Etas
from gpulp.simulate.decay import checked_modulation
from gpulp.simulate.ensembles import MOST_VALUES, drawn, ragged
from gpulp.theory import etas as theory

_USUAL_MAX_EVENTS = 10**7


def seed_events(
    random: Streams,
    model: Etas,
    known: np.ndarray,
    *,
    background: float,
    start: float,
    end: float,
    modulation: Array | None = None,
) -> Seeds:
    """The `known` events, as rows of days, magnitudes and productivities, then a background."""
    backend, xp, rows = random.backend, random.backend.xp, random.rows
    columns = xp.repeat(backend.asarray(known)[:, None], rows, axis=1)
    count = xp.zeros(rows, dtype=np.int64)
    if background:
        boost = 1 if modulation is None else 1 + modulation[:, 0]
        mean = background * (end - start) * boost
        count = poisson(backend, mean, random.uniform("background count", 1)[:, 0])
        width = max(int(count.max()), 1)
        days = start + (end - start) * random.uniform("background time", width)
        if modulation is not None:
            kept = survives(xp, days, modulation.T[:, :, None], random.uniform("thinning", width))
            days = xp.where(kept, days, np.inf)
        magnitude = model.magnitudes.quantile(
            backend, random.uniform("background magnitude", width)
        )
        more = xp.stack([days, magnitude, model.productivity(magnitude)])
        columns = xp.concatenate([columns, more], axis=2)
    return Seeds(columns[0], columns[1], columns[2], count + known.shape[1])


def etas(
    *,
    realizations: int = 1,
    mainshock: float | None = None,
    background: float = 0.0,
    history: Any = None,
    branching_ratio: float | None = None,
    K: float | None = None,
    mainshock_K: float | None = None,
    alpha: float = 0.8,
    b: float = 1.0,
    min_magnitude: float = 3.0,
    max_magnitude: float | None = None,
    c: float = 0.001,
    p: float = 1.2,
    start: float = 0.0,
    end: float = 100.0,
    amplitude: float = 0.0,
    omega: float = 9.0,
    phase: float = 0.0,
    side: float | None = None,
    spatial_exponent: float = 1.0,
    max_events: int | None = None,
    seed: int = 0,
    backend: str | Backend = "auto",
    threads: int | None = None,
) -> xr.Dataset:
    """ETAS cascades from a main shock, a background or an observed history.

    An event of magnitude m triggers at the rate K 10^(α (m − min_magnitude)) (τ + c)^−p.

    Parameters
    ----------
    realizations : int
        The number of catalogues.
    mainshock : float, optional
        The magnitude of a main shock at day 0.
    background : float
        Independent events per day.
    history : catalogue with `days`, or a pair (days, magnitudes), optional
        Known events up to `start`, which go on triggering.
    branching_ratio : float, optional
        Mean direct aftershocks of an event over all time; 0.5 unless K is given.
    K : float, optional
        The productivity itself, as `gpulp.fit_etas` gives it; needed when p ≤ 1.
    mainshock_K : float, optional
        The main shock's own factor of (t + c)^−p, in place of the common law.
    alpha : float
        The productivity exponent, base 10. At or above b it needs a largest magnitude.
    b : float
        The Gutenberg-Richter slope.
    min_magnitude, max_magnitude : float
        The range of simulated magnitudes; by default it has no top.
    c, p : float
        Omori's law for direct aftershocks; c is in days.
    start, end : float
        The days to simulate. Without a background, `end` may be infinite.
    amplitude, omega, phase : float
        Multiply the whole rate by 1 + amplitude cos(omega ln t + phase).
    side : float, optional
        Also place the events on a periodic square of this many km, known events at its centre.
    spatial_exponent : float
        μ in the density of distances, 1 / (r + d)^(1 + μ), with d = 0.01 × 10^(m / 2) km.
    max_events : int, optional
        Stop a realization here and flag it; ten million by default. A supercritical model is
        refused unless this is given.
    seed : int
        Realization i depends on the seed and i alone.
    backend, threads
        Where to compute.

    Returns
    -------
    xarray.Dataset
        `count` and `truncated` over realization. Over event, each realization in order of time:
        `days`, `magnitude`, `generation` (0 for known and background events), `parent` (its index
        within the realization, or -1), and with `side`, `x` and `y`.
    """
    device = get_backend(backend, threads=threads)
    start, background = require_number("start", start), require_number("background", background, 0)
    end = math.inf if end == math.inf and not background else require_number("end", end)
    require(start < end, f"start ({start:g}) must be before end ({end:g}).")
    wave = checked_modulation(amplitude, omega, phase, start)
    model = _model(branching_ratio, K, alpha, b, min_magnitude, max_magnitude, c, p)
    known = _known_events(model, mainshock, mainshock_K, history, start)
    require(known.size or background, "Give a mainshock, a background or a history to start from.")
    if side is not None:
        side = require_number("side", side, 0, above=True)
        require_number("spatial_exponent", spatial_exponent, 0.1)

    law = {"K": model.K, "alpha": model.alpha, "b": model.magnitudes.b, "c": model.c, "p": model.p}
    top = model.magnitudes.max_magnitude - model.magnitudes.min_magnitude
    ratio = theory.branching_ratio(**law, magnitude_range=top)
    within = theory.branching_ratio(**law, magnitude_range=top, duration=end - start)
    critical = ratio if branching_ratio is not None else within
    require(
        critical < 1 or max_events is not None,
        f"The model is supercritical, with a branching ratio of {critical:.3g}: its cascades can "
        "grow without end. Lower the productivity, or give max_events to bound and flag them.",
    )
    limit = require_integer(
        "max_events", _USUAL_MAX_EVENTS if max_events is None else max_events, 1, MOST_VALUES
    )
    direct = theory.omori_integral(start - known[0], end - known[0], c=model.c, p=model.p)
    roots = background * (end - start) if background else 0.0
    size = (roots + known[2] @ direct) / (1 - within) + known.shape[1] if within < 1 else limit
    require(
        roots + known.shape[1] <= limit,
        f"The background alone would hold about {roots:.3g} events, more than max_events "
        f"({limit:,}). Shorten the time, or raise max_events.",
    )

    def draw(random: Streams) -> Arrays:
        xp = device.xp
        modulation = xp.tile(device.asarray(wave), (random.rows, 1)) if wave[0] else None
        window: dict[str, Any] = {"start": start, "end": end, "modulation": modulation}
        seeds = seed_events(random, model, known, background=background, **window)
        events = branch(random, model, seeds, max_events=limit, **window)
        values = {name: array for name, array in vars(events).items() if name != "slot"}
        if side is not None:
            places = xp.stack([side * random.uniform(axis, seeds.days.shape[1]) for axis in "xy"])
            places[:, :, : known.shape[1]] = side / 2
            places = epicentres(random, events, places, spatial_exponent=spatial_exponent)
            values["x"], values["y"] = places - side * xp.floor(places / side)
        return values

    values = drawn(draw, device, realizations=realizations, seed=seed, size=min(size, limit))
    if cut := int(values["truncated"].sum()):
        log.warning(
            "%d realizations reached %s events and are flagged `truncated`.", cut, f"{limit:,}"
        )
    result = ragged(values, model="etas", seed=seed, backend=device.name, **law)
    result.attrs |= {"branching_ratio": ratio} if math.isfinite(ratio) else {}
    result.attrs |= {} if side is None else {"side": side}
    return result.assign(
        truncated=Label("stopped at max_events")(values["truncated"], "realization")
    )


def _model(
    branching_ratio: float | None,
    K: float | None,
    alpha: float,
    b: float,
    min_magnitude: float,
    max_magnitude: float | None,
    c: float,
    p: float,
) -> Etas:
    least, top = require_number("min_magnitude", min_magnitude), math.inf
    if max_magnitude not in (None, math.inf):
        top = require_number("max_magnitude", max_magnitude, least, above=True)
    law = {"alpha": require_number("alpha", alpha, 0, 5)} | {
        name: require_number(name, value, 0, above=True)
        for name, value in (("b", b), ("c", c), ("p", p))
    }
    require(
        K == 0 or branching_ratio == 0 or law["alpha"] < law["b"] or top < math.inf,
        "With alpha at or above b, the mean number of aftershocks is infinite. Give max_magnitude.",
    )
    require(K is None or branching_ratio is None, "Give either branching_ratio or K, not both.")
    if K is None:
        ratio = require_number(
            "branching_ratio", 0.5 if branching_ratio is None else branching_ratio, 0
        )
        require(law["p"] > 1, "With p ≤ 1 the branching ratio is infinite. Give K instead.")
        K = ratio / theory.branching_ratio(K=1, **law, magnitude_range=top - least)
    K = require_number("K", K, 0)
    sizes = Magnitudes(min_magnitude=least, max_magnitude=top, b=law.pop("b"))
    return Etas(K=K, **law, magnitudes=sizes)


def _known_events(
    model: Etas, mainshock: float | None, mainshock_K: float | None, history: Any, start: float
) -> np.ndarray:
    """(3, events): days, magnitudes and productivities, the main shock first."""
    days, magnitude = np.empty(0), np.empty(0)
    if history is not None:
        is_catalog = isinstance(history, xr.Dataset)
        require(
            {"days", "magnitude"} <= set(history.variables) if is_catalog else len(history) == 2,
            "history must be a catalogue with `days` and `magnitude`, or a pair of arrays.",
        )
        pair = (history["days"], history["magnitude"]) if is_catalog else history
        days, magnitude = (np.atleast_1d(as_floats("history", values)) for values in pair)
        require(
            days.ndim == 1
            and days.shape == magnitude.shape
            and np.isfinite(days + magnitude).all(),
            "Every event of the history needs one time and one magnitude.",
        )
    if mainshock is not None:
        days = np.append(0.0, days)
        magnitude = np.append(require_number("mainshock", mainshock, high=12), magnitude)
    require(
        (days <= start).all(),
        f"Known events run to day {days.max(initial=start):g}, which is after start ({start:g}).",
    )
    known = np.stack([days, magnitude, model.productivity(magnitude)])
    if mainshock_K is not None:
        require(mainshock is not None, "mainshock_K needs a mainshock.")
        known[2, 0] = require_number("mainshock_K", mainshock_K, 0)
    return known
