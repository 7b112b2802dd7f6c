"""What is worked out for the observed sequence alone: errors, intervals and curves to draw."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtri

from gpulp.analysis.newton import STATUS
from gpulp.backend import Backend
from gpulp.labels import Label
from gpulp.models.etas import fit as rate_model
from gpulp.models.etas.labelled import named
from gpulp.models.etas.modulation import fit_modulation
from gpulp.studies.aftershocks.method import COLUMNS, MODEL, Method, on_device

_Z = float(ndtri(0.975))


def fits(backend: Backend, method: Method) -> dict[str, dict[str, Any]]:
    """Each model's parameters, with standard errors, log-likelihood and status."""
    rows, summary = method.above(backend, on_device(backend, method), 0), {}
    for model in method.models:
        data, found = method.fit(backend, rows, model, 0)
        errors = rate_model.standard_errors(backend, data, MODEL, found)
        values = named(backend.xp, found, found.parameters, COLUMNS[model])
        values |= {
            f"{n}_error": v for n, v in named(backend.xp, found, errors, COLUMNS[model]).items()
        }
        values["log_likelihood"] = found.log_likelihood
        if model == "etas":
            values["triggered_share"] = found.counts[:, 2] / found.counts.sum(axis=1)
        summary[model] = {name: value.item() for name, value in backend.fetch(values).items()}
        summary[model]["status"] = STATUS[int(found.status[0])]
    return summary


def curves(backend: Backend, method: Method) -> dict[str, xr.Variable]:
    """The observed series that the report draws."""
    data, _, result = method.tested(backend, on_device(backend, method), 0)
    series = method.paper.series(backend, data, method.fit(backend, data, "omori", 0)[1])
    inside = backend.to_host(data.inside(backend.xp))[0]

    def by_event(label: Label, values: Any) -> xr.Variable:
        # The main shock is the first event, and is not among the rows.
        return label(
            np.append(np.nan, np.where(inside, backend.to_host(values)[0], np.nan)), "event"
        )

    found = {
        "residual": by_event(Label("cumulative share less its trend"), series.pop("lomb")[1]),
        "transformed_time": by_event(Label("events expected by the null"), result.transformed),
    }
    names = {"exponent": "local Omori exponent p", "derivative": "dN / d ln t over Omori's"}
    for name, parts in series.items():
        x, y, *error = (backend.to_host(part)[0] for part in parts)
        known, dim = ~np.isnan(x + y), f"{name}_window"
        found[f"{name}_days"] = Label("middle of the window", "days")(np.exp(x[known]), dim)
        found[name] = Label(names[name])(y[known], dim)
        if error:
            found[f"{name}_error"] = Label("standard error of p")(error[0][known], dim)
    return found


def modulation(backend: Backend, method: Method, level: int, omega: float) -> dict[str, Any]:
    """The best modulation, 1 + amplitude cos(ω ln t + phase), with 95% intervals.

    The intervals suppose that the modulation is real. Without one, the best of many frequencies
    has an amplitude all the same.
    """
    data, found, _ = method.tested(backend, on_device(backend, method), level)
    (amplitude, omega, phase), errors = fit_modulation(backend, data, found, omega)
    error, reach = _Z * errors[:2]
    low, high = max(omega - reach, 1e-9), omega + reach
    with np.errstate(over="ignore"):
        ratios = np.exp(2 * np.pi / np.array([omega, high, low]))
    return {
        "omega": omega,
        "omega_interval": [low, high],
        "scaling_ratio": ratios[0],
        "scaling_ratio_interval": ratios[1:],
        "amplitude": amplitude,
        "amplitude_interval": np.clip([amplitude - error, amplitude + error], 0, 1),
        "phase": phase,
    }
