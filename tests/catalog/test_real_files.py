import numpy as np
import pandas as pd
import pytest

import gpulp
from gpulp import catalog

NSHM = "magnitude,longitude,latitude,depth,year,month,day,hour,minute,second"


def test_every_catalogue_gives_the_facts_of_the_index(catalogs, cli):
    index = pd.read_csv(catalogs / "index.tsv", sep="\t").dropna(subset="events")
    index = index[~index["name"].str.contains("damaged")]
    assert len(index) >= 25
    for row in index.itertuples():
        found = cli(
            "info",
            catalogs / row.name,
            "--json",
            *["--columns", NSHM] * row.name.startswith("nshm"),
        ).json()
        assert (found["events"], found["max_magnitude"]) == (
            row.events,
            pytest.approx(row.max_mag, abs=0.006),
        ), row.name
        if str(row.first_utc).endswith("Z"):
            ours, theirs = (
                np.array([t[:-1] for t in pair], "datetime64[ms]")
                for pair in ((found["first"], found["last"]), (row.first_utc, row.last_utc))
            )
            assert np.abs(ours - theirs).max() <= np.timedelta64(1, "ms"), row.name


def test_a_file_damaged_by_a_spreadsheet_is_refused(catalogs):
    with pytest.raises(gpulp.InputError, match=r"(?i)spreadsheet|excel"):
        gpulp.read_catalog(catalogs / "ingv_2016_excel_damaged.csv")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "least"),
    [("scedc_1981_westmorland.catalog", 2.0), ("romplus_relocated_2014_2024.csv", 2.6)],
)
def test_seismostats_agrees(catalogs, name, least):
    from seismostats import analysis
    from seismostats.analysis.declustering import GardnerKnopoffType1, GardnerKnopoffWindow

    events = catalog.select(catalogs / name, min_magnitude=1)
    sizes = catalog.bin_magnitudes(events["magnitude"])
    assert catalog.completeness(sizes) == pytest.approx(
        analysis.estimate_mc_maxc(sizes, fmd_bin=0.1)[0]
    )
    stable = analysis.estimate_mc_b_stability(sizes, delta_m=0.1)[0]
    assert catalog.completeness(sizes, method="stability") == pytest.approx(stable)
    for method, theirs in (
        ("likelihood", analysis.ClassicBValueEstimator()),
        ("positive", analysis.BPositiveBValueEstimator()),
    ):
        theirs.calculate(sizes, mc=least, delta_m=0.1)
        ours = catalog.b_value(sizes, min_magnitude=least, method=method)
        assert (ours.b, ours.error) == pytest.approx((theirs.b_value, theirs.std), rel=1e-6)

    events = catalog.select(events, min_magnitude=least + 0.4)
    kept = GardnerKnopoffType1(GardnerKnopoffWindow(), fs_time_prop=1.0)(
        events[["time", "magnitude", "latitude", "longitude"]].to_dataframe()
    )
    np.testing.assert_array_equal(
        catalog.decluster(events, method="gardner-knopoff")["time"],
        events["time"][np.asarray(kept)],
    )


def test_obspy_objects_and_quakeml_agree(catalogs):
    import obspy

    ours, theirs = (
        gpulp.read_catalog(x)
        for x in (catalogs / "quakeml_sed.xml", obspy.read_events(catalogs / "quakeml_sed.xml"))
    )
    for name in ("time", "magnitude", "latitude", "depth"):
        np.testing.assert_array_equal(ours[name], theirs[name])


def test_an_unknown_event_type_is_kept_and_blasts_are_counted(catalogs):
    events = catalog.select(catalogs / "ncss_1989_lomaprieta.ehpcsv")
    assert events["magnitude"].max() == 6.9
    assert "1,380 qb" in " ".join(events.attrs["notes"])
