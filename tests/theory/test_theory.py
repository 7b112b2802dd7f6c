import numpy as np
import pytest
from scipy import integrate

import gpulp
from gpulp.theory import bath, etas, scaling


def test_ogatas_convention_and_its_branching_ratio():
    K, alpha = etas.from_ogata(K=0.04, alpha=0.4, min_magnitude=1.5, reference_magnitude=1.5)
    assert etas.branching_ratio(K=K, alpha=alpha, b=1, c=0.01, p=1.2) == pytest.approx(
        0.608, abs=5e-4
    )


def test_productivity_at_alpha_equal_to_b():
    assert (
        pytest.approx(0.0401, abs=5e-5)
        == bath.Cascade(branching_ratio=0.6, alpha=1, min_magnitude=2, max_magnitude=8.5).K
    )


def test_the_chance_of_a_large_aftershock_matches_simulation():
    law = {"branching_ratio": 0.7, "alpha": 1.1, "min_magnitude": 3, "max_magnitude": 7}
    drawn = gpulp.simulate.etas(realizations=5000, mainshock=6, end=np.inf, **law)
    largest = np.maximum.reduceat(
        drawn["magnitude"].where(drawn["generation"] > 0, 0).values,
        (drawn["count"].cumsum() - drawn["count"]).values,
    )
    sizes = np.array([4, 5, 6, 6.9])
    np.testing.assert_allclose(
        (largest[:, None] > sizes).mean(axis=0),
        bath.Cascade(**law).exceedance(sizes, mainshock=6),
        atol=0.02,
    )


def test_order_statistics():
    sizes = np.sort(np.random.default_rng(0).exponential(1 / (0.8 * np.log(10)), (20_000, 30)))
    assert (sizes[:, -1] - sizes[:, -2]).mean() == pytest.approx(
        bath.order_statistics_gap(b=0.8), abs=0.015
    )
    assert sizes[:, -1].mean() == pytest.approx(bath.mean_largest(30, b=0.8), abs=0.015)
    assert bath.subset_gap(1000, 10) == pytest.approx(2)


@pytest.mark.parametrize(
    ("beta", "xi", "days"),
    [(0.631, 2.8, np.geomspace(1e2, 1e5, 9)), (1.5849, 1.2, np.geomspace(1e-12, 1e-9, 9))],
)
def test_the_interval_laws_asymptote_is_exact(beta, xi, days):
    law = scaling.Intervals(beta=beta, xi=xi, classes=150)
    np.testing.assert_allclose(law.asymptote(days), law.density(days), rtol=1e-9)


def test_the_entropy_is_that_of_the_scaling_range():
    law = scaling.Intervals(beta=1.6, xi=1.2, classes=6)
    share = integrate.quad(law.density, 1.6**-5, 1)[0]
    assert law.entropy == pytest.approx(-share * np.log(share))
