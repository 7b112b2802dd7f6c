"""Whatever takes a catalogue takes it in every form."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gpulp
from gpulp import catalog
from tests.catalog.invented import sizes, table, warnings_of

DAYS = np.append(0, np.geomspace(0.01, 100, 150))
EVENTS = table(np.append(6.5, sizes(150, 3.0)), depth=10.0).assign(
    time=pd.Timestamp("2001-02-03") + pd.to_timedelta(DAYS, "D").round("ms").as_unit("us"),
    latitude=lambda events: 40 + (events.latitude - 40) / 10,
    longitude=15.0,
)
RENAMED = EVENTS.rename(columns={"time": "OriginTime", "magnitude": "ML"})


def in_obspy():
    from obspy import UTCDateTime
    from obspy.core.event import Catalog, Event, Magnitude, Origin

    def event(row):
        place = {"latitude": row.latitude, "longitude": row.longitude, "depth": 1e4}
        origin = Origin(time=UTCDateTime(row.time.isoformat()), **place)
        return Event(origins=[origin], magnitudes=[Magnitude(mag=row.magnitude)])

    return Catalog(list(map(event, EVENTS.itertuples())))


def saved(events, path):
    events.to_csv(path, index=False)
    return path


FORMS = {
    "table": lambda folder: RENAMED,
    "table over time": lambda folder: EVENTS.set_index("time"),
    "dataset": lambda folder: RENAMED.to_xarray(),
    "name": lambda folder: str(saved(RENAMED, folder / "all.csv")),
    "open file": lambda folder: io.StringIO(RENAMED.to_csv(sep=";", decimal=",")),
    "several": lambda folder: [saved(EVENTS[60:], folder / "late.csv"), RENAMED[:70]],
    "ObsPy": lambda folder: in_obspy(),
}
USES = {
    "fit_etas": lambda source: gpulp.fit_etas(source).log_likelihood,
    "fit_omori": lambda source: gpulp.fit_omori(source).log_likelihood,
    "omori_residuals": lambda source: gpulp.omori_residuals(source).reset_coords(drop=True),
    "decluster": lambda source: catalog.decluster(source).magnitude,
    "magnitude_gaps": lambda source: catalog.magnitude_gaps(source).gap,
    "aftershock_sequence": lambda source: catalog.aftershock_sequence(source).days,
}


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same(form, tmp_path):
    for name, use in USES.items():
        expected = use(gpulp.read_catalog(EVENTS))
        assert expected.count(), name
        np.testing.assert_allclose(use(FORMS[form](tmp_path)), expected, err_msg=name)


def test_a_history_may_be_a_table():
    history = pd.DataFrame({"t": [-2.0, -1.0], "mag": [6.0, 5.0]})
    found, expected = (
        gpulp.simulate.etas(history=known, end=10) for known in (history, (history.t, history.mag))
    )
    assert found.days.size
    xr.testing.assert_equal(found, expected)


def test_a_table_of_rows_is_still_an_array():
    rows = np.stack([DAYS[1:], 2 * DAYS[1:]])
    assert list(gpulp.fit_omori(pd.DataFrame(rows)).p) == list(gpulp.fit_omori(rows).p)


@pytest.mark.parametrize("step", [1, 1 / 24])
def test_fits_warn_of_rounded_times(step, caplog):
    drawn = gpulp.simulate.etas(background=0.3, end=1500, alpha=0.7, c=0.01, seed=3)
    days, magnitude = drawn.days.values.ravel(), drawn.magnitude.values.ravel()
    gpulp.fit_etas(np.round(days, 5), magnitude)
    assert not warnings_of(caplog)
    rounded = np.floor(days / step) * step
    for fit in (lambda: gpulp.fit_etas(rounded, magnitude), lambda: gpulp.fit_omori(rounded)):
        caplog.clear()
        fit()
        assert "seem rounded" in warnings_of(caplog)
