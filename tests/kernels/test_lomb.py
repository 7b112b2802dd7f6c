"""The contract of the periodogram, on every back end."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpulp
from gpulp.kernels import fourier


def least_squares(x, y, omega, weights=None, floating_mean=False):
    """The definition, one regression for each frequency."""
    w = np.ones(len(x)) if weights is None else weights
    keep = ~np.isnan(x + y + w) & (w > 0)
    x, y, root = x[keep] - x[keep].mean(), y[keep], np.sqrt(w[keep])
    y = (y - np.average(y, weights=root**2)) * root
    power = []
    for frequency in omega:
        design = np.column_stack([np.cos(frequency * x), np.sin(frequency * x)])
        design -= floating_mean * np.average(design, axis=0, weights=root**2)
        u, s, _ = np.linalg.svd(design * root[:, None], full_matrices=False)
        power.append(np.sum((u.T @ y)[s > 1e-7 * np.linalg.norm(root)] ** 2))
    return np.array(power) / (y @ y) * (len(y) - 1) / 2


def assert_agrees(found, expected, tolerance=1e-7):
    assert (found >= 0).all()
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * np.max(expected))


@given(
    seed=st.integers(0, 2**32),
    points=st.integers(4, 200),
    top=st.floats(0.1, 60),
    weighted=st.booleans(),
    floating_mean=st.booleans(),
)
def test_ragged_rows_on_any_grid(backend, seed, points, top, weighted, floating_mean):
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(-2, 5, (5, points)), rng.normal(size=(5, points)).cumsum(axis=1)
    x[1, 4 + points // 2 :], y[2, 5::3] = np.nan, np.nan
    weights = rng.uniform(0.1, 3, x.shape) if weighted else None
    omega = rng.uniform(-top, top, 21)
    found = gpulp.lomb(x, y, omega, weights=weights, floating_mean=floating_mean, backend=backend)
    for i, row in enumerate(found.values):
        w = weights[i] if weighted else None
        assert_agrees(row, least_squares(x[i], y[i], omega, w, floating_mean))


@pytest.mark.parametrize(("points", "top"), [(30, 30), (500, 30), (5000, 30), (300, 5000)])
def test_dense_grids_and_wide_bands(backend, points, top):
    rng = np.random.default_rng(points)
    x, y = np.sort(rng.uniform(0, 7, points)), rng.normal(size=(2, points))
    omega = np.linspace(top / 200, top, 200)
    found = gpulp.lomb(x, y, omega, backend=backend)
    assert_agrees(found[1], least_squares(x, y[1], omega))


@pytest.mark.parametrize("floating_mean", [False, True])
@pytest.mark.parametrize("spaced", [np.linspace, np.geomspace])
def test_many_cycles_go_through_the_fft(backend, monkeypatch, spaced, floating_mean):
    calls, genuine = [], fourier.wide_sums
    monkeypatch.setattr(fourier, "wide_sums", lambda *a: (calls.append(1), genuine(*a))[1])
    rng = np.random.default_rng(5)
    x, y, weights = rng.uniform(0, 7, (3, 2, 403))
    x[1, 300:] = np.nan
    omega = spaced(1e-3, 900, 1001)
    found = gpulp.lomb(x, y, omega, weights=weights, floating_mean=floating_mean, backend=backend)
    assert calls
    assert_agrees(found[1], least_squares(x[1], y[1], omega, weights[1], floating_mean))


@pytest.mark.parametrize("gap", [0, 9])
def test_rows_with_shared_times_keep_their_own_gaps(backend, gap):
    rng, omega = np.random.default_rng(6), np.linspace(1, 900, 1001)
    x, y = rng.uniform(0, 7, 403), rng.normal(size=(2, 403))
    y[1, :gap] = np.nan
    assert_agrees(gpulp.lomb(x, y, omega, backend=backend)[1], least_squares(x, y[1], omega))


@pytest.mark.parametrize("offset", [0, 2_460_000.5, 1.7e9])
@pytest.mark.parametrize(("dtype", "tolerance"), [("float32", 1e-4), ("float64", 1e-7)])
def test_a_large_offset_costs_no_precision(backend, offset, dtype, tolerance):
    rng = np.random.default_rng(1)
    x, omega = offset + rng.uniform(0, 7, 300), np.linspace(0.05, 30, 150)
    y = 1e6 + np.sin(9 * (x - offset)) + rng.normal(size=300)
    found = gpulp.lomb(x, y, omega, dtype=dtype, backend=backend)
    assert found.dtype == dtype
    assert_agrees(found[0], least_squares(x - offset, y, omega), tolerance)


@pytest.mark.parametrize("floating_mean", [False, True])
def test_even_sampling_at_zero_and_nyquist(backend, floating_mean):
    x, y = np.arange(64.0), np.random.default_rng(2).normal(size=64)
    omega = np.pi * np.array([0, 1e-4, 0.3, 1 - 1e-3, 1 - 1e-6, 1, 1 + 1e-6, 2])
    found = gpulp.lomb(x, y, omega, floating_mean=floating_mean, backend=backend).values[0]
    assert_agrees(found, least_squares(x, y, omega, floating_mean=floating_mean))
    alternating = (y @ (-1) ** x) ** 2 / 64 / (2 * y.var(ddof=1))
    np.testing.assert_allclose(found[[0, 5, 7]], [0, alternating, 0], atol=1e-12)


def test_degenerate_rows_are_zero_and_spoil_nothing(backend):
    rng, omega = np.random.default_rng(3), np.linspace(0, 20, 40)
    x, y = rng.uniform(0, 5, (5, 20)), rng.normal(size=(5, 20))
    y[0], x[1], x[2], y[3, 1:] = 0.1, 2.0, np.nan, np.nan
    found = gpulp.lomb(x, y, omega, backend=backend).values
    np.testing.assert_allclose(found[:4], 0, atol=1e-20)
    assert_agrees(found[4], least_squares(x[4], y[4], omega))


def test_repeated_unsorted_integer_strided_and_read_only_input(backend):
    rng, omega = np.random.default_rng(4), np.linspace(0.1, 3, 60, dtype=np.float32)[::2]
    x = rng.integers(0, 30, 100)[::-2]
    y = np.asfortranarray(rng.normal(size=(3, 50)), dtype=np.float32)
    x.flags.writeable = y.flags.writeable = omega.flags.writeable = False
    found = gpulp.lomb(x, y, omega, backend=backend)
    assert_agrees(found[2], least_squares(*(a.astype(float) for a in (x, y[2], omega))))
