"""What every array function promises: no row's result depends on how the rows are presented."""

import datetime
import logging

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import gpulp
from gpulp import InputError

OMEGA = np.linspace(1, 10, 19)
STATIONS = ["ANMO", "PAS", "TUC"]
NUMPY = {"backend": "numpy"}


def sequences(rng, *shape):
    """Ascending times with Omori's decay; every row has its own window."""
    return np.sort(rng.uniform(20, 500, (*shape[:-1], 1)) ** rng.random(shape), axis=-1)


# Each takes ascending positive `t` and noise `y` of one shape.
FUNCTIONS = {
    "lomb": lambda t, y, **o: gpulp.lomb(np.log(t), y, OMEGA, errors=1 + y * y, **o),
    "lomb_peaks": lambda t, y, **o: gpulp.lomb_peaks(gpulp.lomb(np.log(t), y, OMEGA, **o), top=2),
    "false_alarm_bound": lambda t, y, **o: gpulp.false_alarm_bound(6, t, y, omega_max=1, **o),
    "cwt": lambda t, y, **o: gpulp.cwt(y, [2, 9, 70], wavelet="morlet", **o),
    "icwt": lambda t, y, **o: gpulp.icwt(gpulp.cwt(y, wavelet="dog3", **o)),
    "wavelet_significance": lambda t, y, **o: gpulp.wavelet_significance(
        y, scales=[2, 8], realizations=9, **o
    ),
    "wtmm": lambda t, y, **o: gpulp.wtmm(t + y, q=[0, 2], scales=[4, 8, 16], **o),
    "wavelet_leaders": lambda t, y, **o: gpulp.wavelet_leaders(t + y, q=[-1, 2], **o),
    "dfa": lambda t, y, **o: gpulp.dfa(y, windows=[8, 13, 32], **o),
    "mfdfa": lambda t, y, **o: gpulp.mfdfa(y, q=[-2, 0, 2], windows=[8, 13, 32], **o),
    "rescaled_range": lambda t, y, **o: gpulp.rescaled_range(y, windows=[8, 13, 32], **o),
    "box_counting": lambda t, y, **o: gpulp.box_counting(y, q=[2], windows=[2, 8, 32], **o),
    "fit_omori": lambda t, y, **o: gpulp.fit_omori(t, background=False, c=0, **o),
    "omori_residuals": lambda t, y, **o: gpulp.omori_residuals(t, start=1, end=20, c=0, **o),
    "fit_etas": lambda t, y, **o: gpulp.fit_etas(t, 3 + abs(y), alpha=1, c=0.1, p=1.2, **o),
    "fit_lppl": lambda t, y, **o: gpulp.fit_lppl(
        t, y / 9 - np.sqrt(510 - t), tc=(505, 520), log_periodic=False, **o
    ),
    "fit_intervals": lambda t, y, **o: gpulp.fit_intervals(abs(y), laws="gamma,weibull", **o),
}


def assert_same(found, expected, rtol=1e-4):
    """By label, whatever the order of the dimensions."""
    if isinstance(found, xr.DataArray):
        found, expected = found.to_dataset(), expected.to_dataset()
    assert set(found.data_vars) == set(expected.data_vars)
    for name, variable in expected.items():
        ours = found[name].transpose(*variable.dims)
        assert ours.dtype == variable.dtype
        if variable.dtype == object:
            np.testing.assert_array_equal(ours, variable, name)
        else:
            np.testing.assert_allclose(ours, variable, rtol=rtol, atol=1e-8, err_msg=name)


def refuse_to_compute(*arguments, **keywords):
    raise AssertionError("lazy input was computed")


