"""What a referee would ask of a verdict on Båth's law."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr
from scipy import optimize, special

from gpulp.analysis.rounding import SLACK
from gpulp.analysis.significance import LEVEL, monte_carlo_p
from gpulp.catalog.clock import elapsed_days
from gpulp.ensemble import Check
from gpulp.models.detection.model import Completeness
from gpulp.models.regional.fit import RegionalFit
from gpulp.studies.bath.hazard import DEPTH, WITHIN, Trials
from gpulp.studies.checks import agreement, middle, network_change, when

# The verdict takes the larger of two scores, on either side.
_CRITICAL_SCORE = -special.ndtri(LEVEL / 2 / len(WITHIN))
# A burst is the main shocks of this many days, or of a twentieth of a short catalogue.
_BURST_DAYS = 100
# The null's number of events, and the background of each half, may be off by this factor.
_TOLERATED = 1.5


@dataclass(frozen=True)
class Chances:
    """The observed trials at one δ whose end was in doubt: (trials,) each, as in `Trials`."""

    within: float
    mainshock: np.ndarray
    event: np.ndarray
    hit: np.ndarray
    chance: np.ndarray

    @classmethod
    def of(cls, trials: Trials, index: int) -> "Chances":
        """For δ = `WITHIN[index]`."""
        hit, chance = trials.hit[index], trials.chance[index]
        every = cls(WITHIN[index], trials.mainshock, trials.event, hit, chance)
        return every.where((chance > 0) & (chance < 1 - 1e-9))

    def where(self, chosen: np.ndarray) -> Self:
        """Those that a mask chooses."""
        arrays = ("mainshock", "event", "hit", "chance")
        return replace(self, **{name: getattr(self, name)[chosen] for name in arrays})

    @property
    def variance(self) -> np.ndarray:
        """Of each trial's hit, which is its weight in the score."""
        return self.chance * (1 - self.chance)

    def deviation(self, truth: float = 1.0) -> float:
        """Of the number of hits, if each is `truth` times as likely as chance; over 1, a bound."""
        return math.sqrt(truth * self.chance @ (1 - min(truth, 1) * self.chance))

    def ratio(self, truth: float = 1.0) -> tuple[float, float]:
        """The hits over those by chance, and its standard error if the true ratio is `truth`."""
        expected = self.chance.sum()
        if expected == 0:
            return math.nan, math.nan
        return self.hit.sum() / expected, self.deviation(truth) / expected

    def allowed_ratios(self, null_score: np.ndarray) -> tuple[float, float]:
        """The true ratios from which the observed one is no further than the test allows."""
        ratio = self.ratio()[0]
        # A score beyond these is significant.
        rank = max(math.floor(LEVEL / 2 * (null_score.size + 1) + 1e-9), 1)
        lowest, highest = np.sort(null_score)[[rank - 1, -rank]]
        if not np.isfinite([ratio, lowest, highest]).all():
            return math.nan, math.nan

        def beyond(truth: float, score: float) -> float:
            return ratio - truth - score * self.ratio(truth)[1]

        high_score, low_score = max(highest, _CRITICAL_SCORE), min(lowest, -_CRITICAL_SCORE)
        least = optimize.brentq(beyond, 0, ratio, args=high_score) if ratio > 0 else 0.0
        most = optimize.brentq(beyond, max(ratio, 1e-9), 1e20, args=low_score, maxiter=500)
        return least, most


def power(trials: Trials) -> Check:
    """Whether a catalogue with no close aftershock at all would have been significant."""
    each = [Chances.of(trials, index) for index in range(len(WITHIN))]
    best = max(each, key=lambda one: one.chance.sum() / max(one.deviation(), 1e-9))
    expected = best.chance.sum()
    shortfall = expected / max(best.deviation(), 1e-9)
    passed = shortfall > _CRITICAL_SCORE
    finding = f"Their absence would be {shortfall:.1f} standard deviations under chance."
    if not passed:
        finding = (
            f"Chance gives only {expected:.1f} close aftershocks, so not even their absence would "
            "be significant. Lower --mainshock-magnitude, or take a longer catalogue."
        )
    return Check(
        name="power",
        question="Are there enough aftershocks to show a lack of large ones?",
        passed=passed,
        finding=finding,
        failure="no power",
    )


