"""The client against a service on loopback, which has the habits of the USGS's."""

import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest

import gpulp
from gpulp.catalog import distance, fetch

HEADER = (
    "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|"
    "MagType|Magnitude|MagAuthor|EventLocationName"
)
TIMES = np.datetime64("2020-01-01T00:00:00.250") + np.arange(300) // 2 * np.timedelta64(3601, "s")
EAST = np.where(np.arange(300) % 3, 179.9, -179.9)
YEAR = {"after": "2020", "before": "2021"}


class Service(BaseHTTPRequestHandler):
    def do_GET(self):
        query, habits = dict(parse_qsl(urlsplit(self.path).query)), self.server.habits
        self.server.queries.append(query)
        if habits["failures"]:
            status = habits["failures"].pop(0)
            return time.sleep(0.5) if status is None else self.reply(status, "Try later")
        if "eventid" in query:
            keep = np.array([f"e{k}" == query["eventid"] for k in range(300)])
        else:
            keep = (np.datetime64(query["starttime"]) <= TIMES) & (
                np.datetime64(query["endtime"]) >= TIMES
            )
            keep &= (float(query.get("minlongitude", -180)) <= EAST) & (
                float(query.get("maxlongitude", 180)) >= EAST
            )
        if "maxradius" in query:
            keep &= distance(
                10, EAST, float(query["latitude"]), float(query["longitude"])
            ) <= 111.19 * float(query["maxradius"])
        if keep.sum() > habits["refuses"]:
            return self.reply(400, f"{keep.sum()} matching events exceeds search limit")
        rows = [f"e{k}|{TIMES[k]}|10|{EAST[k]}|5|||||ml|3.1||=Sea" for k in np.flatnonzero(keep)]
        rows = rows[: min(int(query.get("limit", 999)), habits["cuts"])]
        return (
            self.reply(200, "\n".join([HEADER, *rows]))
            if rows or habits["header"]
            else self.reply(204, "")
        )

    def reply(self, status, text):
        self.send_response(status)
        self.send_header("Retry-After", "0")
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Service) as server:
        server.url, server.queries = f"http://127.0.0.1:{server.server_port}", []
        server.habits = {"failures": [], "refuses": 999, "cuts": 999, "header": False}
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.mark.parametrize(
    "habits", [{}, {"cuts": 41}, {"refuses": 100}, {"header": True}, {"failures": [503, 429, None]}]
)
def test_every_event_comes_once(server, habits):
    server.habits |= habits
    found = fetch(server.url, page_size=75, timeout=0.4, **YEAR)
    assert list(found["event_id"].values) == [f"e{k}" for k in range(300)]
    assert all(query["orderby"] == "time-asc" and "starttime" in query for query in server.queries)


def test_a_box_over_the_antimeridian(server):
    assert fetch(server.url, box=(0, 20, 179, -179), **YEAR).sizes["event"] == 300


def test_the_command_fetches_around_an_event(server, cli):
    done = cli("fetch", "--service", server.url, "--event-id", "e3", "--days", 1, "--json")
    found = gpulp.read_catalog(done.json()["output"])
    assert list(found["event_id"].values) == [f"e{k}" for k in range(3, 50, 3)]


@pytest.mark.parametrize(
    ("habits", "options", "cause"),
    [
        ({"failures": [500] * 3}, YEAR, "failed 3 times"),
        ({"failures": [403]}, YEAR, "HTTP 403"),
        ({}, {"after": "2022"}, "no events"),
        ({}, {"event_id": "x"}, "no event 'x'"),
        ({}, {}, "--after"),
    ],
)
def test_failures_are_named(server, habits, options, cause):
    server.habits |= habits
    with pytest.raises(gpulp.InputError, match=cause):
        fetch(server.url, retries=2, **options)
