import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gpulp
from gpulp.kernels.maxima import partition
from gpulp.kernels.wavelets import Wavelet
from tests.oracles import mexican_hat

HAT = Wavelet.named("dog2")


@settings(max_examples=8)
@given(
    seed=st.integers(0, 999),
    points=st.integers(200, 700),
    scales=st.lists(st.floats(2.6, 20), min_size=1, max_size=11),
)
def test_the_transform_is_a_direct_convolution(backend, seed, points, scales):
    signal = np.random.default_rng(seed).normal(size=(2, points))
    found = gpulp.cwt(signal, scales, padding="zeros", backend=backend)
    np.testing.assert_allclose(found[1], [mexican_hat(signal[1], s) for s in scales], atol=1e-11)


@pytest.mark.parametrize("name", ["morlet", "paul4", "dog1", "dog5"])
@pytest.mark.parametrize(("dtype", "tolerance"), [("float64", 1e-6), ("float32", 3e-6)])
def test_other_wavelets_match_their_formulas_in_time(backend, name, dtype, tolerance):
    signal = np.random.default_rng(0).normal(size=300)
    x = (np.arange(300) - np.arange(300)[:, None]) / 9.0
    bell = np.exp(-x * x / 2)
    mother = {
        "morlet": np.pi**-0.25 * np.exp(6j * x) * bell,
        "paul4": 2**4 * 24 / np.sqrt(np.pi * 40320) * (1 - 1j * x) ** -5,
        "dog1": -x * bell / np.sqrt(np.sqrt(np.pi) / 2),
        "dog5": -(x**5 - 10 * x**3 + 15 * x) * bell / np.sqrt(945 / 32 * np.sqrt(np.pi)),
    }[name]
    found = gpulp.cwt(
        signal, [9], wavelet=name, norm="energy", padding="zeros", dtype=dtype, backend=backend
    )
    assert found.real.dtype == dtype
    np.testing.assert_allclose(found[0, 0], mother.conj() @ signal / 3, atol=tolerance)


def test_the_partition_function_matches_chaining_by_hand(backend):
    signal = np.cumsum(np.random.default_rng(3).normal(size=(2, 257)), axis=1)
    scales, q = 3 * 2 ** (np.arange(11) / 8), np.array([-3.0, 0, 1.5, 4])
    count, log_z, mean_log = (
        backend.to_host(v)[1] for v in partition(backend, backend.asarray(signal), HAT, scales, q)
    )
    flat, finer = signal[1] - np.linspace(signal[1, 0], signal[1, -1], 257), []
    for j, scale in enumerate(scales):
        w, lines = (
            mexican_hat(np.concatenate([-flat[:0:-1], flat, -flat[-2::-1]]), scale)[256:513],
            [],
        )
        for i in range(1, 256):
            if abs(w[i - 1]) < abs(w[i]) >= abs(w[i + 1]):
                a, b, c = np.polyfit([-1, 0, 1], w[i - 1 : i + 2], 2)
                place, top = i - b / (2 * a), c - b * b / (4 * a)
                apart, inherited = min(
                    ((abs(x - place), abs(v)) for x, v in finer if v * top > 0), default=(np.inf, 0)
                )
                lines.append((place, np.sign(top) * max(abs(top), inherited * (apart <= scale))))
        finer, sizes = lines, np.abs([v for _, v in lines])
        powers = sizes ** q[:, None]
        assert count[j] == len(lines)
        np.testing.assert_allclose(log_z[:, j], np.log2(powers.sum(axis=1)), atol=1e-7)
        np.testing.assert_allclose(
            mean_log[:, j], powers @ np.log2(sizes) / powers.sum(axis=1), atol=1e-7
        )


def test_coarse_scales_and_edges_agree_with_the_array_form(backend):
    signal = np.cumsum(np.random.default_rng(4).normal(size=(2, 1000)), axis=1)
    found, plain = (gpulp.wtmm(signal, exclude_edges=True, backend=b) for b in (backend, "numpy"))
    np.testing.assert_allclose(found["log_partition"], plain["log_partition"], atol=1e-8)
    assert np.isfinite(found["tau"]).all()