@pytest.mark.slow
@pytest.mark.parametrize("name", FUNCTIONS)
@settings(max_examples=2, phases=[Phase.generate])
@given(
    seed=st.integers(1, 10**6),
    dims=st.permutations(["time", "channel", "station"]),
    order=st.permutations(STATIONS),
    chunks=st.tuples(st.integers(1, 3), st.integers(40, 128)),
)
def test_transposing_reordering_chunking_and_other_rows_change_nothing(
    name, seed, dims, order, chunks
):
    function, rng = FUNCTIONS[name], np.random.default_rng(seed)
    coords = {"station": STATIONS, "channel": ["Z", "N"], "height": ("station", [1.8, 0.3, 0.9])}
    t = xr.DataArray(sequences(rng, 3, 2, 128), coords, ("station", "channel", "time"))
    y = t.copy(data=rng.normal(size=t.shape))
    options = {"dim": "time", "backend": "numba"}
    whole = function(t, y, **options)
    assert whole.sel(station="PAS").height == 0.3

    row = {"station": order[0], "channel": "N"}
    alone = function(t.sel(row), y.sel(row), **options)
    assert_same(alone.squeeze(set(alone.dims) & {"realization"}), whole.sel(row))

    moved = y.transpose(*dims).sel(station=order).chunk(station=chunks[0], time=chunks[1])
    moved = moved.drop_vars("height")  # Or xarray's own arithmetic computes it.
    with dask.config.set(scheduler=refuse_to_compute):
        lazy = function(t.transpose(*dims[::-1]).chunk(channel=1), moved, **options)
    assert lazy.chunks
    assert_same(lazy.compute(scheduler="synchronous").sel(station=STATIONS), whole)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_device_arrays_go_in_and_are_never_downloaded(name, standin, monkeypatch):
    function, rng = FUNCTIONS[name], np.random.default_rng(0)
    t, y = sequences(rng, 2, 128), rng.normal(size=(2, 128))
    expected = function(t, y, backend="numba")

    class OnDevice(np.ndarray):
        """So that the arithmetic above runs on the host, and only its result is uploaded."""

    def upload(values):
        is_input = isinstance(values, OnDevice)
        return standin.cupy.asarray(np.asarray(values)) if is_input else values

    downloaded = []
    get, as_array = standin.ndarray.get, gpulp.analysis.edge.inputs.as_array

    def spy(array):
        downloaded.append(get(array))
        return downloaded[-1]

    monkeypatch.setattr("gpulp.analysis.edge.inputs.as_array", lambda n, v: as_array(n, upload(v)))
    monkeypatch.setattr(standin.ndarray, "get", spy)
    monkeypatch.setattr(standin.cupy, "asnumpy", spy)
    assert_same(function(t.view(OnDevice), y.view(OnDevice), backend="cupy"), expected)
    assert downloaded
    inputs = [t, y, abs(y), 3 + abs(y), t + y] + [np.log(t)] * name.startswith("lomb")
    assert not any(np.array_equal(seen, given) for seen in downloaded for given in inputs)


def test_simulators_lomb_and_cwt_chain_on_the_device(standin, monkeypatch):
    def forward(self, function, types, arguments, keywords):
        return standin._apply(function, *arguments, **keywords)

    monkeypatch.setattr(standin.ndarray, "__array_function__", forward, raising=False)

    def chain(**options):
        walks = gpulp.simulate.fbm(realizations=3, points=128, **options)
        events = gpulp.simulate.omori(realizations=3, K=10, **options)
        return (
            gpulp.cwt(walks, [4, 8], **options),
            gpulp.lomb(walks, walks, OMEGA, **options),
            gpulp.lomb(events.days, events.magnitude, OMEGA / 50, **options),
        )

    found = chain(backend="cupy", on_device=True)
    assert standin.counts["downloads"] == 1  # The counts of events.
    for ours, expected in zip(found, chain(**NUMPY), strict=True):
        assert ours.dims == expected.dims
        np.testing.assert_allclose(ours.data.get(), expected, atol=1e-6)


def noise(*shape):
    return np.random.default_rng(0).normal(size=shape)


