"""The client against services on loopback."""

import os
import threading
from http.server import ThreadingHTTPServer

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import gpulp
from gpulp.catalog import distance, fetch
from gpulp.catalog.io import fdsn, fdsn_kept
from tests.catalog.fdsn_mock import EVENTS, SERVICES, Habits, Handler

YEAR = {"after": "2020", "before": "2021"}


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.setattr(fdsn_kept, "downloads_folder", lambda: tmp_path / "downloads")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.queries = []
        server.habits = Habits()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(params=fdsn.SERVICES)
def service(request, server):
    """Each named service in turn, reached by its URL, and the events that it should give."""
    server.habits = Habits(**SERVICES[request.param])
    has_types = server.habits.has_csv or server.habits.layout != "plain"
    return server.url, EVENTS[EVENTS["type"] == "earthquake"] if has_types else EVENTS


def ids(events):
    return sorted(events["event_id" if "event_id" in events else "id"].values)


def test_each_service_gives_every_earthquake_once(service):
    url, expected = service
    found = fetch(url, page_size=150, **YEAR)
    assert ids(found) == ids(expected)
    table = expected.set_index("id").loc[found["event_id"].values]
    for name in ("latitude", "longitude", "depth", "magnitude"):
        np.testing.assert_array_equal(found[name], table[name])
    assert abs(found["time"].values - table["time"].values).max() < np.timedelta64(1, "s")
    note = "blasts may be" if len(expected) == len(EVENTS) else "no earthquake: 6 "
    assert note in " ".join(found.attrs["notes"])


def test_bounds_include_their_edges_and_a_circle_is_on_the_sphere(service):
    # At 60° S, 1.7° of longitude are 95 km; the circle also spans the antimeridian.
    url, expected = service
    bounds = {"min_magnitude": 3.2, "max_magnitude": 3.5, "min_depth": 5, "max_depth": 7}
    found = fetch(url, center=(-60, -179.9), radius=90, **bounds, **YEAR)
    near = distance(expected["latitude"], expected["longitude"], -60, -179.9) <= 90
    expected = expected[near].query("3.2 <= magnitude <= 3.5 and depth <= 7")
    assert set(expected["longitude"]) == {179.9, -179.9, 178.6}
    assert ids(found) == ids(expected)


def test_the_command_fetches_around_an_event(service, cli):
    url, _ = service
    done = cli("fetch", "--service", url, "--event-id", "e3", "--days", 1, "--json")
    found = gpulp.read_catalog(done.json()["output"])
    assert ids(found) == sorted(f"e{k}" for k in range(3, 50, 3) if k % 5)
    assert "no event 'x'" in cli("fetch", "--service", url, "--event-id", "x", "-o", "x.csv").err


@pytest.mark.parametrize(
    "habits",
    [
        {"failures": [503, 429, None]},
        {"order": "time", "cuts_at": 41},
        {"order": "magnitude"},
        {"unsupported": ("orderby", "limit"), "refuses_above": 100},
    ],
)
def test_failures_and_other_orders_lose_nothing(server, habits):
    server.habits = Habits(**habits)
    assert ids(fetch(server.url, page_size=75, timeout=0.4, **YEAR)) == ids(EVENTS)


@pytest.mark.parametrize("box", [(0, 20, 179, -179), (0, 20, 170, 190), (0, 10, -180, 180)])
def test_a_box_over_the_antimeridian(server, box):
    server.habits = Habits(shifts_longitudes=True)
    assert ids(fetch(server.url, box=box, **YEAR)) == ids(EVENTS.query("latitude == 10"))


@pytest.mark.parametrize(
    ("habits", "options", "cause"),
    [
        ({"failures": [500] * 3}, YEAR, "failed 3 times"),
        ({"failures": [403]}, YEAR, "HTTP 403"),
        ({"failures": [200]}, YEAR, "no list of events"),
        ({"refuses_above": 0, "refusal": (200, "Error 400: Bad Request")}, YEAR, "HTTP 400"),
        ({"refuses_above": -1}, YEAR, "exceeds search limit"),
        ({}, YEAR | {"page_size": 2}, "Raise --page-size"),
        ({}, {"after": "2022"}, "no events"),
        ({}, YEAR | {"min_magnitude": 3.65}, "no events"),
        ({}, YEAR | {"min_depth": 9, "max_depth": 3}, "is above"),
        ({}, {}, "--after"),
    ],
)
def test_failures_are_named(server, habits, options, cause):
    server.habits = Habits(**habits)
    with pytest.raises(gpulp.InputError, match=cause):
        fetch(server.url, retries=2, **options)


