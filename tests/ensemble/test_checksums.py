"""What has changed on disk is refused when it is read, and nothing is read before it is needed."""

import json
import pickle
from datetime import timedelta, timezone

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import gpulp
from gpulp import InputError, open_result, write_result
from tests.ensemble.toy import toy

OPTIONS = {"realizations": 64, "chunk_size": 32, "backend": "numpy", "keep_grid": True}
ENDINGS = pytest.mark.parametrize("ending", ["nc", "zarr"])


@pytest.fixture(scope="module")
def result():
    return gpulp.run_study(toy(), **OPTIONS)


@pytest.fixture
def store(tmp_path):
    gpulp.run_study(toy(), store=tmp_path / "walk.zarr", **OPTIONS)
    return tmp_path / "walk.zarr"


def flip(file, position, bit=0):
    data = bytearray(file.read_bytes())
    data[position % len(data)] ^= 1 << bit
    file.write_bytes(data)


@pytest.mark.parametrize("is_written", [False, True])
@given(st.randoms(use_true_random=True))
def test_no_flipped_bit_gives_another_result(store, result, is_written, random):
    if is_written and not (store := store.with_name("written.zarr")).exists():
        write_result(result, store)
    file = random.choice(sorted(path for path in store.rglob("*") if path.is_file()))
    place = random.randrange(10**6), random.randrange(8)
    flip(file, *place)
    try:
        found = open_result(store).load()
    except InputError:
        pass
    else:
        xr.testing.assert_identical(found, result)
    finally:
        flip(file, *place)


def test_only_the_chunk_that_is_read_is_checked(store, result):
    flip(store / "null_path/1.0", 100)
    opened = pickle.loads(pickle.dumps(open_result(store)))
    xr.testing.assert_identical(opened.null_path[:32], result.null_path[:32])
    for late in (opened.null_path[32:], opened.null_path.chunk()):
        with pytest.raises(InputError, match=r"null_path/1\.0 does not match its checksum"):
            late.load()


def test_damaged_times_are_not_blamed_on_their_units(store):
    flip(store / "time/0", -1)
    with pytest.raises(InputError, match="time/0 does not match"):
        open_result(store).load()


@pytest.mark.parametrize("file", [".zmetadata", ".zattrs", "ledger/files.json"])
def test_damaged_metadata_is_refused_and_mended(store, result, file):
    text = (store / file).read_text()
    changed = text.replace('"p_value": 0.', '"p_value": 1.')
    (store / file).write_text(changed if file == ".zmetadata" else text[:-9])
    with pytest.raises(InputError, match="damaged"):
        open_result(store)
    gpulp.run_study(toy(), store=store, **OPTIONS)
    xr.testing.assert_identical(open_result(store).load(), result)


@pytest.mark.filterwarnings("ignore:Object at")
def test_a_store_that_a_user_has_added_to_or_copied_opens(store, result, tmp_path):
    open_result(store).to_zarr(tmp_path / "copy.zarr", zarr_format=2)
    xr.testing.assert_identical(open_result(tmp_path / "copy.zarr").load(), result)
    mine = xr.Dataset({"mine": ("step", np.ones(20))}, attrs=result.attrs)
    mine.to_zarr(store, mode="a")
    xr.testing.assert_identical(open_result(store).load(), result.assign(mine))


@pytest.mark.parametrize("name", ["p_value", "null_end", "null_path", "place", "time", "verdict"])
def test_a_flipped_bit_in_netcdf_is_refused(result, tmp_path, name):
    path = tmp_path / "walk.nc"
    write_result(result, path)
    texts = {"place": b"Vrancea", "verdict": result.attrs["verdict"].encode()}
    stored = texts.get(name) or result[name].values.tobytes()[:16]
    flip(path, path.read_bytes().index(stored) + 2)
    with pytest.raises(InputError, match="damaged"), open_result(path) as opened:
        opened.load()


def test_netcdf_stays_lazy_and_a_selection_of_it_opens(result, tmp_path):
    path = tmp_path / "walk.nc"
    write_result(result, path)
    with xr.open_dataset(path, decode_times=False) as plain:
        plain.isel(event=[1]).drop_encoding().to_netcdf(tmp_path / "part.nc")
    assert open_result(tmp_path / "part.nc").load().sizes["event"] == 1
    flip(path, path.read_bytes().index(result.null_path.values.tobytes()[:16]))
    with open_result(path) as opened:
        xr.testing.assert_identical(opened.null_end[[5, 3]], result.null_end[[5, 3]])


def test_a_simulated_ensemble_has_checksums(cli, tmp_path):
    cli("simulate", "fbm", "-n", 2, "--points", 32, "--backend", "numpy")
    flip(tmp_path / "fbm.zarr/signal/0.0", 50)
    with pytest.raises(InputError, match="checksum"):
        open_result("fbm.zarr").load()


def test_a_store_with_sizes_alone_opens(result, tmp_path):
    write_result(result, tmp_path / "a.zarr")
    record = tmp_path / "a.zarr/.gpulp-sizes"
    record.write_text(json.dumps({"chunks": json.loads(record.read_text())["chunks"]}))
    xr.testing.assert_identical(open_result(tmp_path / "a.zarr").load(), result)


@ENDINGS
@pytest.mark.parametrize("zone", ["UTC", "Europe/Rome", timezone(timedelta(hours=5, minutes=45))])
def test_times_with_a_zone_come_back(tmp_path, ending, zone):
    # In Rome, these hours hold the end of summer time.
    hours = pd.date_range("2016-10-29", periods=64, freq="h", tz=zone, unit="us")
    series = pd.Series(np.sin(np.arange(64.0)), hours)
    transform = gpulp.cwt(series, periods=[4], wavelet="morlet", backend="numpy").to_dataset()
    table = xr.Dataset({"felt": ("time", hours[::-1])}, {"time": hours})
    for name, data in (("transform", transform), ("table", table)):
        write_result(data, tmp_path / f"{name}.{ending}")
        with open_result(tmp_path / f"{name}.{ending}") as back:
            xr.testing.assert_identical(back.load(), data)
    plain = xr.load_dataset(tmp_path / f"table.{ending}")
    np.testing.assert_array_equal(plain["time"], hours.tz_convert(None))
    write_result(table.isel(time=0), tmp_path / f"one.{ending}")
    assert open_result(tmp_path / f"one.{ending}").load()["time"] == plain["time"][0]
