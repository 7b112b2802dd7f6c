"""What is worked out for the observed sequence alone: errors, intervals and curves to draw."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.special import ndtri

from gpulp.analysis.newton import STATUS
from gpulp.backend import Array, Backend
from gpulp.labels import Label
from gpulp.models.catalogs import Catalogs
from gpulp.models.etas.modulated import fit_modulation
from gpulp.models.etas.score import score
from gpulp.studies.aftershocks.statistics import Statistics

_Z = float(ndtri(0.975))


@dataclass(frozen=True)
class RateFit:
    """A model's parameters with their standard errors, by name, and how its fit ended."""

    values: dict[str, float]
    status: str


@dataclass(frozen=True)
class BestModulation:
    """1 + amplitude cos(ω ln t + phase), with 95% intervals that suppose it to be real."""

    omega: float
    omega_interval: tuple[float, float]
    scaling_ratio: float
    scaling_ratio_interval: tuple[float, float]
    amplitude: float
    amplitude_interval: tuple[float, float]
    phase: float


def rate_fit(backend: Backend, statistics: Statistics, observed: Catalogs, model: str) -> RateFit:
    """Omori's law or ETAS at the smallest cutoff."""
    cutoff = statistics.cutoffs[0]
    data, fit = statistics.fit(backend, statistics.above(backend, observed, cutoff), model, cutoff)
    values = fit.named_with_errors(backend, data) | {"log_likelihood": fit.log_likelihood}
    if model == "etas":
        values["triggered_share"] = fit.counts[:, -1] / fit.counts.sum(axis=1)
    numbers = {name: value.item() for name, value in backend.fetch(values).items()}
    return RateFit(numbers, STATUS[int(fit.status[0])])


def curves(backend: Backend, statistics: Statistics, observed: Catalogs) -> dict[str, xr.Variable]:
    """The observed series that the report draws."""
    cutoff = statistics.cutoffs[0]
    data, fits = statistics.fits(backend, observed, cutoff)
    test = score(backend, data, fits[statistics.rate], statistics.omega)
    series = statistics.paper.series(backend, data, fits["omori"])
    level = statistics.continuum.level(backend, statistics.tempered(backend, data, fits, cutoff))
    inside = backend.to_host(data.inside(backend.xp))[0]

    def by_event(long_name: str, values: Array) -> xr.Variable:
        # The main shock is the first event, and is not among the rows.
        aftershocks = np.where(inside, backend.to_host(values)[0], np.nan)
        return Label(long_name)(np.append(np.nan, aftershocks), "event")

    found = {
        "continuum": Label("continuum of the tempered score")(
            2 * backend.to_host(level)[0], "omega"
        ),
        "residual": by_event("cumulative share less its trend", series.pop("lomb").values),
        "transformed_time": by_event("events expected by the null", test.transformed),
    }
    long_names = {"exponent": "local Omori exponent p", "derivative": "dN / d ln t over Omori's"}
    for name, one in series.items():
        log_t, values = (backend.to_host(part)[0] for part in (one.log_t, one.values))
        known = ~np.isnan(log_t + values)
        dim = f"{name}_window"
        found[f"{name}_days"] = Label("middle of the window", "days")(np.exp(log_t[known]), dim)
        found[name] = Label(long_names[name])(values[known], dim)
        if one.error is not None:
            error = backend.to_host(one.error)[0, known]
            found[f"{name}_error"] = Label("standard error of p")(error, dim)
    return found


def best_modulation(
    backend: Backend, statistics: Statistics, observed: Catalogs, cutoff: float, omega: float
) -> BestModulation:
    """The fit near `omega`. With no true modulation, the best frequency has one all the same."""
    data, fits = statistics.fits(backend, observed, cutoff)
    best = fit_modulation(backend, data, fits[statistics.rate], omega)
    low = max(best.omega - _Z * best.omega_error, 1e-9)
    high = best.omega + _Z * best.omega_error
    reach = _Z * best.amplitude_error
    with np.errstate(over="ignore"):
        ratio, low_ratio, high_ratio = np.exp(2 * np.pi / np.array([best.omega, high, low]))
    return BestModulation(
        omega=best.omega,
        omega_interval=(low, high),
        scaling_ratio=ratio,
        scaling_ratio_interval=(low_ratio, high_ratio),
        amplitude=best.amplitude,
        amplitude_interval=(max(best.amplitude - reach, 0.0), min(best.amplitude + reach, 1.0)),
        phase=best.phase,
    )
