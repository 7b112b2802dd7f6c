import numpy as np
import pytest
import xarray as xr

import gpulp
from gpulp import simulate


def test_intervals_tell_the_true_law_from_the_others():
    found = gpulp.intervals(
        simulate.scaled_intervals(events=4500)[["days", "magnitude"]],
        min_magnitude=3,
        realizations=39,
        ladder=False,
    )
    summary = found.attrs["summary"]
    assert summary["best"] == "scaled_sum"
    assert found["law_p_value"].sel(law=["exponential", "weibull", "gamma"]).max() == 1 / 40
    assert summary["scaling"]["xi"] == pytest.approx(2.8, abs=4 * 0.024)
    assert summary["scaling"]["magnitude_step"] == pytest.approx(0.2, rel=0.2)


def test_cascades_have_a_long_tail():
    drawn = simulate.etas(background=1, branching_ratio=0.9, alpha=0.3, p=1.2, c=0.1, end=3000)
    found = gpulp.intervals(
        drawn[["days", "magnitude"]], min_magnitude=3, laws="exponential", realizations=39
    )
    assert found["tail_p_value"] == found["p_value"] == 1 / 40
    assert 0 < found["tail_exponent"] < 1


def test_etas_does_not_explain_regular_events():
    days = np.cumsum(np.random.default_rng(0).gamma(4, size=400))
    catalog = xr.Dataset({"days": ("event", days), "magnitude": ("event", 3 + days % 1)})
    found = gpulp.intervals(catalog, min_magnitude=3, null="etas", laws="gamma", realizations=39)
    assert found["p_value"] == found["rung_p_value"].sel(rung="etas") == 1 / 40
    assert found.attrs["verdict"].startswith("The intervals do not follow ETAS")


def test_the_scaled_sums_scale_is_a_time_that_was_seen():
    waits = np.random.default_rng(0).gamma(0.8, size=3000) + 1e-3
    waits[::40] /= 300
    catalog = xr.Dataset({"days": ("event", np.cumsum(waits))})
    unchecked = gpulp.fit_intervals(waits[1:], laws="scaled_sum").squeeze()
    found = gpulp.intervals(catalog, laws="scaled_sum", realizations=2).sel(law="scaled_sum")
    assert unchecked["scale"] < waits.min() <= found["scale"]
    assert found["log_likelihood"] > unchecked["log_likelihood"] - 1
