"""The test of one sequence: fit the null, then treat observed and synthetic rows alike."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpulp.analysis.newton import FAILED
from gpulp.analysis.periodogram.peaks import top_peaks
from gpulp.backend import Array, Arrays, Backend
from gpulp.errors import require
from gpulp.kernels.likelihood import Sequences
from gpulp.kernels.magnitudes import Magnitudes
from gpulp.labels import Label
from gpulp.models.etas import fit as rate_model
from gpulp.models.etas.fit import LN10, Fit, Model
from gpulp.models.etas.labelled import (
    ETAS_COLUMNS,
    LOG_LIKELIHOOD,
    OMORI_COLUMNS,
    PARAMETERS,
    named,
)
from gpulp.models.etas.model import Etas
from gpulp.models.etas.score import Score, frequency_grid, misfit, score
from gpulp.simulate.decay import Omori
from gpulp.studies.aftershocks.nulls import LEAST_EVENTS, EtasNull, OmoriNull
from gpulp.studies.aftershocks.paper import Analyses, PaperAnalysis, log_span

MODEL = Model()
COLUMNS = {"omori": OMORI_COLUMNS, "etas": ETAS_COLUMNS}
# A stored 2.3 must pass a cutoff of 2.3, however either was rounded.
_SLACK = 1e-6
# The observed sequence is fitted from each of these; a realization starts from that fit.
_STARTS = {
    "omori": [[0.05, 1, 0, 0, c, p] for c, p in itertools.product((1e-3, 0.1, 3), (0.8, 1.4))],
    "etas": [
        [0.05, 1 - share, share, LN10 * alpha, c, 1.1]
        for share, alpha, c in itertools.product((0.1, 0.7), (0.2, 0.9, 1.8), (1e-3, 0.05))
    ],
}


@dataclass(frozen=True, kw_only=True)
class Method:
    """All that is settled before the first realization.

    `cutoffs` ascend from the sequence's smallest magnitude, and `guesses` holds the observed fit
    of each model at each of them.
    """

    observed: dict[str, np.ndarray]
    null: str
    start: float
    end: float
    cutoffs: Sequence[float]
    omega: np.ndarray
    paper: PaperAnalysis
    guesses: dict[tuple[str, int], np.ndarray]

    def above(self, backend: Backend, batch: Arrays, level: int) -> Sequences:
        """The rows of a batch from one cutoff up."""
        xp, days, magnitude = backend.xp, batch["days"], batch["magnitude"] - self.cutoffs[level]
        if level:
            days = xp.where(magnitude >= -_SLACK, days, np.nan)
            order = xp.argsort(days, axis=1)[:, : max(int((days > 0).sum(axis=1).max()), 1)]
            days, magnitude = (xp.take_along_axis(values, order, 1) for values in (days, magnitude))
        return rate_model.sequences(backend, days, magnitude, self.start, self.end, self.end)

    def fit(
        self, backend: Backend, data: Sequences, model: str, level: int
    ) -> tuple[Sequences, Fit]:
        """Fit Omori's law or ETAS; also returns the rows as that model sees them."""
        data = data if model == "etas" else replace(data, magnitude=None)
        guess = self.guesses.get((model, level), np.array(_STARTS[model]))
        return data, rate_model.fit(backend, data, MODEL, guess)

    def tested(self, backend: Backend, batch: Arrays, level: int) -> tuple[Sequences, Fit, Score]:
        """Refit the null at one cutoff, and take the score test."""
        data, found = self.fit(backend, self.above(backend, batch, level), self.null, level)
        result = score(backend, data, found, self.omega)
        statistic = backend.xp.where((found.status == FAILED)[:, None], np.nan, result.statistic)
        if level:
            # A cutoff that leaves too few events is not tried, here as in the observed sequence.
            enough = (data.count - data.first >= LEAST_EVENTS)[:, None]
            statistic = backend.xp.where(enough, statistic, 0.0)
        return data, found, replace(result, statistic=statistic)

    def statistic(self, backend: Backend, batch: Arrays) -> Array:
        """The largest score over frequencies and cutoffs, alone."""
        spectra = [self.tested(backend, batch, k)[2].statistic for k in range(len(self.cutoffs))]
        return top_peaks(backend, backend.xp.stack(spectra).max(axis=0), self.omega)[1][:, 0]

    def analyse(self, batch: Arrays, backend: Backend) -> Arrays:
        """Every output, for observed or synthetic rows."""
        levels = [self._at_cutoff(backend, batch, level) for level in range(len(self.cutoffs))]
        out = levels[0] | {"redrawn": batch["redrawn"]}
        if len(levels) > 1:
            for name in _BY_CUTOFF:
                out[f"cutoff_{name}"] = backend.xp.stack([level[name] for level in levels], axis=1)
            spectrum = backend.xp.stack([level["score_spectrum"] for level in levels]).max(axis=0)
            out |= self._peak(backend, spectrum)
        return out

    def _at_cutoff(self, backend: Backend, batch: Arrays, level: int) -> Arrays:
        data, found, result = self.tested(backend, batch, level)
        fits = {self.null: found}
        if self.null == "etas":
            fits["omori"] = self.fit(backend, data, "omori", level)[1]
        paper = (
            self.paper
            if level == 0
            else replace(self.paper, options=Analyses(trend=self.paper.options.trend))
        )
        out = self._peak(backend, result.statistic) | paper(backend, data, fits["omori"])
        out["events"] = data.count - data.first
        out["trend_misfit"], out["gap_misfit"] = misfit(backend.xp, data, found, result.transformed)
        for model, fit in fits.items():
            values = named(backend.xp, fit, fit.parameters, COLUMNS[model])
            values["log_likelihood"] = fit.log_likelihood
            out |= {f"{model}_{name}": value for name, value in values.items()}
        return out

    def _peak(self, backend: Backend, spectrum: Array) -> Arrays:
        where, height = top_peaks(backend, spectrum, self.omega)
        return {"score_spectrum": spectrum, "score": height[:, 0], "score_omega": where[:, 0]}

    @property
    def models(self) -> list[str]:
        """The models that are fitted to every row."""
        return list(dict.fromkeys(["omori", self.null]))

    @property
    def labels(self) -> dict[str, Label]:
        """The outputs of `analyse`."""
        labels = _LABELS | self.paper.labels
        for model in self.models:
            parameters = {name: PARAMETERS[name] for name in COLUMNS[model]}
            parameters["log_likelihood"] = LOG_LIKELIHOOD
            labels |= {f"{model}_{name}": label for name, label in parameters.items()}
        for name in _BY_CUTOFF if len(self.cutoffs) > 1 else ():
            labels[f"cutoff_{name}"] = replace(labels[name], dims=("cutoff",))
        return labels

    @property
    def kept(self) -> list[str]:
        """The outputs with dimensions that are stored for every realization."""
        return [n for n, label in self.labels.items() if label.dims in (("cutoff",), ("peak",))]

    def row_bytes(self, backend: Backend) -> int:
        """Working memory for one realization."""
        events, cells = self.observed["days"].size, self.omega[-1] * self.paper.span
        each = (250 if backend.name == "numba" else 1000) * (1.5 if self.null == "etas" else 0.6)
        return int(each * (events + cells))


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


