"""The hazard test: do aftershocks come as near to their main shock in size as chance has it?

In ETAS each magnitude is independent of the past. Walk through a main shock's window in order of
time, up to and with the first event within δ units of it. Each event j had a chance q_j of being
that one, so

    z = (hits − Σ q_j) / √(Σ q_j (1 − q_j))

is about standard normal, however many aftershocks each main shock has. Only the events above a
floor take part, and q_j = S(M − δ) / S(floor_j). The floor lies above the completeness, and not so
far under the main shock that the law of small magnitudes would matter. S is the catalogue's own
share of events from a magnitude up, so the test assumes no b-value.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gpulp.backend import Array, Arrays, Backend, Namespace
from gpulp.models.detection.model import Completeness
from gpulp.studies.bath.sums import running_total, sums_by_row

WITHIN = (0.6, 1.2)
"""The values of δ: half of Båth's gap, and all of it."""
DEPTH = 2.2
"""The floor is at most this far under the main shock."""
MARGIN = 0.2
"""Wherever events are missed, the floor is at least this far above the completeness."""
# Magnitudes are counted in steps of this size from the smallest.
_STEP, _STEPS = 0.01, 1500


class Followers(NamedTuple):
    """Each event in each main shock's window: (pairs,) indices, by main shock and then by time."""

    mainshock: Array
    event: Array


class Trials(NamedTuple):
    """The followers above their floor, in the same order.

    Attributes
    ----------
    mainshock, event : (trials,)
    hit, chance : (δ, trials)
        Whether the event came within δ, and q. Both are 0 after a main shock's first hit.
    """

    mainshock: Array
    event: Array
    hit: Array
    chance: Array


@dataclass(frozen=True)
class Hazard:
    """The test for catalogues of this `completeness`, whose magnitudes begin at `smallest`."""

    completeness: Completeness
    smallest: float

    def trials(
        self,
        backend: Backend,
        rows: int,
        row: Array,
        days: Array,
        magnitude: Array,
        followers: Followers,
    ) -> Trials:
        """For `rows` catalogues that lie end to end; `row` (events,) tells them apart."""
        xp = backend.xp
        level = self.completeness.at(backend, row, days, magnitude)
        size = self._steps(xp, magnitude)
        complete_from = self._steps(xp, xp.where(level > self.smallest, level + MARGIN, level))
        log_survival = _log_survival(xp, rows, row, size, complete_from)

        mainshock, event = followers
        floor = xp.maximum(complete_from[event], size[mainshock] - round(DEPTH / _STEP))
        trial = xp.flatnonzero(size[event] >= floor)
        mainshock, event, floor = mainshock[trial], event[trial], floor[trial]
        within = backend.asarray([round(value / _STEP) for value in WITHIN])
        target = xp.maximum(size[mainshock] - within[:, None], floor)
        chance = xp.exp(log_survival[row[event], target] - log_survival[row[event], floor])
        hit = size[event] >= target

        hits_before = xp.cumsum(hit, axis=1) - hit
        walking = hits_before == hits_before[:, xp.searchsorted(mainshock, mainshock)]
        return Trials(mainshock, event, hit * 1.0 * walking, chance * walking)

    def _steps(self, xp: Namespace, magnitude: Array) -> Array:
        steps = xp.floor((magnitude - self.smallest) / _STEP + 0.5)
        return xp.clip(steps, 0, _STEPS - 1).astype(np.int64)


def hazard_scores(xp: Namespace, trials: Trials, row: Array, rows: int) -> Arrays:
    """The test's outputs; `row` (events,) gives each event's catalogue."""
    terms = xp.stack([trials.hit, trials.chance, trials.chance * (1 - trials.chance)])
    hits, expected, variance = sums_by_row(xp, terms, row[trials.event], rows)
    scores = (hits - expected) / xp.sqrt(xp.maximum(variance, 1e-9))
    return {
        "hazard_score": scores[xp.abs(scores).argmax(axis=0), xp.arange(rows)],
        "close_aftershocks": hits.T,
        "close_aftershocks_expected": expected.T,
        "close_aftershocks_score": scores.T,
    }


def _log_survival(xp: Namespace, rows: int, row: Array, size: Array, complete_from: Array) -> Array:
    """(rows, steps) ln S, by the product-limit estimate for truncated data (Lynden-Bell, 1971).

    Of the events that could have been recorded at a step and are at least that large, some are no
    larger. The rest give the chance of going beyond the step.
    """
    cells = rows * _STEPS
    usable = size >= complete_from

    def histogram(steps: Array) -> Array:
        # The further cell takes the unusable events, and spares CuPy an empty array.
        cell = xp.concatenate([xp.where(usable, row * _STEPS + steps, cells), xp.full(1, cells)])
        return xp.bincount(cell)[:cells].reshape(rows, _STEPS)

    ending = histogram(size)
    at_risk = xp.cumsum(histogram(complete_from) - ending, axis=1) + ending
    # Half an event more keeps S above zero where the events at risk run out.
    return running_total(xp, xp.log(1 - ending / (at_risk + 0.5)))[:, :-1]
