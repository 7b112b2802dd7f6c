"""Results in files, at a prompt and in a user's own figure."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

import gpulp
from gpulp import InputError, simulate
from gpulp.report.single import _Area
from tests.ensemble.toy import toy

ENDINGS = pytest.mark.parametrize("ending", ["nc", "zarr"])


@pytest.fixture(scope="module")
def result():
    return gpulp.run_study(toy(), realizations=30, backend="numpy")


def historical():
    time = np.array(["1471-08-29T10:00:00.000001", "2019-07-06T03:19:53.04"], "datetime64[us]")
    table = {"time": time, "magnitude": [7.5, np.nan], "magnitude_type": ["Mw", "Мs"]}
    return gpulp.read_catalog(pd.DataFrame(table))


@ENDINGS
def test_whatever_is_written_comes_back(result, ending, tmp_path):
    walks = simulate.fbm(realizations=5, points=64, backend="numpy")
    odd = {"none": None, "flag": True, "table": [{"x": [1, float("inf")]}], "text": "[1]"}
    cases = [
        result,
        historical(),
        simulate.etas(realizations=2, mainshock=5, backend="numpy").assign_attrs(odd, big=2**64),
        gpulp.cwt(walks.chunk(realization=(1, 3, 1)), [4], wavelet="morlet", backend="numpy"),
        gpulp.fit_intervals(abs(walks).chunk(realization=2), laws="gamma", backend="numpy"),
    ]
    for k, data in enumerate(cases):
        path = tmp_path / f"{k}.{ending}"
        gpulp.write_result(data, path)
        expected = data.to_dataset() if isinstance(data, xr.DataArray) else data
        with gpulp.open_result(path) as back:
            xr.testing.assert_identical(back.load(), expected.compute())
    plain = xr.load_dataset(tmp_path / f"0.{ending}")
    assert (plain.p_value, plain.verdict) == (result.p_value, result.verdict)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
def test_an_opened_store_survives_to_zarr(tmp_path):
    result = gpulp.run_study(toy(), realizations=30, backend="numpy", store=tmp_path / "a.zarr")
    gpulp.open_result(tmp_path / "a.zarr").to_zarr(tmp_path / "b.zarr")
    xr.testing.assert_identical(gpulp.open_result(tmp_path / "b.zarr").load(), result.load())


@ENDINGS
def test_only_gpulps_own_files_are_replaced_and_only_whole(result, ending, tmp_path):
    path = tmp_path / f"result.{ending}"
    gpulp.write_result(historical(), path)
    with pytest.raises(InputError, match="overwrite=True"):
        gpulp.write_result(result, path)
    with_gap = xr.DataArray(np.full(256, np.nan)).chunk()
    with pytest.raises(InputError, match="NaN"):
        gpulp.write_result(gpulp.dfa(with_gap, backend="numpy"), path, overwrite=True)
    assert gpulp.open_result(path).sizes["event"] == 2
    gpulp.write_result(result, path, overwrite=True)
    assert gpulp.open_result(path).verdict == result.verdict
    assert list(tmp_path.iterdir()) == [path]

    thesis = tmp_path / f"thesis.{ending}"
    thesis.write_text("years of work")
    with pytest.raises(InputError, match="not written by gpulp"):
        gpulp.write_result(result, thesis, overwrite=True)
    with pytest.raises(InputError, match=r"\.nc or \.zarr"):
        gpulp.write_result(result, tmp_path / "result.csv")


def test_a_lost_chunk_is_noticed(tmp_path):
    gpulp.write_result(simulate.fbm(realizations=4, points=8, chunks=2), tmp_path / "a.zarr")
    (tmp_path / "a.zarr" / "signal" / "1.0").unlink()
    with pytest.raises(InputError, match=r"signal/1\.0 is missing"):
        gpulp.open_result(tmp_path / "a.zarr")


def test_one_figure_goes_into_given_axes(result):
    name, own = next(iter(gpulp.report.figures(result).items()))
    left, right = Figure().subplots(1, 2)
    assert gpulp.report.draw(result, name, ax=right) is right
    assert right.get_xlabel() == own.axes[0].get_xlabel()
    assert right.lines[0].get_xdata() == own.axes[0].lines[0].get_xdata()
    assert not left.has_data()
    top, bottom = _Area(left).subplots(2, sharex=True, height_ratios=(1, 2))
    assert left.child_axes == [top, bottom]
    with pytest.raises(InputError, match=name):
        gpulp.report.draw(result, "unknown", ax=left)
