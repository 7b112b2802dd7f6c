"""The checks of the GPU path catch the faults that they are there for."""

import numpy as np
import pytest

from tests.gpu import host_kernels
from tests.gpu.needs import need_compiler

REVERSE = """extern "C" __global__ void reverse(double* x) {
    __shared__ double tile[8];
    tile[threadIdx.x] = x[threadIdx.x];
    __syncthreads();
    x[threadIdx.x] = tile[7 - threadIdx.x];
}"""


@pytest.mark.parametrize("real_threads", [False, True])
def test_a_barrier_orders_the_threads(real_threads):
    need_compiler()
    x = np.arange(8.0)
    host_kernels.sanitize(REVERSE, "reverse", 1, 8, [x])
    host_kernels.run(REVERSE, "reverse", 1, 8, [x], real_threads=real_threads)
    assert x.tolist() == [7, 6, 5, 4, 3, 2, 1, 0]


def test_a_missing_barrier_is_found():
    need_compiler()
    faulty = REVERSE.replace("__syncthreads();", "")
    with pytest.raises(host_kernels.SanitizerError, match="data race"):
        host_kernels.sanitize(faulty, "reverse", 1, 8, [np.arange(8.0)])


def test_an_overrun_is_found():
    need_compiler()
    with pytest.raises(host_kernels.SanitizerError, match="heap-buffer-overflow"):
        host_kernels.sanitize(REVERSE, "reverse", 1, 8, [np.arange(7.0)])


@pytest.mark.parametrize(
    "misuse",
    [
        lambda xp, x: np.asarray(x),
        lambda xp, x: np.exp(x),
        lambda xp, x: x + np.ones(8),
        lambda xp, x: np.ones(8) * x,
        lambda xp, x: xp.exp(np.ones(8)),
        lambda xp, x: xp.errstate,
        lambda xp, x: xp.maximum.accumulate(x),
        lambda xp, x: xp.sum(x, where=x > 0),
        lambda xp, x: x.max(initial=0),
        lambda xp, x: xp.divide(x, x, where=x > 0),
        lambda xp, x: xp.interp(x[::2], x, x),
        lambda xp, x: xp.bincount(x.astype(int), x),
        lambda xp, x: xp.RawModule(code=REVERSE).get_function("reverse")((1,), (8,), (x[::2],)),
        lambda xp, x: xp.RawModule(code=REVERSE).get_function("reverse")((1,), (8,), (x > 0,)),
        lambda xp, x: xp.RawModule(code=REVERSE).get_function("reverse")((1,), (8,), (x, 8)),
    ],
)
def test_what_cupy_lacks_is_refused(standin, misuse):
    with pytest.raises((TypeError, AttributeError, AssertionError, NotImplementedError)):
        misuse(standin.cupy, standin.cupy.ones(8))


def test_transfers_are_counted(standin):
    x = standin.cupy.asarray(np.ones(3))
    assert x.sum() > 0
    x.get()
    assert standin.counts == {"uploads": 1, "waits": 1, "downloads": 1}
