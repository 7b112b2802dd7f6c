import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpulp.kernels.elimination import bounded_step
from gpulp.kernels.lppl import Series, profile, scan
from tests.oracles import lppl_error


def series(backend, seed, points):
    random = np.random.default_rng(seed)
    age, y = random.uniform(size=(2, points + 3)), random.normal(size=(2, points + 3))
    y[0] -= y[0].mean()
    y[1] -= y[1, :points].mean()
    age[1, points:] = y[1, points:] = 0
    data = Series(*map(backend.asarray, (age, y, np.array([points + 3, points]))))
    return -age[1, :points], y[1, :points], data


@settings(max_examples=6)
@given(seed=st.integers(0, 999), points=st.integers(12, 40))
def test_the_scan_matches_least_squares(backend, seed, points):
    t, y, data = series(backend, seed, points)
    u, m, omega = np.log([0.01, 0.2]), np.linspace(0.4, 0.6, 5), np.linspace(2, 15, 16)
    error, best = (
        backend.to_host(v)[1] for v in scan(backend, data, backend.asarray([u, u]), m, omega)
    )
    for k, column in np.ndindex(2, 17):
        w = omega[column - 1] if column else None
        assert error[k, column] == pytest.approx(
            lppl_error(t, y, np.exp(u[k]), best[k, column], w), rel=1e-4
        )
        assert error[k, column] <= min(lppl_error(t, y, np.exp(u[k]), node, w) for node in m) * (
            1 + 1e-8
        )


@settings(max_examples=6)
@given(seed=st.integers(0, 999), points=st.integers(12, 40), waves=st.booleans())
def test_the_profile_has_the_derivatives_of_the_squared_error(backend, seed, points, waves):
    t, y, data = series(backend, seed, points)
    at, steps = np.array([-3.0, 0.5, 7.0]), 1e-4 * np.eye(3)
    found = backend.fetch(
        vars(profile(backend, data, backend.asarray([1]), backend.asarray([at]), waves=waves))
    )

    def half(x):
        return lppl_error(t, y, np.exp(x[0]), x[1], x[2] if waves else None) / 2

    def slope(x):
        return np.array([half(x + h) - half(x - h) for h in steps]) / 2e-4

    assert found["error"][0] == pytest.approx(2 * half(at))
    np.testing.assert_allclose(found["gradient"][0], slope(at), rtol=1e-5, atol=1e-6)
    hessian = [(slope(at + h) - slope(at - h)) / 2e-4 for h in steps]
    np.testing.assert_allclose(found["hessian"][0], hessian, rtol=1e-4, atol=1e-4)


def test_a_step_solves_newtons_equations_or_stops_on_the_bound(backend):
    matrix, g = np.array([[2.0, 1], [1, 3]]), np.array([[1.0, 1], [40, 0], [1, 1]])
    curvature = np.array([matrix, matrix, -matrix])
    inputs = (
        g,
        curvature,
        np.array([matrix] * 3),
        np.zeros((3, 2)),
        np.full(2, -9.0),
        np.full(2, 3.0),
        np.zeros(3),
    )
    step, gain = map(backend.to_host, bounded_step(backend, *map(backend.asarray, inputs)))
    np.testing.assert_allclose(step, [[0.4, 0.2], [3, -1], [0.4, 0.2]], rtol=1e-7)
    np.testing.assert_allclose(gain, [0.6, 120, 0.6], rtol=1e-7)
