import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gpulp.kernels.fourier import fourier_sums


@given(
    st.integers(0, 2**32),
    st.integers(1, 300),
    st.floats(0.01, 20),
    st.floats(0, 40) | st.floats(40, 3000),
)
def test_fourier_sums_are_the_direct_sums(backend, seed, points, span, highest):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-span / 2, span / 2, (3, points))
    x[0, 0], x[1, 0], x[2, points // 2 :] = -span / 2, span / 2, np.nan
    values, omega = (
        rng.normal(size=(3, 2, points)),
        np.r_[highest, rng.uniform(-highest, highest, 9)],
    )
    sums = fourier_sums(backend, backend.asarray(x), backend.asarray(values), omega, span)
    cosines, sines = map(backend.to_host, sums)
    direct = np.nansum(values[..., None] * np.exp(1j * x[:, None, :, None] * omega), axis=2)
    error = np.abs(cosines + 1j * sines - direct) / np.abs(values).sum(axis=2, keepdims=True)
    assert error.max() < 1e-8
