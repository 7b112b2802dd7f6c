"""A store is continued only for all the same input, and a finished one gives its result."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gpulp
from gpulp import InputError
from tests.ensemble.toy import toy

AREA = "30,5\n30,25\n50,25\n50,5\n"
QUICK = {"min_magnitude": 3, "null": "shuffled", "ladder": False, "realizations": 4}


def events(count=400):
    """Events at random times about one place, with Gutenberg-Richter magnitudes from 2.9."""
    random = np.random.default_rng(1)
    days = np.sort(random.uniform(0, 2000, count))
    return pd.DataFrame(
        {
            "time": np.datetime64("2001-02-03", "us") + (days * 86400e6).astype("timedelta64[us]"),
            "latitude": random.normal(40, 0.5, count),
            "longitude": random.normal(15, 0.5, count),
            "magnitude": np.round(2.8 + 0.1 * random.geometric(0.2, count), 1),
            "place": [f"{k} km N of Potenza" for k in range(count)],
        }
    )


@pytest.mark.slow
def test_revised_magnitudes_are_another_run(tmp_path):
    old = events().query("magnitude >= 3")
    new = old.assign(magnitude=old["magnitude"].values[::-1])
    options = QUICK | {"null": "etas", "store": tmp_path / "run.zarr"}
    gpulp.intervals(old, **options)
    for realizations in (4, 8):
        with pytest.raises(InputError, match="different run: the checksum of the catalogue"):
            gpulp.intervals(new, **options | {"realizations": realizations})


@pytest.mark.parametrize("column", ["magnitude", "latitude", "longitude"])
def test_an_event_that_declustering_removes_counts(tmp_path, column):
    old = events()
    # The 101st event is an aftershock of the 100th.
    old.loc[99:100, ["latitude", "longitude"]] = 40.0, 15.0
    old.loc[99:100, "magnitude"] = 6.0, 3.2
    new = old.copy()
    new.loc[100, column] += 0.1
    options = QUICK | {"decluster": "gardner-knopoff", "store": tmp_path / "run.zarr"}
    first = gpulp.multifractal(old, **options)
    assert old["time"][100] not in first["time"].to_index()
    with pytest.raises(InputError, match=r"different run: the checksum of the catalogue [^;]*$"):
        gpulp.multifractal(new, **options)


def test_a_polygon_counts_by_what_its_file_holds(tmp_path):
    for name in ("area.txt", "moved.txt"):
        (tmp_path / name).write_text(AREA)
    options = QUICK | {"store": tmp_path / "run.zarr"}
    gpulp.multifractal(events(), polygon=str(tmp_path / "area.txt"), **options)
    gpulp.multifractal(events(), polygon=tmp_path / "moved.txt", **options)
    # The same events lie within it, but a null may fill all of it.
    (tmp_path / "area.txt").write_text(AREA.replace("50", "60"))
    with pytest.raises(InputError, match="different run: polygon is"):
        gpulp.multifractal(events(), polygon=str(tmp_path / "area.txt"), **options)


def test_a_finished_store_gives_its_result_and_is_not_written(tmp_path, caplog):
    store = tmp_path / "run.zarr"
    first = gpulp.multifractal(events(), store=store, **QUICK)
    written = {file: file.stat().st_mtime_ns for file in store.rglob("*") if file.is_file()}
    caplog.clear()
    xr.testing.assert_identical(gpulp.multifractal(events(), store=store, **QUICK), first)
    assert {file: file.stat().st_mtime_ns for file in written} == written
    warned = [record.message for record in caplog.records if record.levelno == logging.WARNING]
    assert warned == first.attrs["warnings"]


def test_the_data_of_ones_own_study_count(tmp_path):
    options = {"store": tmp_path / "run.zarr", "backend": "numpy"}
    gpulp.run_study(toy(), realizations=20, **options)
    renamed = toy().data.assign(place=("event", np.array(["Vrancea", "Maule"], object)))
    with pytest.raises(InputError, match="different run"):
        gpulp.run_study(replace(toy(), data=renamed), realizations=40, **options)
