"""A device is chosen only if all its libraries work, and each of them can run out of memory."""

import pytest

from gpulp import backend


@pytest.mark.parametrize("library", ["cublas", "cufft"])
def test_a_missing_library_sends_auto_to_the_processor(standin, monkeypatch, library):
    def missing(*arguments):
        raise ImportError(f"lib{library}.so: cannot open shared object file")

    assert backend.gpu_problem() is None
    monkeypatch.setattr(backend, "_probe", backend._probe.__wrapped__)
    if library == "cublas":
        monkeypatch.setattr(standin.ndarray, "__matmul__", missing)
    else:
        monkeypatch.setattr("numpy.fft.rfft", missing)
    assert library in backend.gpu_problem()
    assert backend.get_backend("auto").name == "numba"


@pytest.mark.parametrize("message", ["CUFFT_ALLOC_FAILED", "CUBLAS_STATUS_ALLOC_FAILED"])
def test_a_library_that_runs_out_of_memory_halves_the_batch(message):
    def work(rows):
        if rows.stop - rows.start > 2:
            raise RuntimeError(message)
        return rows.start

    assert backend.halving(work, slice(0, 8)) == [0, 2, 4, 6]


def test_another_error_of_a_library_is_not_retried():
    calls = []

    def work(rows):
        calls.append(rows)
        raise RuntimeError("CUFFT_INVALID_SIZE")

    with pytest.raises(RuntimeError, match="INVALID_SIZE"):
        backend.halving(work, slice(0, 8))
    assert len(calls) == 1
