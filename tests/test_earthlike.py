"""The simulator that judges the regional studies is itself held to theory."""

import numpy as np
import pytest
from scipy import stats

from tests.earthlike import YEAR, earthlike, fractional_noise


def test_a_region_has_its_background_branching_ratio_and_b_value():
    region = earthlike(0, alpha=0.3, branching_ratio=0.6, p=1.5, missed=False)
    assert (region["generation"] == 0).sum() == pytest.approx(3500, abs=4 * 3500**0.5)
    assert (region["generation"] > 0).mean() == pytest.approx(0.6, abs=0.03)
    assert np.log10(np.e) / (region["magnitude"].mean() - 2.5) == pytest.approx(1, abs=0.04)


def test_events_are_missed_after_large_ones_and_in_the_early_years():
    whole = earthlike(1, years=3, background_events=400, missed=False, burn_in_years=0)
    seen = earthlike(
        1, years=3, background_events=400, completeness=((0, 3), (1, 2.5)), burn_in_years=0
    )
    days, magnitude = whole["days"].values, whole["magnitude"].values
    delay = days[:, None] - days
    level = magnitude - 4.5 - 0.75 * np.log10(np.where(delay > 0, delay, np.inf))
    level = np.maximum(level.max(axis=1), np.where(days < YEAR, 3, 2.5))
    np.testing.assert_array_equal(seen["days"], days[magnitude >= level])


def test_scatter_keeps_the_mean_productivity_and_makes_bursts():
    plain, scattered = (
        earthlike(0, alpha=0.0, branching_ratio=0.3, p=2.0, missed=False, scatter=scatter)
        for scatter in (0, 0.5)
    )
    for region, variance in ((plain, 0), (scattered, np.expm1((0.5 * np.log(10)) ** 2))):
        assert (region["generation"] > 0).mean() == pytest.approx(0.3, abs=0.03)
        # Nearly all of a family falls within an hour. Its size has the mean 1 / (1 − n), and the
        # variance (n + n² var g) / (1 − n)³.
        sizes = np.diff(np.flatnonzero(region["generation"] == 0))
        assert sizes.var() == pytest.approx((0.3 + 0.09 * variance) / 0.7**3, rel=0.25)


def test_a_gradual_network_records_its_share_of_each_magnitude():
    whole = earthlike(1, missed=False)
    seen = earthlike(1, missed=False, half_detected=(3.2, 2.5))
    half = 3.2 - 0.7 * whole["days"].values / (25 * YEAR)
    chance = stats.norm.cdf(whole["magnitude"].values, half, 0.2)
    is_seen = np.isin(whole["days"], seen["days"])
    for part in (chance < 0.2, abs(chance - 0.5) < 0.3, chance > 0.8):
        assert is_seen[part].mean() == pytest.approx(chance[part].mean(), abs=0.03)


def test_a_ceiling_bounds_every_descendant():
    region = earthlike(2, ceiling=1.3, ceiling_from=2.5, max_magnitude=5, alpha=0.9)
    assert 3.6 < region["magnitude"].where(region["generation"] > 0).max() <= 3.7


def test_the_noise_has_its_hurst_exponent():
    random = np.random.default_rng(0)
    sums = [fractional_noise(random, 100, 0.8).sum() for _ in range(2000)]
    assert np.std(sums) == pytest.approx(100**0.8, rel=0.06)
