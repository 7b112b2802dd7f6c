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
class Statistics:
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

    def __call__(self, backend: Backend, t: Array, magnitude: Array) -> Arrays:
        """Every output, for observed or synthetic rows."""
        xp = backend.xp
        y = cumulative(xp, magnitude, self.measure)
        lead = xp.tile(backend.asarray(self.lead), (len(t), 1))
        power, waves = fit(backend, t, y, lead, self.search, (False, True))
        out = {f"power_{name}": value for name, value in power.items()}
        out |= {f"lppl_{name}": value for name, value in waves.items()}
        out["gain"] = power["sse"] / xp.maximum(waves["sse"], 1e-30)

        span = 1.001 * math.log1p(self.duration / self.lead[0])
        for name, found in zip(OSCILLATIONS, (waves, waves, power), strict=True):
            tc, m, a, b = (found[parameter][:, None] for parameter in ("tc", "m", "A", "B"))
            power_law = b * (tc - t) ** m
            oscillation = (y - a) / power_law if name == "detrended" else y - a - power_law
            spectrum = periodogram(backend, xp.log(tc - t), oscillation, self.omega, span)
            omega, height = top_peaks(backend, spectrum, self.omega)
            out[f"{name}_power"] = spectrum
            out |= {f"{name}_peak_omega": omega[:, 0], f"{name}_peak_height": height[:, 0]}

        gaps = xp.diff(t, axis=1)
        contrast = xp.diff(gaps, axis=1) / xp.maximum(gaps[:, 1:] + gaps[:, :-1], 1e-300)
        return out | {"clustering": 3 * (contrast**2).mean(axis=1)}

    @property
    def labels(self) -> dict[str, Label]:
        """The outputs."""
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