def prepare(
    backend: Backend,
    days: np.ndarray,
    magnitude: np.ndarray,
    *,
    null: str,
    start: float,
    end: float,
    cutoffs: Sequence[float],
    omega: tuple[float, float],
    analyses: Analyses,
) -> tuple[Method, OmoriNull | EtasNull]:
    """Fit the aftershocks, which ascend from day 0 to `end`; return the test and its null."""
    inside, span = days >= start, log_span(start, end)
    method = Method(
        observed={
            "days": days[None],
            "magnitude": magnitude[None],
            "redrawn": np.zeros(1, np.int32),
        },
        null=null,
        start=start,
        end=end,
        cutoffs=cutoffs,
        omega=frequency_grid(*omega, span),
        paper=PaperAnalysis(analyses, span, int(inside.sum())),
        guesses={},
    )
    batch, fits = on_device(backend, method), {}
    for model, level in itertools.product(method.models, range(len(cutoffs))):
        fits[model, level] = method.fit(backend, method.above(backend, batch, level), model, level)[
            1
        ]
        require(
            fits[model, level].status[0] != FAILED,
            f"The {model} fit to the events of M ≥ {cutoffs[level]:g} did not converge. Try "
            "another window or cutoff.",
        )
    method = replace(method, guesses={key: fit.as_guess(backend) for key, fit in fits.items()})

    mu, k0, k, a, c, p = map(float, backend.to_host(fits[null, 0].parameters)[0])
    if null == "omori":
        steady = min(mu * (end - start) / inside.sum(), 1.0)
        return method, OmoriNull(
            Omori(c=c, p=p, start=start, end=end, steady=steady), magnitude[inside]
        )
    law = Etas(
        K=k,
        alpha=a / LN10,
        c=c,
        p=p,
        magnitudes=Magnitudes(min_magnitude=cutoffs[0], sample=magnitude[inside]),
    )
    history = [days[~inside], magnitude[~inside], law.productivity(magnitude[~inside])]
    known = np.column_stack([[0.0, np.nan, k0], history])
    return method, EtasNull(law, known, mu, start, end, int(inside.sum()))


def on_device(backend: Backend, method: Method) -> Arrays:
    """The observed sequence as a batch of one."""
    return {name: backend.asarray(values) for name, values in method.observed.items()}
