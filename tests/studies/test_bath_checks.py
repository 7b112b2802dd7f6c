"""Each check of the study of Båth's law, on trials that have its fault and that do not."""

import numpy as np
import pytest
import xarray as xr

from gpulp.models.detection.model import Completeness
from gpulp.studies.bath.checks import Chances, checks_of_finding, null_fit, power
from gpulp.studies.bath.hazard import Trials

COUNT = 2000
INDEX = np.arange(COUNT)
IS_LARGE, IS_DELAYED = INDEX % 2 == 1, INDEX % 4 > 1


def failures(rate, seed=0, shift=0.0, score=3.0):
    """Main shocks ten days apart, each with one trial of chance 0.2 that hits at this `rate`."""
    random = np.random.default_rng(seed)
    days = np.column_stack([10.0 * INDEX, 10.0 * INDEX + np.where(IS_DELAYED, 5, 0.1)]).ravel()
    small = 3 + random.exponential(0.43, COUNT) + shift * (INDEX > 1000)
    sizes = np.column_stack([np.where(IS_LARGE, 6, 5), small]).ravel()
    completeness = np.tile([9, 3], COUNT)
    columns = {"days": days, "magnitude": sizes, "completeness": completeness}
    result = xr.Dataset(
        {name: ("event", values) for name, values in columns.items()} | {"hazard_score": score},
        attrs={"parameters": {"mainshock_magnitude": 5}},
    )
    hit = 1.0 * (random.uniform(size=COUNT) < rate)
    chances = Chances(1.2, 2 * INDEX, 2 * INDEX + 1, hit, np.full(COUNT, 0.2))
    found = checks_of_finding(result, chances, Completeness(network=np.array([3.0])))
    return {check.name for check in found if not check.passed}


@pytest.mark.parametrize("rate", [0.1, 0.3])
def test_an_even_lack_or_excess_passes(rate):
    # Four checks at 1% each, or less.
    assert sum(bool(failures(rate, seed)) for seed in range(50)) <= 5


@pytest.mark.parametrize(
    ("name", "where"), [("magnitudes", IS_LARGE), ("periods", INDEX < 1000), ("delays", IS_DELAYED)]
)
def test_an_excess_in_one_part_alone_fails(name, where):
    assert failures(np.where(where, 0.5, 0.2)) == {name}


def test_an_excess_in_one_burst_fails():
    # Exactly one in five hits, and then ten in a row.
    assert "one_burst" in failures((INDEX % 5 == 0) | (abs(INDEX - 500) < 6))


def test_a_score_that_is_small_for_a_normal_one_fails():
    assert failures(0.3, score=-0.8) == {"score"}


def test_a_new_magnitude_scale_fails():
    assert "network" in failures(0.3, shift=0.3)


@pytest.mark.parametrize(("count", "passed"), [(19, False), (21, True)])
def test_the_power_is_whether_no_hit_at_all_would_be_significant(count, passed):
    # Then z = −0.2 n / √(0.16 n), which passes 2.24 at n = 20. Certain hits add nothing.
    chance = np.tile(np.append(np.full(count, 0.2), np.ones(50)), (2, 1))
    index = np.arange(count + 50)
    assert power(Trials(index, index, 1.0 * (chance == 1), chance)).passed == passed


def test_the_allowed_ratios_end_at_1_when_the_score_is_critical():
    chance = np.full(400, 0.2)
    null_score = np.linspace(-2.5, 2.5, 39)
    for hits, end in ((80 + 2.5 * 8, 0), (80 - 2.5 * 8, 1)):
        chances = Chances(1.2, INDEX[:400], INDEX[:400], 1.0 * (INDEX[:400] < hits), chance)
        assert chances.allowed_ratios(null_score)[end] == pytest.approx(1)


def test_with_no_hit_the_allowed_ratios_are_wilsons():
    chances = Chances(1.2, INDEX[:8], INDEX[:8], np.zeros(8), np.full(8, 0.9))
    upper = 2.5**2 / (8 + 2.5**2)
    assert chances.allowed_ratios(np.linspace(-2.5, 2.5, 39)) == pytest.approx((0, upper / 0.9))


@pytest.mark.parametrize(
    ("least", "most", "passed"),
    [(50, 70, False), (85, 95, True), (150, 170, False), (10, 110, True)],
)
def test_a_null_that_never_has_the_observed_size_does_not_fit(least, most, passed):
    sizes = {"null_events": ("realization", np.linspace(least, most, 39))}
    assert null_fit(xr.Dataset(sizes, {"event": np.arange(100)}), None).passed == passed
