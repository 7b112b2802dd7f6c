"""The analysis of Huang, Saleur and Sornette (2000): two fits, and the spectra of what is left."""

import math
from dataclasses import dataclass

import numpy as np

from gpulp.analysis.lppl.fit import LABELS
from gpulp.analysis.lppl.search import Search, fit
from gpulp.analysis.periodogram.peaks import top_peaks
from gpulp.backend import Array, Arrays, Backend, Namespace
from gpulp.kernels.lomb import periodogram
from gpulp.labels import Label

MEASURES = {"benioff": 0.75, "count": 0.0, "moment": 1.5}
"""An event of magnitude M adds 10^(this × M) to the cumulative curve."""

OSCILLATIONS = {
    "subtracted": "the curve less the log-periodic fit's power law",
    "detrended": "the curve over that power law",
    "residual": "the curve less the best pure power law",
}
FITTED = {"power": ("tc", "m", "A", "B", "sse", "status"), "lppl": tuple(LABELS)}


def cumulative(xp: Namespace, magnitude: Array, measure: str) -> Array:
    """The running total of each row, which ends at 1."""
    exponent = MEASURES[measure] * math.log(10)
    total = xp.cumsum(
        xp.exp(exponent * magnitude) if exponent else xp.ones(magnitude.shape), axis=1
    )
    return total / total[:, -1:]


@dataclass(frozen=True, kw_only=True)
class Method:
    """`lead` bounds the failure time after a row's last event; no row lasts over `duration`."""

    measure: str
    lead: tuple[float, float]
    duration: float
    search: Search
    unit: str = "1"

    @property
    def omega(self) -> np.ndarray:
        """The frequencies of the spectra, which reach past those of the fit."""
        low, high = self.search.omega
        return np.linspace(low / 2, 4 * high / 3, 12 * self.search.frequencies)

    def analyse(self, batch: Arrays, backend: Backend) -> Arrays:
        """Every output, for observed or synthetic rows of `t` and `magnitude`."""
        xp, t = backend.xp, batch["t"]
        y, lead = cumulative(xp, batch["magnitude"], self.measure), backend.asarray(self.lead)
        power, waves = fit(backend, t, y, xp.tile(lead, (len(t), 1)), self.search, (False, True))
        out = {f"power_{name}": value for name, value in power.items()}
        out |= {f"lppl_{name}": value for name, value in waves.items()}
        out["gain"] = power["sse"] / xp.maximum(waves["sse"], 1e-30)

        def parts(found: Arrays) -> tuple[Array, Array, Array]:
            tc, m, a, b = (found[name][:, None] for name in ("tc", "m", "A", "B"))
            return xp.log(tc - t), y - a, b * (tc - t) ** m

        (x, rest, law), (plain_x, plain_rest, plain_law) = parts(waves), parts(power)
        series = (x, rest - law), (x, rest / law), (plain_x, plain_rest - plain_law)
        span = 1.001 * math.log1p(self.duration / self.lead[0])
        for name, (place, values) in zip(OSCILLATIONS, series, strict=True):
            out[f"{name}_power"] = spectrum = periodogram(backend, place, values, self.omega, span)
            where, height = top_peaks(backend, spectrum, self.omega)
            out[f"{name}_peak_omega"], out[f"{name}_peak_height"] = where[:, 0], height[:, 0]
        gaps = xp.diff(t, axis=1)
        contrast = xp.diff(gaps, axis=1) / xp.maximum(gaps[:, 1:] + gaps[:, :-1], 1e-300)
        return out | {"clustering": 3 * (contrast**2).mean(axis=1)}

    @property
    def labels(self) -> dict[str, Label]:
        """The outputs of `analyse`."""
        own = {"tc": Label("fitted failure time", self.unit)}
        own["status"] = Label("0 converged, 1 on a bound, 2 failed")
        labels = {"gain": Label("squared error without the waves over that with them")}
        for model, names in FITTED.items():
            labels |= {f"{model}_{name}": (LABELS | own)[name] for name in names}
        for name in OSCILLATIONS:
            labels[f"{name}_power"] = Label("Lomb power", dims=("omega",))
            labels[f"{name}_peak_omega"] = Label("ω of the highest Lomb peak")
            labels[f"{name}_peak_height"] = Label("height of the highest Lomb peak")
        return labels | {"clustering": Label("local variation of the intervals; 1 if independent")}
