import numpy as np
import pytest

import gpulp
from gpulp.analysis.density import density, density_p
from gpulp.analysis.significance import holm, monte_carlo_p
from gpulp.studies.aftershocks import local_rate


def test_densities_match_the_normal_law():
    x, y = np.random.default_rng(0).normal(size=(2, 10**6))
    assert density(x).half_maximum == pytest.approx((-1.177, 1.177), abs=0.02)
    assert density(x, 5 * y).ratio(1, 5) == pytest.approx(np.exp(-1), abs=0.02)
    assert density_p([x, 5 * y], [1, 10]) == pytest.approx(np.exp(-2.5), abs=0.005)


def test_p_values_by_hand():
    assert monte_carlo_p([1, 2, 3, np.nan], 3) == 3 / 5
    assert monte_carlo_p([1, 2, 3, 4], 0, tail="both") == 2 / 5
    np.testing.assert_allclose(holm([0.04, 0.01, 0.03, 0.6]), [0.09, 0.04, 0.09, 0.6])


def test_the_local_exponents_error_is_its_scatter():
    days = gpulp.simulate.omori(realizations=2000, events=300, p=2, start=1, end=1000)[
        "days"
    ].values.reshape(2000, -1)
    days = np.pad(days, ((0, 0), (1, 1)), constant_values=(1, 1000))
    exact, rough = (local_rate.exponent_by_count(np, days, 302, exact=e) for e in (True, False))
    assert exact.values.mean() == pytest.approx(2, abs=0.01)
    assert exact.error.mean() == pytest.approx(exact.values.std(), rel=0.06)
    assert rough.error.mean() == pytest.approx(exact.values.std() / 2, rel=0.1)


def test_late_windows_of_fixed_duration_are_masked():
    days = gpulp.simulate.omori(events=3000, p=1.2, start=0.01)["days"].values[None]
    found = local_rate.exponent_by_duration(np, days, 0.5, 100)
    assert np.isnan(found.values[days > 10]).all()
    assert np.median(found.values[days < 0.3]) == pytest.approx(1.2, abs=0.1)
