"""The client against services on loopback."""

import threading
from http.server import ThreadingHTTPServer

import numpy as np
import pytest

import gpulp
from gpulp.catalog import distance, fetch
from gpulp.catalog.io import fdsn
from tests.catalog.fdsn_mock import EVENTS, SERVICES, Habits, Handler

YEAR = {"after": "2020", "before": "2021"}


@pytest.fixture
def server(monkeypatch):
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
