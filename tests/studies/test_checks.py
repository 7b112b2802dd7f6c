import numpy as np
import pytest
import xarray as xr
from scipy import stats

from gpulp.studies.checks import agreement, network_change, search_edge


@pytest.mark.parametrize(("found", "passed"), [(3, 0), (3.5, 0), (4, 1), (19, 1), (19.5, 0)])
def test_a_peak_within_a_step_of_an_end_is_at_the_edge(found, passed):
    assert search_edge(found, np.arange(3, 20.1, 0.5)).passed == passed


def agree(*parts):
    return agreement("a", "?", quantity="It", parts={f"in {k}": v for k, v in enumerate(parts)})


def test_two_numbers_agree_as_by_a_normal_test():
    check = agree((1.0, 0.3), (2.5, 0.4))
    assert check.p_value == pytest.approx(2 * stats.norm.sf(3))
    assert not check.passed
    assert "1.00 ± 0.30 in 0 and 2.50 ± 0.40 in 1" in check.finding


def test_two_waves_of_one_amplitude_differ_by_their_phase():
    # Their distance is Rayleigh's, and here is 0.5 over an error of 0.125.
    assert agree((0.25 + 0j, 0.075), (-0.25 + 0j, 0.1)).p_value == pytest.approx(np.exp(-8))
    assert agree((0.25j, 0.075), (0.25j, 0.1)).passed


def test_a_part_without_events_has_no_say():
    assert agree((1.0, 0.1), (np.nan, np.inf)).passed


def events(magnitude):
    time = np.datetime64("2000-01-01", "us") + np.arange(len(magnitude)) * np.timedelta64(1, "D")
    return xr.Dataset({"time": ("event", time), "magnitude": ("event", np.round(magnitude, 1))})


def test_a_network_that_improves_is_dated_and_a_steady_one_passes():
    random = np.random.default_rng(0)
    steady = 3 + random.exponential(1 / np.log(10), (200, 730))
    assert np.mean([not network_change(events(row)).passed for row in steady]) <= 0.03
    check = network_change(events(steady[0] + 0.5 * (np.arange(730) < 380)))
    assert not check.passed
    assert "on 2001-01" in check.finding
    assert network_change(events(np.full(9, 3.0))).passed
