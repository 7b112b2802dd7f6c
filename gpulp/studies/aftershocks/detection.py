"""The detection limit: how strong a modulation the sequence would have revealed."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from gpulp.analysis.significance import LEVEL
from gpulp.backend import Array, Arrays, Backend
from gpulp.kernels.philox import Streams
from gpulp.studies.aftershocks.method import Method

POWER = 0.9
_TRIALS = 512


@dataclass(frozen=True)
class Detection:
    """Planted amplitudes, whether each was found, and the amplitude found nine times in ten."""

    amplitude: np.ndarray
    detected: np.ndarray
    limit: float


def critical_score(null_scores: np.ndarray) -> float:
    """The score above which the test rejects; infinite with too few realizations."""
    allowed = math.floor(LEVEL * (null_scores.size + 1) + 1e-9) - 1
    if allowed < 0:
        return math.inf
    scores = np.nan_to_num(null_scores, nan=np.inf, posinf=np.inf)
    return float(np.partition(scores, -1 - allowed)[-1 - allowed])


def detection_limit(
    backend: Backend,
    method: Method,
    simulate: Callable[[Streams, Array], Arrays],
    null_scores: np.ndarray,
    seed: int,
) -> Detection:
    """Plant modulations in the fitted null, at random phases and frequencies, and test each.

    A quarter of the trials find the neighbourhood of the limit, and the rest sample it. The limit
    is NaN if even an amplitude of 1 is not enough.
    """
    threshold, trials = critical_score(null_scores), min(_TRIALS, max(null_scores.size, 64))
    amplitude, detected = np.empty(0), np.empty(0, dtype=bool)
    if math.isinf(threshold):
        return Detection(amplitude, detected, math.nan)
    low, high = method.omega[[0, -1]]
    # The limit if nothing had been fitted, when the root of the score is about a √(N / 2).
    limit = (math.sqrt(threshold) + special.ndtri(POWER)) * math.sqrt(2 / method.paper.events)
    for stage, count, reach in (("rough", trials // 4, 2.2), ("fine", trials - trials // 4, 1.35)):
        planted = np.geomspace(min(limit, 1) / reach, min(limit * reach, 1), count)

        def work(rows: slice, stage: str = stage, planted: np.ndarray = planted) -> Arrays:
            random = Streams.of(backend, seed, rows).branch(f"detection, {stage}")
            u = random.uniform("modulation", 2)
            wave = [
                backend.asarray(planted[rows]),
                low + (high - low) * u[:, 0],
                2 * np.pi * u[:, 1],
            ]
            return {
                "score": method.statistic(backend, simulate(random, backend.xp.stack(wave, axis=1)))
            }

        scores = backend.batched(work, count, method.row_bytes(backend))["score"]
        amplitude, detected = np.append(amplitude, planted), np.append(detected, scores > threshold)
        limit = _crossing(amplitude, detected)
    return Detection(amplitude, detected, limit if limit <= 1 else math.nan)


def _crossing(amplitude: np.ndarray, detected: np.ndarray) -> float:
    """Where a logistic curve in ln(amplitude), fitted to the trials, reaches `POWER`."""
    x, sign = np.log(amplitude), np.where(detected, 1, -1)

    def loss(theta: np.ndarray) -> float:
        odds = special.logit(POWER) + theta[1] * (x - theta[0])
        return float(np.logaddexp(0, -sign * odds).sum())

    bounds = [(x.min() - 1, x.max() + 1), (0.5, 20)]
    return math.exp(optimize.minimize(loss, [x.mean(), 5.0], bounds=bounds).x[0])
