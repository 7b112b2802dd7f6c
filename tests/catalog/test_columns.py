"""Marks for what is missing, and the choice between columns."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gpulp
from gpulp import catalog
from tests.catalog.invented import notes_of, sizes, table, warnings_of


def read(text, **options):
    return gpulp.read_catalog(io.StringIO(text), **options)


@pytest.mark.parametrize("mark", [-5, -1, 0, 9.9, 9.99, 10, 99, -9.9, -999.25, -99999.99])
@pytest.mark.parametrize("least", [0.5, 2.0])
def test_a_mark_stands_apart(mark, least):
    magnitude = sizes(2000, least)
    magnitude[::5] = mark
    events = catalog.select(table(magnitude))
    np.testing.assert_array_equal(events.magnitude, magnitude[magnitude != mark])
    assert "400 events with no magnitude" in notes_of(events)


def test_single_marks_and_marks_among_small_events():
    found = catalog.select(table([3.1, -9, 4.2, -9.9, 9.1, 9.9, -1000, 0, 2.5]))
    assert list(found.magnitude) == [3.1, 4.2, 9.1, 2.5]
    gradual = np.round(np.random.default_rng(0).normal(0.8, 0.5, 3000), 1)
    marked = np.append(gradual, np.full(300, -1.0))
    assert catalog.select(table(marked)).sizes["event"] == np.sum(gradual != -1)


@given(
    least=st.integers(-11, 1),
    step=st.sampled_from([0.01, 0.1, 0.25, 0.5, 1]),
    seed=st.integers(0, 99),
)
def test_magnitudes_that_look_like_marks_stay(least, step, seed):
    magnitude = sizes(600, least, step, seed=seed)
    # A lone zero, far above all the rest, could be either.
    magnitude = magnitude[(magnitude != 0) | (least > -2)]
    assert catalog.select(table(magnitude)).sizes["event"] == magnitude.size


@pytest.mark.parametrize(
    "magnitude",
    [
        [0.4, -0.3, 1.1, 0.0],
        [9.0, 7.9, 6.5, 6.1],
        [*sizes(300, 3.0, seed=4).clip(0, 4.5), *[6.5] * 20],
        [*sizes(900, -0.5), *sizes(200, -0.5, step=0.01)],
        sizes(2000, -9.5),
    ],
)
def test_real_magnitudes_stay(magnitude):
    assert catalog.select(table(magnitude)).sizes["event"] == len(magnitude)


def test_a_slip_of_the_hand_is_no_mark():
    with pytest.raises(gpulp.InputError, match="row 2: magnitude"):
        gpulp.read_catalog(table([3.1, 45, 2.2]))


def test_of_a_repeated_heading_the_fuller_is_taken(caplog):
    text = "time,size,agency,size\n" + "".join(
        f"2010-05-0{k}T04:00:00,{'4.4' if k == 2 else ''},AB,3.{k}\n" for k in range(1, 7)
    )
    assert list(read(text, columns="magnitude=size").magnitude) == [3.1, 3.2, 3.3, 3.4, 3.5, 3.6]
    assert "read from column 4" in warnings_of(caplog)
    assert read(text, columns="magnitude=2").magnitude.count() == 1


@pytest.mark.parametrize("n", [300, 6000])
def test_a_fuller_column_is_found_beyond_the_first_rows(n, caplog):
    events = table(sizes(n, 2.0), depth=np.arange(n) % 30 + 0.5)
    is_early = np.arange(n) < 2 * n // 3
    wide = events.assign(
        latitude=events.latitude.where(is_early),
        lat_all=events.latitude,
        depth=events.depth.where(is_early),
        depth_network=events.depth + 1,
    )
    for source in (wide, io.StringIO(wide.to_csv(index=False))):
        found = gpulp.read_catalog(source)
        np.testing.assert_array_equal(found.latitude, events.latitude)
        np.testing.assert_array_equal(found.depth, wide.depth)
    assert '--columns "depth=depth_network"' in warnings_of(caplog)
    assert "lat_all" not in warnings_of(caplog)


@pytest.mark.parametrize("pattern", ["{}Def", "{}_preferred", "Final {}"])
def test_the_preferred_columns_are_taken(pattern):
    header = ",".join(map(pattern.format, ["Lat", "Lon", "Mw"]))
    found = read(f"time,LatM,LonM,ML,{header}\n1900-01-02 03:04,1,2,3,41,12,5.5\n")
    assert (found.latitude, found.longitude, found.magnitude) == (41, 12, 5.5)


@pytest.mark.parametrize(
    ("heading", "origin", "days", "decimals", "is_exact"),
    [
        ("time", "1899-12-30", 1, 2, False),
        ("MJD", "1858-11-17", 1, 3, False),
        ("date", "1899-12-30", 1, 0, False),
        ("decyear", "2001-01-01", 365, 4, False),
        ("MJD", "1858-11-17", 1, 9, True),
    ],
)
def test_the_finer_of_a_count_and_a_stamp_is_taken(heading, origin, days, decimals, is_exact):
    events = table(sizes(20, 3.0), last=200)
    count = (events.time - pd.Timestamp(origin)) / pd.Timedelta(days=days) + 2001 * (days > 1)
    stamp = events.time.dt.floor("s")
    both = events.drop(columns="time").assign(**{heading: count.round(decimals), "when": stamp})
    off = read(both.to_csv(index=False)).time.values - (events.time if is_exact else stamp)
    assert off.abs().max() <= pd.Timedelta("1ms")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,timestamp", "2005-09-14 03:26,2005-09-14 03:26:51"),
        ("date,when", "2005-09-14,2005-09-14T03:26:51"),
        ("datenum,date,clock", "732569.1436,2005-09-14,03:26:51"),
        ("time,other", "2005-09-14 03:26:51,2005-09-14 05:26:51.5"),
        ("time,updated", "2005-09-14 03:26:51,2005-09-14 03:26:51.5"),
    ],
)
def test_the_finer_spelling_of_one_time_is_taken(header, row):
    assert read(f"{header},mag\n{row},3\n").time.values[0] == np.datetime64("2005-09-14T03:26:51")


def test_a_time_that_is_given_twice_is_warned_of(caplog):
    read("year,month,day,hour,year,month,day,hour,mag\n2010,5,1,13,2010,5,1,4,3\n")
    assert '"hour=8"' in warnings_of(caplog)


def test_a_julian_leap_day_carries_over():
    for text in ("year,month,day,hour,mag\n{},2,29,19,4\n", "time,mag\n{}-02-29 19:00,4\n"):
        found = read(text.format(1500))
        assert found.time.values[0] == np.datetime64("1500-03-01T19")
        assert "Julian" in notes_of(found)
        for year in (1501, 2100):
            with pytest.raises(gpulp.InputError, match="line 2"):
                read(text.format(year))


def test_the_italian_historical_catalogue_needs_no_options(catalogs):
    path = catalogs / "cpti15_italy_historical.csv"
    found, theirs = gpulp.read_catalog(path), pd.read_csv(path)
    for name, heading in {"latitude": "LatDef", "depth": "DepDef", "magnitude": "MwDef"}.items():
        np.testing.assert_array_equal(np.sort(found[name]), np.sort(theirs[heading]))


@pytest.mark.parametrize(
    ("clock", "expected"),
    [
        ("7h05m09.5s", "07:05:09.5"),
        ("7 hrs 5 mins 9 secs", "07:05:09"),
        ("07h05", "07:05"),
        ("7 h 05 mn", "07:05"),
        ("7 h", "07:00"),
        ("7時5分9秒", "07:05:09"),
        ("", "00:00"),
    ],
)
def test_a_clock_in_words_or_none(clock, expected):
    found = read(f"date,time,mag\n1950-06-01,{clock},4\n1950-06-02,8:00,3\n1950-06-03,9:00,3\n")
    assert found.time.values[0] == np.datetime64(f"1950-06-01T{expected}")
    assert ("midnight" in notes_of(found)) == (not clock)


def test_a_qualified_number_is_read_with_a_warning(caplog):
    found = read("days,depth,mag\n1,10.0F,~4.5\n2,> 70,3\n3,33*,3.1\n4,5,2\n")
    assert (list(found.depth), found.magnitude[0]) == ([10, 70, 33, 5], 4.5)
    assert "3 depths such as '10.0F'" in warnings_of(caplog)


def test_an_elevation_is_a_depth_with_the_other_sign():
    text = "days,mag,Elevation (m)\n1,0.4,-2140\n2,0.2,150\n"
    assert '"depth=Elevation (m)"' in notes_of(read(text))
    assert list(read(text, columns="depth=Elevation (m)").depth) == [2.14, -0.15]


def test_a_table_with_no_year_says_how_to_mend_it():
    text = "Month,Day,Hour,Mag\n3,14,6,0.6\n"
    with pytest.raises(gpulp.InputError, match="Add a column headed year"):
        read(text)
    mended = text.replace("Month", "year,Month").replace("\n3", "\n2020,3")
    assert read(mended).time.values[0] == np.datetime64("2020-03-14T06")


@given(gaps=st.lists(st.tuples(st.booleans(), st.booleans()), min_size=4, max_size=4))
def test_gaps_in_aligned_columns_shift_nothing(gaps):
    events = table([2.1, 3.2, 1.3, 2.4, 2.5]).round({"latitude": 3, "longitude": 3})
    has_depth, has_count = np.array([(True, True), *gaps]).T
    events = pd.DataFrame(
        {
            "Date": events.time.dt.strftime("%F"),
            "Time": events.time.dt.strftime("%T"),
            "Lat": events.latitude,
            "Lon": events.longitude,
            "Depth (km)": np.where(has_depth, 7.5, np.nan),
            "Nph": np.where(has_count, 9.0, np.nan),
            "Mag": events.magnitude,
        }
    )
    header, *lines = events.to_string(index=False, na_rep="").split("\n")
    found = read("\n".join(["A list", f"{header} Region", *(f"{x} Ionian Sea" for x in lines)]))
    np.testing.assert_array_equal([found.depth, found.magnitude], events[["Depth (km)", "Mag"]].T)
    assert set(found.place.values) == {"Ionian Sea"}


def test_units_under_aligned_headings_keep_their_columns():
    lines = [
        "days  Depth  Nph  Mag",
        "         ft",
        " 1.5    500       2.1",
        " 2.5    250    9  1.3",
    ]
    assert list(read("\n".join(lines)).depth.values) == pytest.approx([0.1524, 0.0762])


def test_an_ims_list_gives_the_prime_origin():
    def origin(clock, north):
        return f"{f'2003/04/12 {clock}':36}{north:8.4f} {151.2:9.4f}{48:22.1f}{'ke':>41} AAA"

    lines = ["DATA_TYPE EVENT IMS1.0", "Event 71 New Britain", "   Date       Time"]
    lines += [origin("06:31:20.00", -5), origin("06:31:22.40", -5.5), " (#PRIME)"]
    lines += [origin("06:31:29.00", -6), "", "Magnitude  Err", "mb     4.9 0.1", "MS     5.1", ""]
    lines += ["Event 72 New Britain", origin("09:00:00.00", -4), "", "STOP"]
    found = read("\n".join(lines))
    assert found.time.values[0] == np.datetime64("2003-04-12T06:31:22.4")
    np.testing.assert_array_equal([found.latitude, found.magnitude], [[-5.5, -4], [4.9, np.nan]])
    assert (list(found.event_id), list(found.event_type)) == (["71", "72"], ["ke", "ke"])
