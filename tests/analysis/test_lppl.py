import numpy as np
import pytest
from scipy.optimize import differential_evolution

import gpulp
from tests.oracles import lppl_error

TRUTH = {"tc": 1990.5, "m": 0.45, "omega": 6.3, "A": 4.0, "B": -0.7, "C": 0.08, "phase": 1.1}
T = np.sort(np.random.default_rng(0).uniform(1940, 1989.6, 40))


def curve(t, tc, m, omega, A, B, C, phase):
    return A + B * (tc - t) ** m * (1 + C * np.cos(omega * np.log(tc - t) + phase))


def test_exact_data_give_back_every_parameter(backend):
    found = gpulp.fit_lppl(
        T[::-1], curve(T, **TRUTH)[::-1], tc=(1989.7, 2000), backend=backend
    ).squeeze()
    assert found["status"] == "converged"
    assert {name: found[name].item() for name in TRUTH} == pytest.approx(TRUTH, abs=1e-5)


def test_the_power_law_alone(backend):
    found = gpulp.fit_lppl(
        T, curve(T, **TRUTH | {"C": 0}), log_periodic=False, backend=backend
    ).squeeze()
    assert [found["tc"], found["m"], found["B"]] == pytest.approx([1990.5, 0.45, -0.7], abs=1e-5)
    assert "omega" not in found


def test_a_failure_time_inside_the_data_ends_on_its_bound():
    y = np.sign(T - 1985) * np.abs(T - 1985) ** 0.4 * np.where(T > 1985, 3, 1)
    found = gpulp.fit_lppl(T, y, tc=(1970, 1995), log_periodic=False).squeeze()
    assert found["status"] == "bound"
    assert found["tc"] > T[-1]


def test_bad_rows_fail_alone_and_never_as_zeros(backend):
    y = np.tile(curve(T, **TRUTH), (5, 1))
    y[1], y[2, 6:], y[3], y[4, ::5] = 2.0, np.nan, np.nan, np.nan
    found = gpulp.fit_lppl(T, y, backend=backend)
    assert list(found["status"].values) == ["converged", "failed", "failed", "failed", "converged"]
    assert found["sse"][1:4].isnull().all()
    np.testing.assert_allclose(found["omega"][[0, 4]], 6.3, atol=1e-5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"tc": (1950, 1960)}, "follow the last point"),
        ({"tc": 1990}, "low and a high"),
        ({"m": (-1, 1)}, "m must"),
        ({"omega": (2, 1e5)}, "limit"),
        ({"tc": (1990, 1991), "lead": (1, 2)}, "either"),
    ],
)
def test_bad_bounds_are_named(options, cause):
    with pytest.raises(gpulp.InputError, match=cause):
        gpulp.fit_lppl(T, T, **options)


@pytest.mark.parametrize("count", [8, pytest.param(200, marks=pytest.mark.long)])
def test_differential_evolution_does_no_better(count):
    drawn = gpulp.simulate.precursors(realizations=count, start=1940, end=1989.6, tc=1989.9, m=0.45)
    t, y = (
        drawn["days"].values.reshape(count, 30),
        np.cumsum(10 ** (0.75 * drawn["magnitude"].values.reshape(count, 30)), axis=1),
    )
    ours, beaten = gpulp.fit_lppl(t, y, lead=(0.01, 10))["sse"].values, 0
    for k in range(count):
        bounds = [(t[k, -1] + 0.01, t[k, -1] + 10), (0.1, 1), (2, 15)]
        theirs = differential_evolution(
            lambda x, k=k: lppl_error(t[k], y[k], *x), bounds, seed=k
        ).fun
        beaten += ours[k] > 1.001 * theirs
    assert beaten <= 0.01 * count
