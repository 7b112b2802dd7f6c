"""Ensembles under xarray's habits, and the pipeline from a simulator to a store."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.optimize import minimize_scalar

import gpulp
from gpulp import InputError, simulate

POWER_LAW = {"start": 0.1, "end": 100, "background": False, "c": 0}


@pytest.fixture(scope="module")
def drawn():
    return simulate.omori(realizations=4, K=30, p=1.1)


def split(ensemble, name="days"):
    return np.split(ensemble[name].values, np.cumsum(ensemble["count"].values)[:-1])


def likeliest_p(days):
    def cost(p):
        return p * np.log(days).mean() + np.log((100 ** (1 - p) - 0.1 ** (1 - p)) / (1 - p))

    return minimize_scalar(cost, bounds=(0.2, 4), options={"xatol": 1e-8}).x


# Each gives the changed ensemble, the realizations that it should hold, and their first day.
HABITS = {
    "sel": lambda e: (e.sel(realization=[2, 0, 3, 1]), [2, 0, 3, 1], 0),
    "repeated": lambda e: (e.isel(realization=[3, 3, 1]), [3, 3, 1], 0),
    "scalar": lambda e: (e.isel(realization=2), [2], 0),
    "sortby": lambda e: (e.sortby("magnitude"), [0, 1, 2, 3], 0),
    "sortby count": lambda e: (e.sortby("count"), np.argsort(e["count"].values), 0),
    "where": lambda e: (e.where(e.days > 1), [0, 1, 2, 3], 1),
    "drop events": lambda e: (e.where(e.days > 1, drop=True), [0, 1, 2, 3], 1),
    "drop rows": lambda e: (e.where(e.realization > 1, drop=True), [2, 3], 0),
    "relabel": lambda e: (e.assign_coords(realization=[3, 2, 1, 0]), [0, 1, 2, 3], 0),
    "chunk": lambda e: (e.chunk(event=300).sel(realization=[3, 0]), [3, 0], 0),
    "padded": lambda e: (simulate.padded(e).transpose().sel(realization=[1, 0]), [1, 0], 0),
}


@pytest.mark.parametrize("habit", HABITS)
def test_every_event_stays_in_its_realization(drawn, habit):
    changed, held, first_day = HABITS[habit](drawn)
    rows = [days[days > first_day] for days in (split(drawn)[k] for k in held)]
    fit = gpulp.fit_omori(changed, **POWER_LAW)
    np.testing.assert_array_equal(fit.realization, np.atleast_1d(changed.realization))
    np.testing.assert_allclose(fit.p, [likeliest_p(row) for row in rows], atol=1e-4)
    assert simulate.padded(changed)["count"].values.tolist() == [row.size for row in rows]
    last = simulate.realization(changed, len(rows) - 1)
    np.testing.assert_array_equal(gpulp.read_catalog(last).days, rows[-1])
    sizes = np.concatenate(
        [split(drawn, "magnitude")[k][split(drawn)[k] > first_day] for k in held]
    )
    found = gpulp.catalog.b_value(changed, min_magnitude=3, step=0)
    assert found.b == pytest.approx(np.log10(np.e) / (sizes.mean() - 3))


def test_one_variable_of_an_ensemble_is_not_pooled(drawn):
    assert gpulp.fit_omori(drawn.days, **POWER_LAW).events.values.tolist() == [*drawn["count"]]
    power = gpulp.lomb(np.log(drawn.days), drawn.magnitude, [3, 5])
    alone = gpulp.lomb(np.log(split(drawn)[2]), split(drawn, "magnitude")[2], [3, 5])
    np.testing.assert_allclose(power[2], alone[0], rtol=1e-6)
    one = drawn.isel(realization=1)
    assert gpulp.fit_omori(one.days, **POWER_LAW).events.item() == drawn["count"][1]
    np.testing.assert_array_equal(gpulp.read_catalog(one).days, split(drawn)[1])
    with pytest.raises(InputError, match="same events"):
        gpulp.lomb(drawn.days, drawn.sortby("days").magnitude, [3])
    with pytest.raises(InputError, match="holds 4 realizations"):
        gpulp.read_catalog(simulate.padded(drawn))
    with pytest.raises(InputError, match="holds 4 realizations"):
        simulate.etas(history=drawn, start=100, end=200)
    with pytest.raises(InputError, match="several realizations"):
        gpulp.multifractal(drawn.magnitude, realizations=3)


def test_a_ragged_array_with_counts_alone_is_read_only_as_written(drawn):
    plain = drawn.reset_coords(drop=True)
    xr.testing.assert_equal(simulate.padded(plain), simulate.padded(drawn))
    for changed in (plain.sel(realization=[1, 0, 2, 3]), plain.isel(realization=[0, 1])):
        with pytest.raises(InputError, match=r"reordered|does not add up"):
            gpulp.fit_omori(changed, **POWER_LAW)


def test_the_events_of_a_result_are_no_ensemble():
    events = {"days": ("event", [1.0, 2, 5]), "magnitude": ("event", [3.0, 4, 3])}
    result = xr.Dataset(events | {"null_score": ("realization", [0.1, 0.2])})
    assert gpulp.read_catalog(result).days.values.tolist() == [1, 2, 5]


def test_magnitude_gaps_follow_the_labels():
    region = simulate.etas(realizations=3, background=0.5, side=200, max_magnitude=6)
    whole = gpulp.catalog.magnitude_gaps(region, mainshock_magnitude=3.5)
    assert set(whole.realization.values) == {0, 1, 2}
    expected = whole.isel(mainshock=whole.realization.values == 2).gap
    mixed = region.sortby("magnitude").sel(realization=[2, 0])
    for form in (mixed, simulate.padded(mixed)):
        found = gpulp.catalog.magnitude_gaps(form, mainshock_magnitude=3.5)
        np.testing.assert_array_equal(found.gap[found.realization.values == 2], expected)


def test_b_positive_follows_time():
    sizes = 3 + np.random.default_rng(6).exponential(1 / np.log(10), 2000)
    catalog = gpulp.read_catalog(pd.DataFrame({"days": np.arange(2000.0), "magnitude": sizes}))
    rises = np.diff(sizes)
    found = gpulp.catalog.b_value(catalog.sortby("magnitude"), min_magnitude=3, method="positive")
    assert found.b == pytest.approx(np.log10(np.e) / rises[rises > 0].mean(), rel=1e-3)


def test_a_catalogue_with_dates_is_fitted_as_its_days_are():
    drawn = simulate.etas(mainshock=7.5)
    days, sizes = drawn.days.values, drawn.magnitude.values
    origin = np.datetime64("2001-02-03", "us")
    time = origin + np.rint(days * 86400e6).astype("timedelta64[us]")
    dated = gpulp.read_catalog(pd.DataFrame({"time": time, "magnitude": sizes}))
    for found, expected in [
        (gpulp.fit_etas(dated), gpulp.fit_etas(days, sizes)),
        (gpulp.fit_etas(dated, start=1, end="2001-03-05"), gpulp.fit_etas(drawn, start=1, end=30)),
        (gpulp.fit_omori(dated.sortby("magnitude")), gpulp.fit_omori(days)),
    ]:
        np.testing.assert_allclose(found.log_likelihood, expected.log_likelihood, rtol=1e-5)
        assert found.attrs["origin"] == str(origin)


@pytest.mark.parametrize(
    ("model", "options"),
    [("omori", {}), ("omori", {"K": 5}), ("etas", {"mainshock": 5.5, "side": 9}), ("poisson", {})],
)
def test_a_lazy_ensemble_is_the_same_ensemble(model, options):
    draw = getattr(simulate, model)
    lazy = draw(realizations=7, seed=2, chunks=3, **options)
    assert lazy.days.chunks[0] == (3, 3, 1)
    xr.testing.assert_equal(
        lazy.compute(), simulate.padded(draw(realizations=7, seed=2, **options))
    )


def test_lazy_series_are_the_same_series():
    lazy = simulate.fbm(realizations=5, points=64, chunks=2)
    xr.testing.assert_identical(lazy.compute(), simulate.fbm(realizations=5, points=64))
    with pytest.raises(InputError, match="smaller number as chunks"):
        simulate.fbm(realizations=10**6, chunks=10**6)


def test_residuals_are_the_count_less_the_fit(drawn, backend):
    options = POWER_LAW | {"backend": backend}
    days = split(drawn)[1]
    q = 1 - likeliest_p(days)

    def expected(t):
        fitted = (t**q - 0.1**q) / (100**q - 0.1**q)
        return np.searchsorted(days, t, side="right") / days.size - fitted

    at_events = gpulp.omori_residuals(drawn.sortby("magnitude"), **options)[1].dropna("event")
    np.testing.assert_allclose(at_events.sortby("log_days"), expected(days), atol=1e-5)
    even = gpulp.omori_residuals(drawn, points=50, **options)
    np.testing.assert_allclose(even[1], expected(np.geomspace(0.1, 100, 50)), atol=1e-5)
    found = gpulp.cwt(even, dim="log_days", periods=[1.0], wavelet="morlet", backend="numpy")
    assert found.scale.item() == pytest.approx(6 / (2 * np.pi) * 49 / np.log(1000))


def test_the_pipeline_finds_a_planted_wave_chunk_by_chunk(tmp_path):
    ensemble = simulate.omori(realizations=50, events=400, amplitude=0.5, omega=9, chunks=20)
    residual = gpulp.omori_residuals(ensemble, start=0.1, end=100)
    power = gpulp.lomb(residual.log_days, residual, np.linspace(4, 20, 65))
    gpulp.write_result(power, tmp_path / "power.zarr")
    stored = gpulp.open_result(tmp_path / "power.zarr").power
    assert stored.dims == ("realization", "omega")
    assert gpulp.lomb_peaks(stored).omega.median() == pytest.approx(9, abs=0.1)
