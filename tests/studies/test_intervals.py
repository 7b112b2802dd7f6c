import pytest

import gpulp
from gpulp import simulate


def test_intervals_tell_the_true_law_from_the_others():
    found = gpulp.intervals(
        simulate.scaled_intervals(events=4500)[["days", "magnitude"]],
        min_magnitude=3,
        realizations=39,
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
