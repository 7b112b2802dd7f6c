"""What is measured on each sequence, observed or synthetic: refit the rate, then take the score."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from gpulp.analysis.newton import FAILED
from gpulp.analysis.periodogram.peaks import top_peaks
from gpulp.backend import Array, Arrays, Backend
from gpulp.catalog.magnitudes import SLACK
from gpulp.kernels.likelihood import Sequences
from gpulp.labels import Label
from gpulp.models.catalogs import Catalogs
from gpulp.models.etas import fit as etas
from gpulp.models.etas.fit import Fit, Guess
from gpulp.models.etas.likelihood import sequences
from gpulp.models.etas.model import LN10
from gpulp.models.etas.score import Score, misfit, score
from gpulp.models.nulls.sequence import MIN_EVENTS
from gpulp.studies.aftershocks.paper import Analyses, PaperAnalysis

# The observed sequence is fitted from each of these; a realization starts from that fit.
_GUESSES = {
    "omori": [Guess(0.05, 1, 0, 0, c, p) for c, p in itertools.product((1e-3, 0.1, 3), (0.8, 1.4))],
    "etas": [
        Guess(0.05, 1 - share, share, LN10 * alpha, c, 1.1)
        for share, alpha, c in itertools.product((0.1, 0.7), (0.2, 0.9, 1.8), (1e-3, 0.05))
    ],
}
_PARAMETERS = {"omori": ("background", "K", "c", "p"), "etas": tuple(etas.LABELS)}
_LABELS = {
    "score": Label("largest score statistic"),
    "score_omega": Label("ω of the largest score statistic"),
    "score_spectrum": Label("score statistic", dims=("omega",)),
    "events": Label("events in the window"),
    "redrawn": Label("attempts set aside as runaway or too small"),
    "trend_misfit": Label("√N × distance of the transformed times from uniform"),
    "gap_misfit": Label("√N × distance of their gaps from exponential"),
}
_BY_CUTOFF = ("events", "score", "score_omega", "lomb_peak_omega", "lomb_peak_height")


@dataclass(frozen=True, kw_only=True)
class Statistics:
    """All that is settled before the first realization.

    Attributes
    ----------
    rate : {"etas", "omori"}
        The model whose modulation is tested.
    cutoffs : sequence of float
        Ascending from the sequence's smallest magnitude.
    guesses : dict
        The observed fit, by model and cutoff.
    """

    rate: str
    start: float
    end: float
    cutoffs: Sequence[float]
    omega: np.ndarray
    paper: PaperAnalysis
    guesses: Mapping[tuple[str, float], Guess] = field(default_factory=dict)

    def __call__(self, backend: Backend, catalogs: Catalogs) -> Arrays:
        """Every output of `labels`."""
        xp = backend.xp
        by_cutoff = [self._at_cutoff(backend, catalogs, cutoff) for cutoff in self.cutoffs]
        never = xp.zeros(len(catalogs.days), dtype=np.int32)
        out = by_cutoff[0] | {"redrawn": never if catalogs.redrawn is None else catalogs.redrawn}
        if len(by_cutoff) > 1:
            for name in _BY_CUTOFF:
                out[f"cutoff_{name}"] = xp.stack([one[name] for one in by_cutoff], axis=1)
            spectrum = xp.stack([one["score_spectrum"] for one in by_cutoff]).max(axis=0)
            out |= self._peak(backend, spectrum)
        return out

    def verdict_statistic(self, backend: Backend, catalogs: Catalogs) -> Array:
        """The largest score over frequencies and cutoffs, alone."""
        spectra = [self.tested(backend, catalogs, cutoff)[2].statistic for cutoff in self.cutoffs]
        return self._peak(backend, backend.xp.stack(spectra).max(axis=0))["score"]

    def tested(
        self, backend: Backend, catalogs: Catalogs, cutoff: float
    ) -> tuple[Sequences, Fit, Score]:
        """Fit the rate at one cutoff, and take the score test."""
        xp = backend.xp
        data, fit = self.fit(backend, self.above(backend, catalogs, cutoff), self.rate, cutoff)
        test = score(backend, data, fit, self.omega)
        statistic = xp.where((fit.status == FAILED)[:, None], np.nan, test.statistic)
        if cutoff > self.cutoffs[0]:
            # A cutoff that leaves too few events is not tried, here as in the observed sequence.
            statistic = xp.where((data.count - data.first >= MIN_EVENTS)[:, None], statistic, 0.0)
        return data, fit, replace(test, statistic=statistic)

    def above(self, backend: Backend, catalogs: Catalogs, cutoff: float) -> Sequences:
        """The events from one cutoff up."""
        xp = backend.xp
        days = catalogs.days
        magnitude = catalogs.magnitude - cutoff
        if cutoff > self.cutoffs[0]:
            days = xp.where(magnitude >= -SLACK, days, np.nan)
            order = xp.argsort(days, axis=1)[:, : max(int((days > 0).sum(axis=1).max()), 1)]
            days, magnitude = (xp.take_along_axis(values, order, 1) for values in (days, magnitude))
        return sequences(backend, days, magnitude, self.start, self.end, span=self.end)

    def fit(
        self, backend: Backend, data: Sequences, model: str, cutoff: float
    ) -> tuple[Sequences, Fit]:
        """Fit Omori's law or ETAS; also returns the rows as that model sees them."""
        data = data if model == "etas" else replace(data, magnitude=None)
        guesses = [self.guesses[model, cutoff]] if self.guesses else _GUESSES[model]
        return data, etas.fit(backend, data, etas.Terms(), guesses)

    def _at_cutoff(self, backend: Backend, catalogs: Catalogs, cutoff: float) -> Arrays:
        data, fit, test = self.tested(backend, catalogs, cutoff)
        fits = {self.rate: fit}
        if "omori" not in fits:
            fits["omori"] = self.fit(backend, data, "omori", cutoff)[1]
        paper = self.paper
        if cutoff > self.cutoffs[0]:
            paper = replace(paper, options=Analyses(trend=paper.options.trend))
        out = self._peak(backend, test.statistic) | paper(backend, data, fits["omori"])
        out["events"] = data.count - data.first
        out["trend_misfit"], out["gap_misfit"] = misfit(backend.xp, data, fit, test.transformed)
        for model, found in fits.items():
            values = found.named(backend.xp) | {"log_likelihood": found.log_likelihood}
            out |= {f"{model}_{name}": value for name, value in values.items()}
        return out

    def _peak(self, backend: Backend, spectrum: Array) -> Arrays:
        omega, height = top_peaks(backend, spectrum, self.omega)
        return {"score_spectrum": spectrum, "score": height[:, 0], "score_omega": omega[:, 0]}

    @property
    def models(self) -> list[str]:
        """The models that are fitted to every row."""
        return list(dict.fromkeys(["omori", self.rate]))

    @property
    def labels(self) -> dict[str, Label]:
        """The outputs."""
        labels = _LABELS | self.paper.labels
        for model in self.models:
            labels |= {f"{model}_{name}": etas.LABELS[name] for name in _PARAMETERS[model]}
            labels[f"{model}_log_likelihood"] = Label("log-likelihood")
        if len(self.cutoffs) > 1:
            labels |= {f"cutoff_{n}": replace(labels[n], dims=("cutoff",)) for n in _BY_CUTOFF}
        return labels

    def row_bytes(self, backend: Backend, n_events: int) -> int:
        """Working memory for one realization."""
        cells = self.omega[-1] * math.log(self.end / self.start)
        each = (250 if backend.name == "numba" else 1000) * (1.5 if self.rate == "etas" else 0.6)
        return int(each * (n_events + cells))
