import numpy as np
import pytest
from scipy import optimize, stats

import gpulp
from gpulp import simulate
from gpulp.kernels.philox import Streams
from gpulp.models.intervals import FromIntervals, intervals_of
from gpulp.models.nulls import Observation
from gpulp.models.renewal import LAWS
from gpulp.models.renewal.labelled import fitted_laws
from gpulp.theory.scaling import Aftershocks, Intervals

UNLIKELY = 1e-3
SCIPY = {
    "exponential": stats.expon(),
    "weibull": stats.weibull_min(0.7),
    "gamma": stats.gamma(0.4),
    "lognormal": stats.lognorm(1.3),
    "power_law": stats.lomax(1.5),
}


@pytest.mark.parametrize("law", SCIPY)
def test_interval_fits_agree_with_scipy(backend, law):
    sample, family = 3 * SCIPY[law].rvs(800, random_state=1), SCIPY[law].dist
    found = gpulp.fit_intervals(sample, laws=law, backend=backend).squeeze()
    *shape, _, scale = theirs = family.fit(sample, floc=0)
    assert [found["scale"], found["shape"]][: 1 + len(shape)] == pytest.approx(
        [scale, *shape], rel=1e-3
    )
    assert found["log_likelihood"] == pytest.approx(family.logpdf(sample, *theirs).sum(), abs=1e-4)
    u = np.sort(family.cdf(sample, *theirs))
    distance = -800 - np.mean((2 * np.arange(800) + 1) * np.log(u * (1 - u[::-1])))
    assert found["anderson_darling"] == pytest.approx(distance, abs=0.03)


def test_the_scaled_sum_reaches_the_direct_likelihoods_maximum(backend):
    sample = gpulp.simulate.scaled_intervals(events=1500)["interval"].values
    found = gpulp.fit_intervals(sample, laws="scaled_sum", backend=backend).squeeze()
    best = optimize.minimize(
        lambda x: -np.log(Intervals(rate=x[0], beta=x[1], xi=x[2]).density(sample)).sum(),
        [1, 0.631, 2.8],
        method="Nelder-Mead",
    )
    assert found["log_likelihood"] == pytest.approx(-best.fun, abs=1e-3)


@pytest.mark.parametrize("name", LAWS)
def test_the_fast_likelihood_is_the_plain_one(name):
    sample = simulate.scaled_intervals(events=1500, classes=9)["interval"].values
    fits = gpulp.fit_intervals(sample, laws=name, classes=9)
    plain = fitted_laws(fits)[name].log_likelihood(sample)
    assert fits["log_likelihood"].item() == pytest.approx(plain, abs=1e-4)


def test_a_short_interval_survives_a_long_one(backend):
    intervals = np.array([[1e20, 1e-5]])
    observed = Observation(days=np.arange(3.0), magnitude=np.zeros(3))
    random = Streams.of(backend, 0, slice(0, 1))
    catalogs = FromIntervals(random, backend.asarray(intervals), observed)
    np.testing.assert_array_equal(backend.to_host(intervals_of(backend.xp, catalogs)), intervals)
    assert np.diff(backend.to_host(catalogs.days))[0, 1] == pytest.approx(1e-5, rel=1e-4)


def follows(sample, density, start, end):
    grid = np.geomspace(start, end, 20_000)
    mass = np.cumsum(density(grid) * grid)
    return stats.kstest(sample, lambda t: np.interp(t, grid, mass / mass[-1])).pvalue > UNLIKELY


def test_scaled_sums_follow_their_laws(backend):
    law = Aftershocks.from_exponents(p=1.1, b=0.8, magnitude_step=0.2, rate=1000)
    assert follows(
        simulate.scaled_sum(events=20_000, backend=backend)["days"], law.decay, 0.01, 1000
    )
    waits = simulate.scaled_intervals(events=20_000, backend=backend)["interval"]
    assert (
        stats.kstest(waits, lambda t: 1 - Intervals(beta=0.631, xi=2.8).survival(t)).pvalue
        > UNLIKELY
    )


@pytest.mark.parametrize("law", ["gamma", "weibull", "lognormal", "power_law"])
@pytest.mark.parametrize("shape", [0.2, 4])
def test_renewal_samples_follow_scipys_laws(backend, law, shape):
    drawn = LAWS[law](shape=shape).draw(Streams.of(backend, 0, slice(0, 4)), 5000)
    expected = SCIPY[law].dist(shape)
    assert stats.kstest(backend.to_host(drawn).ravel(), expected.cdf).pvalue > UNLIKELY
