import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

from gpulp.kernels.likelihood import event_sums
from gpulp.kernels.magnitudes import Magnitudes
from gpulp.models.etas.fit import Fit, Terms
from gpulp.models.etas.likelihood import log_likelihood, sequences
from gpulp.models.etas.model import Etas
from gpulp.models.etas.score import score
from tests.oracles import etas_log_likelihood, etas_rate

START, END = 0.05, 30.0


def rows(backend, seed, events):
    """Two rows of unequal length, with history and one tie."""
    random = np.random.default_rng(seed)
    days = np.sort(np.exp(random.uniform(-5, np.log(END), (2, events))))
    days[0, 3], days[1, -2:] = days[0, 2], np.nan
    magnitude = random.exponential(0.43, days.shape)
    data = sequences(backend, backend.asarray(days), backend.asarray(magnitude), START, END, END)
    return days, magnitude, data


@settings(max_examples=8)
@given(
    seed=st.integers(0, 999),
    events=st.integers(8, 40),
    log_c=st.floats(-12, 1),
    p=st.floats(0.3, 3.5) | st.just(1.0),
)
def test_the_likelihood_and_its_gradient_match_the_double_sum(backend, seed, events, log_c, p):
    days, magnitude, data = rows(backend, seed, events)
    theta = np.array([0.3, 2.0, 0.05, 1.5, np.exp(log_c), p])
    both = backend.asarray(np.tile(theta, (2, 1)))
    sums = event_sums(backend, data, both, main=True)
    found = backend.to_host(log_likelihood(backend, data, both, mainshock=True).value)
    plain = Etas(
        background=0.3,
        mainshock_K=2,
        K=0.05,
        alpha=1.5 / np.log(10),
        c=np.exp(log_c),
        p=p,
        magnitudes=Magnitudes(min_magnitude=0),
    )
    for row in range(2):
        t, m = (v[row, ~np.isnan(days[row])] for v in (days, magnitude))
        expected = plain.log_likelihood(t, m, START, END)
        assert expected == pytest.approx(etas_log_likelihood(theta, t, m, START, END), rel=1e-9)
        assert found[row] == pytest.approx(expected, rel=1e-7, abs=1e-5)
        steps = 1e-20j * np.eye(6)
        slopes = [
            np.log(etas_rate(theta + step, t[t >= START], t, m)).sum().imag * 1e20 for step in steps
        ]
        np.testing.assert_allclose(
            backend.to_host(sums.gradient)[row] * theta, slopes * theta, rtol=1e-4, atol=1e-4
        )


def test_the_score_matches_direct_integration(backend):
    days, magnitude, data = rows(backend, 1, 60)
    theta, omega = np.array([0.3, 2.0, 0.05, 1.5, 0.002, 1.2]), np.array([3.0, 9.0, 20.0])
    found = Fit(
        backend.asarray([theta] * 2),
        None,
        None,
        None,
        backend.asarray(np.ones((2, 6), bool)),
        Terms(),
        True,
    )
    result = backend.to_host(score(backend, data, found, omega).statistic)[0]

    t, m = days[0], magnitude[0]
    inside = t[t >= START]
    scores = np.array(
        [np.log(etas_rate(theta + s, inside, t, m)).imag * 1e20 for s in 1e-20j * np.eye(6)]
    ).T
    for k, w in enumerate(omega):
        waves = np.column_stack([np.cos(w * np.log(inside)), np.sin(w * np.log(inside))])
        expected = integrate.quad_vec(
            lambda x, w=w: np.exp(1j * w * np.log(x)) * etas_rate(theta, np.array([x]), t, m)[0],
            START,
            END,
            points=inside,
            epsrel=1e-6,
        )[0]
        u = waves.sum(axis=0) - [expected.real, expected.imag]
        left = waves - scores @ np.linalg.lstsq(scores, waves)[0]
        assert result[k] == pytest.approx(u @ np.linalg.solve(left.T @ left, u), rel=3e-3, abs=3e-3)
