import numba
import numpy as np
import pytest

from gpulp.kernels import simd


@numba.njit
def functions(x, out):
    for i in range(0, x.size, simd.LANES):
        v = simd.load_first(x, i, x.size - i, 1.0)
        sine, cosine = simd.sincos(v)
        for k, value in enumerate((simd.exp(v), simd.log(v), sine, cosine)):
            simd.store_first(out, k * out.shape[1] + i, x.size - i, value)


@pytest.mark.parametrize(("low", "high"), [(1e-300, 1e-3), (0.5, 2), (1e-3, 690), (-690, -1e-3)])
def test_vector_functions_match_the_c_library(low, high):
    x, out = np.geomspace(low, high, 5003), np.full((4, 5004), -7.0)
    functions(x, out)
    np.testing.assert_allclose(out[0, :-1], np.exp(x), rtol=2e-15)
    if low > 0:
        np.testing.assert_allclose(out[1, :-1], np.log(x), rtol=2e-15)
    np.testing.assert_allclose(out[2:, :-1], [np.sin(x), np.cos(x)], atol=1e-15)
    assert (out[:, -1] == -7).all()
