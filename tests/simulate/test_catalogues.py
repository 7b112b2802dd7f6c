import numpy as np
import pytest
import xarray as xr
from scipy import stats

import gpulp
from gpulp import simulate

UNLIKELY = 1e-3


def follows(sample, density, start, end):
    grid = np.geomspace(start, end, 20_000)
    mass = np.cumsum(density(grid) * grid)
    return stats.kstest(sample, lambda t: np.interp(t, grid, mass / mass[-1])).pvalue > UNLIKELY


@pytest.mark.parametrize(
    ("p", "c", "background", "amplitude"),
    [(1, 0, 0, 0), (1 + 1e-12, 0.1, 2, 0), (0.5, 0, 0, 0.6), (2, 0.3, 0.1, 0.3)],
)
def test_omori_times_follow_their_rate(backend, p, c, background, amplitude):
    drawn = simulate.omori(
        realizations=60,
        K=50,
        p=p,
        c=c,
        background=background,
        amplitude=amplitude,
        phase=1,
        backend=backend,
    )

    def rate(t):
        return (background + 50 * (t + c) ** -p) * (1 + amplitude * np.cos(9 * np.log(t) + 1))

    grid = np.geomspace(0.1, 100, 9999)
    mean = np.trapezoid(rate(grid), grid)
    assert drawn["count"].mean() == pytest.approx(mean, abs=4 * np.sqrt(mean / 60))
    assert follows(drawn["days"], rate, 0.1, 100)


MODELS = {
    "omori": {"amplitude": 0.3},
    "etas": {"mainshock": 5.5, "background": 0.2, "side": 100, "amplitude": 0.2},
    "precursors": {},
    "scaled_sum": {"events": 50},
    "scaled_intervals": {"events": 50},
    "poisson": {"events": 50, "change_after": 9},
    "fbm": {"points": 51},
    "shuffled": {"series": np.arange(20.0)},
    "iaaft": {"series": np.sin(np.arange(41.0))},
}


@pytest.mark.parametrize("model", MODELS)
def test_a_realization_depends_only_on_the_seed_and_its_index(backend, model):
    make = getattr(simulate, model)
    many, few = (
        make(realizations=7, seed=5, backend=backend, **MODELS[model]),
        make(realizations=2, seed=5, backend="numpy", **MODELS[model]),
    )
    xr.testing.assert_allclose(
        many.isel({dim: slice(size) for dim, size in few.sizes.items()}), few
    )
    assert not few.equals(make(realizations=2, seed=6, backend="numpy", **MODELS[model]))


@pytest.mark.parametrize("alpha", [0.3, 1.0, 1.2])
def test_the_branching_ratio_is_the_one_asked_for(alpha):
    drawn = simulate.etas(
        realizations=4000,
        mainshock=5,
        branching_ratio=0.6,
        alpha=alpha,
        max_magnitude=5,
        end=np.inf,
    )
    counts = np.bincount(drawn["generation"])
    assert counts[2:].sum() / counts[1:].sum() == pytest.approx(0.6, abs=0.015)
    assert drawn["magnitude"].max() <= 5


def test_children_follow_their_parents_in_time_and_space():
    drawn = simulate.etas(
        mainshock=8.5, max_magnitude=5, c=0.01, p=1.3, end=np.inf, side=1e9, spatial_exponent=1.5
    )
    child, parent = drawn.isel(event=slice(1, None)), drawn.isel(event=drawn["parent"].values[1:])
    assert drawn["generation"][0] == 0
    assert (child["generation"].values == parent["generation"].values + 1).all()
    early = parent["days"].values < 1e6
    assert (
        stats.kstest(
            (child["days"] - parent["days"])[early], stats.lomax(0.3, scale=0.01).cdf
        ).pvalue
        > UNLIKELY
    )
    apart = np.hypot(child["x"] - parent["x"], child["y"] - parent["y"]) / (
        0.01 * 10 ** (parent["magnitude"] / 2)
    )
    assert stats.kstest(apart, stats.lomax(1.5).cdf).pvalue > UNLIKELY


def test_a_history_goes_on_triggering():
    drawn = simulate.etas(
        realizations=500,
        history=([-1.0, 0.5], [6.0, 5.0]),
        start=1,
        K=0.02,
        alpha=1,
        max_magnitude=3.5,
        c=0.1,
        p=2,
    )
    expected = 0.02 * (1000 * (1 / 2.1 - 1 / 101.1) + 100 * (1 / 0.6 - 1 / 99.6))
    assert drawn["days"].where(drawn["generation"] > 0).min() >= 1
    assert (drawn["generation"] == 1).sum() / 500 == pytest.approx(expected, rel=0.05)


def test_a_runaway_is_refused_or_flagged(backend, caplog):
    with pytest.raises(gpulp.InputError, match="supercritical"):
        simulate.etas(mainshock=7, branching_ratio=1.5, backend=backend)
    drawn = simulate.etas(
        realizations=3, mainshock=7, branching_ratio=3, max_events=500, backend=backend
    )
    assert drawn["truncated"].all()
    assert "flagged" in caplog.text


def test_one_realization_is_a_catalogue():
    drawn = simulate.omori(realizations=3, K=20)
    with pytest.raises(gpulp.InputError, match=r"simulate\.realization"):
        gpulp.read_catalog(drawn)
    last = gpulp.read_catalog(simulate.realization(drawn, 2))
    np.testing.assert_array_equal(last["days"], drawn["days"][-int(drawn["count"][2]) :])


def test_precursors_accelerate(backend):
    days = simulate.precursors(
        realizations=300, end=100, tc=101, m=0.3, amplitude=0.5, backend=backend
    )["days"]
    assert follows(
        101 - days, lambda left: left**-0.7 * (1 + 0.5 * np.cos(6 * np.log(left))), 1, 101
    )