def hourly(points=256):
    time = pd.date_range("2020-01-01", periods=points, freq="h")
    return xr.DataArray(noise(points, 3), {"time": time, "station": STATIONS})


def test_without_dim_the_names_are_the_usual_ones_and_the_labels_stay():
    data = hourly()
    found = gpulp.cwt(data, [4, 8], **NUMPY)
    assert found.dims == ("realization", "scale", "position")
    assert found.station.values.tolist() == STATIONS
    np.testing.assert_array_equal(found.time, data.time)
    bare = gpulp.cwt(data.values.T, [4, 8], **NUMPY)
    np.testing.assert_array_equal(found, bare)
    np.testing.assert_allclose(found.period, bare.period / 24)
    np.testing.assert_allclose(gpulp.cwt(data, [4, 8], spacing=1.0, **NUMPY).period, bare.period)
    np.testing.assert_array_equal(gpulp.cwt(data.to_pandas(), [4, 8], **NUMPY), bare)
    np.testing.assert_array_equal(gpulp.cwt(data[::-1], [4, 8], **NUMPY), bare)
    walks = gpulp.simulate.fbm(realizations=8, points=256, **NUMPY)
    assert gpulp.dfa(walks.sel(realization=[7, 2]), **NUMPY).realization.values.tolist() == [7, 2]
    assert gpulp.dfa(walks.sel(realization=5), **NUMPY).realization.values.tolist() == [5]


def test_lines_name_their_rows():
    walks = gpulp.simulate.fbm(realizations=4, points=128, **NUMPY).sel(realization=[3, 1])
    assert set(gpulp.wtmm(walks, lines=True, **NUMPY).line_realization.values) == {3, 1}


def test_dim_may_name_a_coordinate():
    data = hourly().swap_dims(time="event")
    found = gpulp.cwt(data, periods=pd.to_timedelta(["12h"]), dim="time", **NUMPY)
    assert found.dims == ("station", "scale", "event")
    assert found.scale.item() == pytest.approx(12 * np.sqrt(2) / (2 * np.pi))
    with pytest.raises(InputError, match="not in order of time"):
        gpulp.dfa(data.sortby(data[:, 0]), **NUMPY)


def test_stacked_dimensions_come_back():
    data = xr.DataArray(noise(3, 2, 256), {"station": STATIONS}, ("station", "channel", "time"))
    found = gpulp.dfa(data.stack(trace=["station", "channel"]), dim="time", **NUMPY)
    assert_same(found.unstack(), gpulp.dfa(data, dim="time", **NUMPY))


def test_dates_of_every_kind_count_in_days():
    seconds, y = np.random.default_rng(3).integers(0, 864_000, 80), noise(80)
    dates = np.datetime64("2020-01-01", "s") + seconds
    expected = gpulp.lomb(seconds / 86400, y, OMEGA, **NUMPY)
    zoned = pd.DatetimeIndex(dates, tz="UTC").tz_convert("Asia/Tokyo")
    early = dates - np.timedelta64(200_000, "D")
    python = dates.astype(datetime.datetime).tolist()
    for x in (dates, early, dates - dates[0], zoned, pd.Series(zoned), python):
        np.testing.assert_allclose(gpulp.lomb(x, y, OMEGA, **NUMPY), expected, atol=1e-6)


def test_masked_points_are_left_out_however_they_come():
    x, y = np.random.default_rng(5).uniform(0, 10, 80), noise(80)
    y[::5] = -999
    row = np.ma.masked_equal(y, -999)
    expected = gpulp.lomb(x[~row.mask], y[~row.mask], OMEGA, **NUMPY)[0]
    nullable = pd.Series(y, dtype="Float64").mask(row.mask)
    lazy = xr.DataArray(y).chunk().where(~row.mask)
    for masked in (row, [row, row], np.ma.stack([row, row]), nullable, lazy):
        np.testing.assert_allclose(gpulp.lomb(x, masked, OMEGA, **NUMPY)[-1], expected, atol=1e-6)
    with pytest.raises(InputError, match="masked"):
        gpulp.dfa([row, row], windows=[4, 8, 16], **NUMPY)


