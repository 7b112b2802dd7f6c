"""An FDSN event service on loopback, with the habits of each service that gpulp names.

The habits of the USGS, GeoNet and SeisComP (which GFZ, SED and NOA run) follow their servers'
source; those of the ISC, SCEDC and NCEDC their documentation and published replies. EMSC and INGV
are taken to keep to the standard. Limits are scaled down to the 300 events here.
"""

import time
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pandas as pd

HEADING = (
    "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|"
    "MagType|Magnitude|MagAuthor|EventLocationName"
)
_K = np.arange(300)
EVENTS = pd.DataFrame(
    {
        "id": [f"e{k}" for k in _K],
        "time": np.datetime64("2020-01-01T00:00:00.250") + _K // 2 * np.timedelta64(3601, "s"),
        "latitude": np.where(_K % 5, 10.0, -60.0),
        "longitude": np.where(_K % 3, 179.9, -179.9) - 1.5 * (_K % 10 == 5),
        "depth": 5.0 + _K % 4,
        "magnitude": 3 + _K % 7 / 10,
        "type": np.where(_K % 50 == 49, "quarry blast", "earthquake"),
    }
).assign(longitude=lambda table: np.round((table["longitude"] + 180) % 360 - 180, 1))


@dataclass
class Habits:
    layout: str = "plain"
    """plain (13 columns), typed (with EventType), geonet or scedc."""
    has_csv: bool = False
    unsupported: tuple = ()
    refuses_above: int = 999
    refusal: tuple = (400, "Error 400: Bad Request\n\n999 matching events exceeds search limit")
    cuts_at: int = 999
    order: str | None = None
    """What it sorts by whatever is asked."""
    is_strict: bool = False
    shifts_longitudes: bool = False
    empty_status: int = 204
    text_by_id: bool = True
    text: int | str = "given"
    """given; ignored, for QuakeML whatever is asked; or the status of a refusal."""
    failures: list = field(default_factory=list)
    outage: tuple = (float("inf"), 503)
    """After so many queries, this status."""


SERVICES = {
    "usgs": {"has_csv": True, "empty_status": 200, "text_by_id": False, "cuts_at": 41},
    "emsc": {},
    "isc": {"layout": "typed", "text_by_id": False},
    "scedc": {"layout": "scedc", "empty_status": 200},
    "ncedc": {},
    "geonet": {
        "layout": "geonet",
        "unsupported": ("limit", "offset"),
        "refuses_above": 100,
        "refusal": (413, "result to large found 999 events, limit is 10,000"),
        "is_strict": True,
        "shifts_longitudes": True,
    },
    "ingv": {"layout": "typed", "cuts_at": 41},
    "gfz": {"layout": "typed"},
    "sed": {"layout": "typed", "refuses_above": 100, "refusal": (413, "Error 413: Too Large")},
    "noa": {
        "layout": "typed",
        "refuses_above": 70,
        "refusal": (200, "Error 413: Request Entity Too Large\n\nUsage details are available"),
    },
}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        query = dict(parse_qsl(urlsplit(self.path).query))
        self.server.queries.append(query)
        habits = self.server.habits
        if len(self.server.queries) > habits.outage[0]:
            self.reply(habits.outage[1], "Down")
        elif not habits.failures:
            self.reply(*answer(query, habits))
        elif status := habits.failures.pop(0):
            self.reply(status, "Try later")
        else:
            time.sleep(0.5)

    def reply(self, status, text):
        self.send_response(status)
        self.send_header("Retry-After", "0")
        self.end_headers()
        self.wfile.write(text.encode())

    def log_message(self, *_):
        pass


