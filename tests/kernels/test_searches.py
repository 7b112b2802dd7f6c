"""The GPU's whole searches end where Newton's method in array code does."""

import numpy as np
import pytest

import gpulp


def agree(function, backend, *inputs, close, **options):
    found, plain = (function(*inputs, **options, backend=b) for b in (backend, "numpy"))
    np.testing.assert_array_equal(found["status"], plain["status"])
    for name in close:
        np.testing.assert_allclose(found[name], plain[name], rtol=1e-5, err_msg=name)


@pytest.mark.parametrize("mainshock", ["own", None])
def test_etas(backend, mainshock):
    events = gpulp.simulate.etas(mainshock=7, mainshock_K=9, max_magnitude=6.5, backend="numpy")
    inputs = events["days"].values[1:], events["magnitude"].values[1:]
    options = {"start": 0.01, "end": 100} | ({"mainshock": mainshock} if mainshock else {})
    agree(gpulp.fit_etas, backend, *inputs, close=("log_likelihood", "p", "c"), **options)


def test_omori(backend):
    days = np.sort(10 ** np.random.default_rng(0).uniform(-2, 2, (2, 150)))
    agree(gpulp.fit_omori, backend, days, close=("log_likelihood", "p"), start=0.01, end=100)


def test_log_periodic_power_law(backend):
    t = np.sort(np.random.default_rng(1).uniform(0, 10, (2, 45)))
    y = 9 - (10.3 - t) ** 0.5 * (1 + 0.1 * np.cos(7 * np.log(10.3 - t))) + 0.01 * np.sin(99 * t)
    agree(gpulp.fit_lppl, backend, t, y, close=("sse", "tc", "omega"))


def test_laws_of_intervals(backend):
    intervals = np.exp(1.5 * np.random.default_rng(2).normal(size=(2, 400)))
    agree(gpulp.fit_intervals, backend, intervals, close=("log_likelihood",))