@pytest.mark.parametrize(("status", "retries"), [(503, 5), (504, 0)])
def test_a_query_that_overloads_the_service_is_split(server, status, retries):
    server.habits = Habits(refuses_above=90, refusal=(status, "Busy"), has_csv=True)
    found = fetch(server.url, retries=retries, **YEAR)
    assert ids(found) == ids(EVENTS.query("type == 'earthquake'"))


def test_an_outage_is_not_split(server):
    server.habits = Habits(outage=(0, 503))
    with pytest.raises(gpulp.InputError, match="failed 4 times"):
        fetch(server.url, retries=3, **YEAR)
    assert {query["starttime"] for query in server.queries} == {"2020-01-01T00:00:00"}
    assert len(server.queries) < 8


@pytest.mark.parametrize(
    "habits",
    [
        {"text": 400, "cuts_at": 101, "empty_status": 200},
        {"text": 406, "cuts_at": 101, "order": "time"},
        {"text": 501, "refuses_above": 200, "refusal": (504, "")},
        {"text": "ignored", "cuts_at": 101},
    ],
)
def test_a_service_without_text_gives_quakeml(server, habits):
    server.habits = Habits(**habits)
    found = fetch(server.url, **YEAR)
    expected = EVENTS.query("type == 'earthquake'").set_index("id")
    names = [name.rpartition("/")[2] for name in found["event_id"].values]
    assert sorted(names) == sorted(expected.index)
    for column in ("time", "longitude", "depth", "magnitude"):
        np.testing.assert_array_equal(found[column], expected.loc[names, column])


@pytest.mark.parametrize(
    ("habits", "bounds"),
    [
        ({}, YEAR),
        ({"order": "time"}, YEAR),
        ({"text": 400}, {"after": "2020"}),
        ({}, YEAR | {"box": (0, 20, 179, -179)}),
    ],
)
def test_the_same_call_goes_on_after_a_late_failure(server, tmp_path, habits, bounds):
    options = {"page_size": 70, "retries": 0, **bounds}
    server.habits = Habits(**habits)
    whole = fetch(server.url, **options)
    needed = len(server.queries)
    server.habits = Habits(**habits, outage=(2 * needed - 2, 500))
    with pytest.raises(gpulp.InputError, match="Try again later"):
        fetch(server.url, **options)
    server.habits = Habits(**habits)
    server.queries.clear()
    found = fetch(server.url, **options)
    assert len(server.queries) == 2
    xr.testing.assert_equal(found.sortby("event_id"), whole.sortby("event_id"))
    assert not list((tmp_path / "downloads").iterdir())


@pytest.mark.parametrize("harm", ["cut", "aged", "other bounds"])
def test_kept_pages_that_do_not_serve_are_fetched_again(server, tmp_path, harm, caplog):
    server.habits = Habits(outage=(4, 500))
    bounds = {"min_magnitude": 3.2} if harm == "other bounds" else {}
    with pytest.raises(gpulp.InputError):
        fetch(server.url, page_size=70, retries=0, **YEAR, **bounds)
    assert "The same command goes on" in caplog.text
    for file in tmp_path.glob("downloads/*/*"):
        if harm == "cut":
            file.write_bytes(file.read_bytes()[:-20])
        elif harm == "aged":
            os.utime(file, (0, 0))
    server.habits = Habits()
    server.queries.clear()
    assert ids(fetch(server.url, **YEAR)) == ids(EVENTS)
    assert server.queries[0]["starttime"] == "2020-01-01T00:00:00"


@given(st.lists(st.tuples(st.integers(0, 30), st.integers(1, 9)), max_size=6))
def test_what_is_left_of_a_window(starts_and_lengths):
    parts = [(start, start + length) for start, length in starts_and_lengths]
    left = [k for part in fdsn_kept.without((5, 25), parts) for k in range(*part)]
    assert left == [k for k in range(5, 25) if not any(a <= k < b for a, b in parts)]
