import numpy as np
import pytest
import xarray as xr
from scipy import stats

from gpulp import InputError
from gpulp.backend import halving
from gpulp.ensemble import Study, run_study
from gpulp.ensemble.envelope import QUANTILES, Bins
from tests.ensemble.toy import STEPS, toy


def test_the_p_value_and_envelope_match_theory(backend):
    result = run_study(toy(), realizations=4000, backend=backend)
    exact = stats.norm.sf(0.25 * STEPS / np.sqrt(STEPS))
    assert abs(result.p_value - exact) < 3.5 * result.p_value_error
    scaled = result.null_path_quantile.sel(quantile=0.95) / np.sqrt(result.step)
    np.testing.assert_allclose(scaled, stats.norm.ppf(0.95), atol=0.12)
    assert result.attrs["backend"] == backend.name
    assert "null_path" not in result


@pytest.mark.parametrize("realizations", [1, 30, 700])
def test_the_envelope_is_that_of_the_full_grid(realizations):
    result = run_study(toy(), realizations=realizations, keep_grid=True, backend="numpy")
    np.testing.assert_allclose(
        result.null_path_mean, result.null_path.mean("realization"), atol=1e-7
    )
    error = result.null_path_quantile - result.null_path.quantile(QUANTILES, "realization")
    assert abs(error / np.sqrt(result.step)).max() < 0.05


def test_constant_and_missing_points_of_a_curve(backend):
    curves = np.tile([3.0, np.nan, 1.0], (50, 1))
    curves[:, 2] = np.where(np.arange(50) % 2, np.inf, np.arange(50))
    bins = Bins.around(curves[:16])
    counts, sums = map(backend.to_host, bins.tally(backend, backend.asarray(curves)))
    np.testing.assert_allclose(bins.mean(counts, sums), [3, np.nan, 24])
    np.testing.assert_array_equal(bins.quantiles(counts)[:, :2], [[3, np.nan]] * len(QUANTILES))


@pytest.mark.parametrize("change", [{"chunk_size": 7}, {"chunk_size": 50}, {"threads": 3}])
def test_chunks_and_threads_leave_no_trace(change):
    options = {"realizations": 300, "keep_grid": True, "backend": "numba", "threads": 1}
    xr.testing.assert_identical(run_study(toy(), **options | change), run_study(toy(), **options))


def test_a_chunk_crosses_to_the_host_once(standin):
    run_study(toy(), realizations=256, backend="cupy", memory=2**26)
    # The observation, the pilot, and four chunks of 64.
    assert standin.counts["downloads"] == 1 + 1 + 4
    assert standin.counts["waits"] == 0


def test_running_out_of_memory_halves_the_batch(backend):
    study = toy()

    def fussy(random):
        if random.rows > 9:
            raise MemoryError
        return study.simulate(random)

    halved = Study(**vars(study) | {"simulate": fussy})
    results = [run_study(s, realizations=100, backend=backend) for s in (study, halved)]
    xr.testing.assert_identical(*results)
    with pytest.raises(MemoryError):
        halving(lambda rows: np.empty(2**60, np.uint8), slice(0, 4))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"realizations": 0}, "realizations must be"),
        ({"realizations": 10**12}, "realizations must be"),
        ({"seed": -1}, "seed must be"),
        ({"backend": "opencl"}, "backend must be one of"),
        ({"memory": "lots"}, "memory must be a size"),
        ({"memory": "1kB"}, "memory budget"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "not both"),
        ({"realizations": 10**8, "keep_grid": True}, "Give a store"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        run_study(toy(), **options)


def test_an_analysis_that_breaks_its_labels_is_told_so():
    broken = Study(**vars(toy()) | {"analyse": lambda batch, backend: {"end": batch["steps"]}})
    with pytest.raises(InputError, match="must return 'end'"):
        run_study(broken)


@pytest.mark.parametrize("chunk_size", [None, 50])
def test_no_realization_is_simulated_twice(backend, chunk_size):
    seen = []
    run_study(toy(seen=seen), realizations=120, chunk_size=chunk_size, backend=backend)
    assert sorted(seen) == list(range(120))


def test_a_null_is_never_rounded_to_the_observations_type():
    whole_steps = Study(**vars(toy()) | {"observed": {"steps": np.ones((1, STEPS), int)}})
    with pytest.raises(InputError, match="null's type"):
        run_study(whole_steps, backend="numpy")


def test_the_size_that_worked_is_kept_and_the_device_is_cleared(standin):
    tried = []

    def watch(random):
        tried.append(random.rows)
        if random.rows > 16:
            raise RuntimeError("CUFFT_ALLOC_FAILED")

    study = Study(**vars(toy(watch=watch)) | {"outputs": {"end": toy().outputs["end"]}})
    run_study(study, realizations=256, backend="cupy", memory=64 * study.row_bytes)
    assert tried == [64, 32] + [16] * 16
    assert (standin.counts["plans cleared"], standin.counts["pool freed"]) == (2, 2)


def test_too_few_realizations_are_said_before_the_run(caplog):
    said = []
    run_study(toy(watch=lambda _: said.append(caplog.text)), realizations=5, backend="numpy")
    assert "cannot reach 0.05" in said[0]