def checks_of_finding(
    result: xr.Dataset, chances: Chances, completeness: Completeness
) -> Iterator[Check]:
    """Whether an excess or a lack of close aftershocks holds throughout."""
    yield large_score(float(result["hazard_score"]))
    if chances.hit.size == 0:
        return
    days = elapsed_days(result)
    yield one_burst(result, chances)

    magnitude = result["magnitude"].values[chances.mainshock]
    size = middle(magnitude, chances.variance)
    parts = f"for main shocks up to M {size:.3g}", "for larger ones"
    question = "Do small and large main shocks agree?"
    yield _halves("magnitudes", question, chances, magnitude <= size, parts)

    last = int(middle(chances.mainshock, chances.variance))
    parts = f"up to the main shock {when(result, last)}", "after it"
    question = "Do the earlier and the later sequences agree?"
    yield _halves("periods", question, chances, chances.mainshock <= last, parts)

    # Small aftershocks that were missed unnoticed make close ones too frequent, but only at first.
    delay = days[chances.event] - days[chances.mainshock]
    soon = middle(delay, chances.variance)
    parts = f"in a sequence's first {soon:.2g} days, when a network misses most,", "later"
    yield _halves("delays", "Do early and late aftershocks agree?", chances, delay <= soon, parts)

    lowest = result.attrs["parameters"]["mainshock_magnitude"] - DEPTH
    floor = max(lowest, completeness.network.max())
    is_complete = result["completeness"].values <= floor + SLACK
    is_above = result["magnitude"].values >= floor - SLACK
    yield network_change(result.isel(event=is_complete & is_above))


def large_score(score: float) -> Check:
    """Whether a score that stands out among the null's is also large for a normal one.

    If not, the null's own scores are off, as when its catalogues have hardly a trial.
    """
    passed = abs(score) > -special.ndtri(LEVEL)
    finding = f"It is {abs(score):.1f} standard deviations from chance."
    if not passed:
        finding = (
            f"The count is only {abs(score):.1f} standard deviations from chance, and stands out "
            "because the null's sequences are unlike the observed ones."
        )
    question = "Is the count unusual by itself, as well as among the null's?"
    return Check(name="score", question=question, passed=passed, finding=finding)


def _halves(
    name: str, question: str, chances: Chances, is_first: np.ndarray, parts: tuple[str, str]
) -> Check:
    truth = max(chances.ratio()[0], 1)
    ratios = [chances.where(chosen).ratio(truth) for chosen in (is_first, ~is_first)]
    quantity = "The number of close aftershocks, over that by chance,"
    return agreement(name, question, quantity=quantity, parts=dict(zip(parts, ratios, strict=True)))


def one_burst(result: xr.Dataset, chances: Chances) -> Check:
    """Whether over half of the excess or the lack remains without the burst that gives most."""
    days = elapsed_days(result)
    span = min(_BURST_DAYS, days[-1] / 20)
    excess = chances.hit - chances.chance
    running = np.append(0, np.cumsum(excess * np.sign(excess.sum())))
    start = days[chances.mainshock]
    begins = np.searchsorted(start, start)
    ends = np.searchsorted(start, start + span, side="right")
    held = running[ends] - running[begins]
    first = int(held.argmax())
    share = held[first] / max(running[-1], 1e-9)
    passed = share <= 0.5
    what = "excess" if excess.sum() > 0 else "lack"
    burst = f"the {span:.3g} days that begin {when(result, chances.mainshock[first])}"
    finding = f"At most {share:.0%} of the {what} comes from any {span:.3g} days."
    if not passed:
        finding = (
            f"The {what} of close aftershocks rests on one burst: "
            f"{f'{share:.0%}' if share < 1 else 'all'} of it comes from the main shocks of {burst}."
        )
    question = "Does the finding remain without the strongest burst?"
    return Check(name="one_burst", question=question, passed=passed, finding=finding)


def null_fit(result: xr.Dataset, fit: RegionalFit | None) -> Check:
    """Whether the null is like the catalogue in its size, and in its steady background."""
    n_events, typical = result.sizes["event"], float(result["null_events"].median())
    size = f"The null's catalogues hold about {typical:,.0f} events, against {n_events:,}"
    faults = []
    # One great sequence can double a catalogue, so the null's own range counts too.
    is_unusual = monte_carlo_p(result["null_events"], n_events, tail="both") <= LEVEL
    if is_unusual and not 1 / _TOLERATED < typical / n_events < _TOLERATED:
        faults.append(f"{size}: it fits badly.")
    if fit and not fit.converged:
        faults.append("The ETAS fit did not converge.")
    if fit:
        faults += _unsteady_background(result, fit)
    return Check(
        name="null_fit",
        question="Does the null fit in other respects?",
        passed=not faults,
        finding=" ".join(faults) or f"{size}.",
    )


def _unsteady_background(result: xr.Dataset, fit: RegionalFit) -> Iterator[str]:
    days = elapsed_days(result)
    early, late = np.histogram(days, 2, weights=fit.independent)[0]
    moments = np.linspace(0, days[-1], 1000)
    network = fit.events.completeness.of_catalog(moments, np.full(moments.size, -np.inf))
    seen_early, seen_late = (
        fit.events.magnitudes.share_recorded(network).reshape(2, -1).mean(axis=1)
    )
    ratio = late / seen_late / (early / seen_early)
    if abs(math.log(ratio)) > math.log(_TOLERATED) + 3 * math.sqrt(1 / early + 1 / late):
        yield (
            f"Allowing for missed events, the second half has {ratio:.2g} times the background of "
            "the first, and the null is steady. Select a uniform period with --after or --before."
        )