@pytest.mark.parametrize("factor", [1e-200, 1e200])
def test_the_unit_does_not_matter(factor):
    y = noise(256)
    for measure in (gpulp.dfa, gpulp.rescaled_range, gpulp.mfdfa):
        np.testing.assert_allclose(measure(y * factor, **NUMPY).hurst, measure(y, **NUMPY).hurst)
    x = np.sqrt(np.arange(256))
    found = gpulp.lomb(x, y * factor, OMEGA, errors=abs(y) * factor + factor, **NUMPY)
    np.testing.assert_allclose(found, gpulp.lomb(x, y, OMEGA, errors=abs(y) + 1, **NUMPY))


def test_rounding_is_not_a_signal():
    constant = np.full(4096, 0.1)
    for flat in (constant, np.diff(constant.cumsum())):
        for measure in (gpulp.dfa, gpulp.rescaled_range, gpulp.mfdfa):
            assert measure(flat, **NUMPY).hurst.isnull().all()
        power = gpulp.lomb(np.sqrt(np.arange(flat.size)), flat, OMEGA, **NUMPY)
        assert gpulp.lomb_peaks(power).omega.isnull().all()
        assert gpulp.wavelet_significance(flat, scales=[4], realizations=3).p_value.isnull()
    assert gpulp.dfa(constant.cumsum(), order=2, **NUMPY).hurst.isnull().all()
    assert gpulp.wtmm(constant.cumsum(), **NUMPY).h.isnull().all()
    assert gpulp.wavelet_leaders(constant.cumsum(), **NUMPY).h.isnull().all()

    partly = noise(4096)
    partly[1000:3000] = 0.1
    assert gpulp.rescaled_range(partly, **NUMPY).hurst.item() == pytest.approx(0.55, abs=0.1)
    level, tilted = (gpulp.wtmm((partly + slope).cumsum()).h for slope in (-0.1, 10_000))
    np.testing.assert_allclose(tilted, level, atol=0.05)


def test_uneven_steps_are_said(caplog):
    data = xr.DataArray(noise(256), {"time": np.sort(noise(256))})
    with caplog.at_level(logging.WARNING, "gpulp"):
        gpulp.dfa(data, **NUMPY)
    assert "uneven" in caplog.text


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: gpulp.cwt(xr.DataArray(noise(64, 64), dims=("a", "b"))), "in doubt.*dim='b'"),
        (lambda: gpulp.cwt(hourly(), dim="depth"), "dimensions are time, station"),
        (lambda: gpulp.cwt(noise(3, 64), dim="time"), "bare array"),
        (lambda: gpulp.cwt(noise(2, 3, 64)), "give a DataArray"),
        (lambda: gpulp.cwt(hourly().rename(station="scale"), dim="time"), "Rename"),
        (lambda: gpulp.cwt(hourly().drop_isel(time=[9])), "skips or repeats after 2020-01-01 08"),
        (lambda: gpulp.dfa(hourly().roll(time=9, roll_coords=True)), "sortby"),
        (lambda: gpulp.dfa(hourly().to_dataset(name="u")), "Choose from it: u"),
        (lambda: gpulp.lomb(hourly()[:, :2], hourly()[:, 1:], OMEGA), "labels along station"),
        (lambda: gpulp.lomb(noise(256), hourly().time, OMEGA), "y holds dates"),
        (lambda: gpulp.lomb(1e100 * noise(80), noise(80), OMEGA), "little of the phase"),
        (lambda: gpulp.lomb(None, noise(80), OMEGA), "x must have"),
        (lambda: gpulp.fit_omori(hourly().time), "Subtract the date"),
    ],
)
def test_doubt_is_said(call, cause):
    with pytest.raises(InputError, match=cause):
        call()
