"""The simulator that judges the regional studies is itself held to theory."""

import numpy as np
import pytest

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


def test_a_ceiling_bounds_every_descendant():
    region = earthlike(2, ceiling=1.3, ceiling_from=2.5, max_magnitude=5, alpha=0.9)
    assert 3.6 < region["magnitude"].where(region["generation"] > 0).max() <= 3.7


def test_the_noise_has_its_hurst_exponent():
    random = np.random.default_rng(0)
    sums = [fractional_noise(random, 100, 0.8).sum() for _ in range(2000)]
    assert np.std(sums) == pytest.approx(100**0.8, rel=0.06)
