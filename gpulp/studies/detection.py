"""The detection limit: how strong a modulation the events would have revealed."""

import functools
import math
from collections.abc import Callable

import numpy as np
import xarray as xr
from scipy import optimize, special

from gpulp.analysis.significance import LEVEL
from gpulp.backend import Array, Arrays, Backend
from gpulp.kernels.philox import Streams
from gpulp.labels import Label
from gpulp.models.modulation import Modulation

POWER = 0.9
_TRIALS = 512


def critical_score(null_scores: np.ndarray) -> float:
    """The score above which the test rejects; infinite with too few realizations."""
    allowed = math.floor(LEVEL * (null_scores.size + 1) + 1e-9) - 1
    if allowed < 0:
        return math.inf
    scores = np.nan_to_num(null_scores, nan=np.inf, posinf=np.inf)
    return float(np.partition(scores, -1 - allowed)[-1 - allowed])


def detection_limit(
    backend: Backend,
    planted_score: Callable[[Streams, Modulation], Array],
    null_scores: np.ndarray,
    *,
    omega: tuple[float, float],
    n_events: int,
    seed: int,
    row_bytes: int,
) -> dict[str, xr.Variable]:
    """Plant modulations in the fitted null, at random phases and frequencies, and test each.

    A quarter of the trials find the neighbourhood of the limit, and the rest sample it. The limit
    is NaN if even an amplitude of 1 is not enough.
    """
    label = Label("amplitude found nine times in ten")
    threshold = critical_score(null_scores)
    if math.isinf(threshold):
        return {"detection_limit": label(math.nan)}

    def scores(stage: str, planted: np.ndarray, rows: slice) -> Arrays:
        random = Streams.of(backend, seed, rows).branch(f"detection, {stage}")
        frequency, phase = random.uniform("modulation", 2).T
        frequency = omega[0] + (omega[1] - omega[0]) * frequency
        modulation = Modulation(backend.asarray(planted[rows]), frequency, 2 * np.pi * phase)
        return {"score": planted_score(random, modulation)}

    trials = min(_TRIALS, max(null_scores.size, 64))
    amplitude = np.empty(0)
    detected = np.empty(0, dtype=bool)
    # The limit if nothing had been fitted, when the root of the score is about a √(N / 2).
    limit = (math.sqrt(threshold) + special.ndtri(POWER)) * math.sqrt(2 / n_events)
    for stage, count, reach in (("rough", trials // 4, 2.2), ("fine", trials - trials // 4, 1.35)):
        planted = np.geomspace(min(limit, 1) / reach, min(limit * reach, 1), count)
        found = backend.batched(functools.partial(scores, stage, planted), count, row_bytes)
        amplitude = np.append(amplitude, planted)
        detected = np.append(detected, found["score"] > threshold)
        limit = _crossing(amplitude, detected)
    return {
        "detection_limit": label(limit if limit <= 1 else math.nan),
        "planted_amplitude": Label("planted amplitude")(amplitude, "trial"),
        "planted_detected": Label("whether it was found")(detected, "trial"),
    }


def _crossing(amplitude: np.ndarray, detected: np.ndarray) -> float:
    """Where a logistic curve in ln(amplitude), fitted to the trials, reaches `POWER`."""
    x = np.log(amplitude)
    sign = np.where(detected, 1, -1)

    def loss(theta: np.ndarray) -> float:
        log_limit, steepness = theta
        odds = special.logit(POWER) + steepness * (x - log_limit)
        return float(np.logaddexp(0, -sign * odds).sum())

    bounds = [(x.min() - 1, x.max() + 1), (0.5, 20)]
    return math.exp(optimize.minimize(loss, [x.mean(), 5.0], bounds=bounds).x[0])
