"""The modulation of one sequence by maximum likelihood, together with its rate.

The score's own estimate, V⁻¹ U, is a single step from no modulation, and overshoots a strong one.
"""

import math

import numpy as np

from gpulp.analysis.newton import Surface, maximise
from gpulp.backend import Backend, get_backend
from gpulp.kernels.elimination import sweep
from gpulp.kernels.exponentials import LEAST_P, MOST_P
from gpulp.kernels.likelihood import LEAST_C, Sequences, event_sums
from gpulp.models.etas.fit import LN10, MOST_ALPHA, Fit
from gpulp.models.etas.score import expected_waves, score

_STEP = 1e-4


def fit_modulation(
    backend: Backend, data: Sequences, found: Fit, omega: float
) -> tuple[list[float], np.ndarray]:
    """a, ω and φ of the factor 1 + a cos(ω ln t + φ) near `omega`, and their standard errors."""
    span, middle = math.log(data.end / data.start), math.log(data.start * data.end) / 2
    inside = backend.to_host(data.inside(backend.xp))[0]
    log = np.log(backend.to_host(data.days)[0, inside]) - middle
    copies, cascades = data.take(backend.xp.zeros(7, dtype=np.int64)), data.magnitude is not None

    def surface(rows: np.ndarray, at: np.ndarray) -> Surface:
        """The events' part has exact derivatives, and the integral's come from differences."""
        theta, (a, w, phase) = at[0, :6], at[0, 6:]
        steps = _STEP * (theta + np.array([1, 1, 1e-2, 1, 0.01 * data.start, 0]))
        moved = backend.asarray(theta + np.vstack([np.zeros(6), np.diag(steps)]))
        waves = expected_waves(backend, copies, moved, np.array([0, w, w + _STEP]))[0]
        turned = backend.to_host(waves[0]) + 1j * backend.to_host(waves[1])
        wave = turned[:, 1:] * np.exp(1j * phase)
        total = turned[:, :1].real + a * wave.real
        slopes = [*((total[1:, 0] - total[0, 0]) / steps), wave[0, 0].real]
        slopes += [(total[0, 1] - total[0, 0]) / _STEP, -a * wave[0, 0].imag]
        sums = event_sums(backend, data, moved[:1], main=True, scores=True)
        cosine, sine = np.cos(w * log + phase), np.sin(w * log + phase)
        own = np.array([cosine, -a * log * sine, -a * sine]) / (1 + a * cosine)
        scores = np.vstack([backend.to_host(sums.scores)[0][:, inside], own])
        value = float(sums.log_rate[0]) + np.log1p(a * cosine).sum() - total[0, 0]
        outer = (scores @ scores.T)[None]
        return Surface(np.array([value]), (scores.sum(axis=1) - slopes)[None], outer, outer)

    uc, us = (float(part[0, 0]) for part in score(backend, data, found, np.array([omega])).u)
    guess = np.clip(2 * math.hypot(uc, us) / log.size, 0.01, 0.8), omega, -math.atan2(us, uc)
    reach = min(math.pi / span, omega / 2)
    lower = np.array([0, 0, 0, 0, LEAST_C, LEAST_P, 1e-3, omega - reach, -np.inf])
    upper = np.array(
        [
            np.inf,
            np.inf,
            np.inf if cascades else 0,
            cascades * MOST_ALPHA * LN10,
            data.span,
            MOST_P,
            0.999,
            omega + reach,
            np.inf,
        ]
    )
    stride = np.array([np.inf, np.inf, np.inf, 1, np.inf, 0.3, 0.3, reach / 2, 1])
    start = np.append(backend.to_host(found.parameters), guess)[None]
    best = maximise(get_backend("numpy"), surface, start, lower, upper, stride, 30)[0]
    free = (best > lower) & (best < upper) | (np.arange(9) >= 6)
    inverse = sweep(np, surface(best, best).metric, np.eye(9)[None], free)[0]
    a, w, phase = best[0, 6:].tolist()
    return [a, w, math.remainder(phase - w * middle, 2 * math.pi)], np.sqrt(
        np.abs(np.diag(inverse[0])[6:])
    )