def answer(query, habits):
    """The status and the body."""
    form = "xml" if habits.text == "ignored" else query.get("format", "xml")
    if "format" in query and isinstance(habits.text, int):
        return habits.text, "Unknown format"
    for name in set(query) & set(habits.unsupported):
        return 400, f'"{name}" is not supported'
    if form == "csv" and not habits.has_csv:
        return 400, f"Error 400: invalid value in parameter: format\n\nRequest:\n{query}"
    if "maxradius" in query:
        return 400, "No two services agree on a radius; NCEDC wants minradius beside it."
    if "eventid" in query:
        if form == "text" and not habits.text_by_id:
            return 400, "Error 400: no such format for one event"
        found = EVENTS[EVENTS["id"] == query["eventid"]]
        if found.empty:
            return 404 if habits.has_csv else 204, ""
    else:
        found = matching(query, habits)
    if len(found) > habits.refuses_above:
        return habits.refusal
    order = habits.order or query.get("orderby", "time")
    found = {"time-asc": found, "time": found[::-1]}.get(order, found.sort_values("magnitude"))
    found = found[: min(int(query.get("limit", 999)), habits.cuts_at)]
    if found.empty and habits.empty_status == 204:
        return 204, ""
    return 200, written(found, habits.layout if form == "text" else form)


def matching(query, habits):
    keep = EVENTS["time"].between(query["starttime"], query["endtime"])
    for name in ("latitude", "longitude", "depth", "magnitude"):
        is_strict = habits.is_strict and name in ("depth", "magnitude")
        turn = 360 if name == "longitude" and habits.shifts_longitudes else 0
        values = EVENTS[name] + turn * (EVENTS[name] < 0)
        for bound, sign in (("min", 1), ("max", -1)):
            if bound + name in query:
                limit = float(query[bound + name])
                excess = sign * (values - limit - turn * (limit < 0))
                keep &= excess > 0 if is_strict else excess >= 0
    return EVENTS[keep]


QUAKEML = (
    '<?xml version="1.0"?><q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" '
    'xmlns="http://quakeml.org/xmlns/bed/1.2"><eventParameters publicID="smi:a/b">'
)
PLAIN = "{id}|{time:%Y-%m-%dT%H:%M:%S.%f}|{latitude}|{longitude}|{depth}|||||ml|{magnitude}||=Sea"
LAYOUTS = {
    "plain": (HEADING, PLAIN, ""),
    "typed": (HEADING + "|EventType", PLAIN + "|{type}", ""),
    "geonet": (
        HEADING.replace("|", " | ") + " | EventType",
        PLAIN.replace(".%f", "") + "|{type}",
        "",
    ),
    "scedc": (
        "#EventID  | Time | Latitude | Longtitude   | Depth/km | Author | Catalog | ET | GT   | "
        "MagType | Magnitude | MagAuthor | EventLocationName",
        "{id} | {time:%Y/%m/%d %H:%M:%S}.2500 | {latitude} | {longitude} |  {depth} | CI | SCEDC | "
        "{code} | l |   l  |  {magnitude} | CI |   WSW of Somewhere, CA",
        "\n# of events : 1",
    ),
    "csv": (
        "time,latitude,longitude,depth,mag,magType,net,id,place,type,status",
        "{time:%Y-%m-%dT%H:%M:%S}.250Z,{latitude},{longitude},{depth},{magnitude},ml,us,{id},"
        '"5 km W of Here, Fiji",{type},reviewed',
        "",
    ),
    "xml": (
        QUAKEML,
        '<event publicID="smi:a/{id}"><origin publicID="smi:a/o"><time><value>'
        "{time:%Y-%m-%dT%H:%M:%S.%f}Z</value></time><latitude><value>{latitude}</value></latitude>"
        "<longitude><value>{longitude}</value></longitude>"
        "<depth><value>{depth}e3</value></depth></origin><type>{type}</type>"
        '<magnitude publicID="smi:a/m"><mag><value>{magnitude}</value></mag></magnitude></event>',
        "</eventParameters></q:quakeml>",
    ),
}


def written(events, layout):
    heading, row, footer = LAYOUTS[layout]
    rows = [
        row.format(**event, code="eq" if event["type"] == "earthquake" else "qb")
        for event in events.to_dict("records")
    ]
    return "\n".join([heading, *rows, footer])
