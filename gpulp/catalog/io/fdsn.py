"""Downloading from an FDSN event service."""

import io
import re
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import requests
import xarray as xr
from rich.console import Console
from rich.progress import Progress

from gpulp.catalog import geometry
from gpulp.catalog.clock import DAY, as_time
from gpulp.catalog.events import event_name, event_record, iso, printable
from gpulp.catalog.io.reading import merge, read_catalog
from gpulp.catalog.io.source import MAX_BYTES
from gpulp.catalog.sequence import LONGEST, usual_radius
from gpulp.errors import InputError, log, require, require_integer, require_number
from gpulp.version import __version__

SERVICES = {
    "usgs": "https://earthquake.usgs.gov",
    "emsc": "https://www.seismicportal.eu",
    "isc": "https://www.isc.ac.uk",
    "scedc": "https://service.scedc.caltech.edu",
    "ncedc": "https://service.ncedc.org",
    "geonet": "https://service.geonet.org.nz",
    "ingv": "https://webservices.ingv.it",
    "gfz": "https://geofon.gfz.de",
    "sed": "https://eida.ethz.ch",
    "noa": "https://eida.gein.noa.gr",
}
_TRANSIENT = (408, 429, 500, 502, 503, 504)
_SECOND = np.timedelta64(1, "s")
_KM_PER_DEGREE = np.pi * geometry.EARTH_RADIUS / 180


def fetch(
    service: str = "usgs",
    *,
    event_id: str | None = None,
    days: float = LONGEST,
    after: object = None,
    before: object = None,
    min_magnitude: float | None = None,
    max_magnitude: float | None = None,
    min_depth: float | None = None,
    max_depth: float | None = None,
    center: str | Sequence[float] | None = None,
    radius: float | None = None,
    box: str | Sequence[float] | None = None,
    page_size: int = 10_000,
    timeout: float = 120.0,
    retries: int = 5,
    progress: bool = False,
) -> xr.Dataset:
    """Download a catalogue, by region and time or around one event.

    Parameters
    ----------
    service : str
        A URL, or usgs, emsc, isc, scedc, ncedc, geonet, ingv, gfz, sed or noa.
    event_id, days : optional
        Fetch this event and `days` after it, within `radius` or its usual aftershock zone.
    after, before, min_magnitude, max_magnitude, min_depth, max_depth, center, radius, box
        As in `select`. `after` is required without `event_id`; `before` is now by default.
    page_size : int
        The most events to ask for at once.
    timeout, retries
        Seconds to wait for a reply, and how often to try again, waiting twice as long each time.
    """
    with requests.Session() as session:
        session.headers["User-Agent"] = f"gpulp/{__version__}"
        server = _Server(
            session,
            _query_url(service),
            require_number("timeout", timeout, 0, above=True),
            require_integer("retries", retries, 0, 20),
        )
        if event_id is not None:
            found = server.events(eventid=event_id)
            if found is None:
                raise InputError(f"{server.url} has no event {event_id!r}.")
            shock = event_record(found, 0)
            origin = found["time"].values[0]
            after = origin - 60 * _SECOND if after is None else after
            if before is None:
                before = origin + DAY * require_number("days", days, 0, 1e5, above=True)
            if box is None and center is None:
                center = shock["latitude"], shock["longitude"]
                radius = usual_radius(shock["magnitude"] or 0) if radius is None else radius
                log.info("Fetching within %g km of %s.", radius, event_name(shock))
        require(
            after is not None, "Give --after, or --event-id: services differ in where they start."
        )
        first = as_time("after", after)
        last = np.datetime64("now", "us") if before is None else as_time("before", before)
        require(first < last, f"after ({iso(first)}) must be earlier than before ({iso(last)}).")
        given = {"minmagnitude": min_magnitude, "maxmagnitude": max_magnitude}
        given |= {"mindepth": min_depth, "maxdepth": max_depth}
        bounds = {name: require_number(name, v) for name, v in given.items() if v is not None}
        page_size = require_integer("page_size", page_size, 2)
        regions = _regions(center, radius, box)
        pages = []
        with Progress(console=Console(stderr=True), transient=True, disable=not progress) as bar:
            task = bar.add_task("Fetching", total=len(regions))
            for region in regions:
                for page, span in server.pages(first, last, page_size, bounds | region):
                    pages += [] if page is None else [page]
                    events = sum(one.sizes["event"] for one in pages)
                    bar.update(
                        task, advance=span / (last - first), description=f"{events:,} events"
                    )
    require(pages, f"{server.url} has no events within those bounds.")
    return _without_repeats(merge(pages))


def _query_url(service: str) -> str:
    url = SERVICES.get(service.lower(), service).rstrip("/")
    require(
        re.match("https?://[^?#]+$", url),
        f"service must be a URL with no query, or one of {', '.join(SERVICES)}; got {service!r}.",
    )
    if url.endswith("/query"):
        return url
    return url + ("/query" if "/fdsnws/event" in url else "/fdsnws/event/1/query")


def _regions(
    center: str | Sequence[float] | None, radius: float | None, box: str | Sequence[float] | None
) -> list[dict[str, float]]:
    """The region in the service's terms. A box over the antimeridian is asked for in halves."""
    require((center is None) == (radius is None), "center and radius go together.")
    require(center is None or box is None, "Give a box or a circle: services do not combine them.")
    if center is not None:
        ((north, east),) = geometry.as_points("center", center, 1, 1)
        degrees = require_number("radius", radius, 0, above=True) / _KM_PER_DEGREE
        east = (east + 180) % 360 - 180
        return [{"latitude": north, "longitude": east, "maxradius": min(degrees, 180)}]
    if box is None:
        return [{}]
    south, north, west, east = geometry.as_box(box)
    if east - west >= 360:
        west, east = -180, 180
    west, east = (x - 360 * np.sign(x) * (abs(x) > 180) for x in (west, east))
    halves = [(west, east)] if west <= east else [(west, 180), (-180, east)]
    return [
        {"minlatitude": south, "maxlatitude": north, "minlongitude": a, "maxlongitude": b}
        for a, b in halves
    ]


class _TooMany(InputError):
    """The service refuses a query for the number of its matches."""


@dataclass(frozen=True)
class _Server:
    session: requests.Session
    url: str
    timeout: float
    retries: int

    def pages(
        self, first: np.datetime64, last: np.datetime64, size: int, query: Mapping[str, float]
    ) -> Iterator[tuple[xr.Dataset | None, np.timedelta64]]:
        """The events of a time window in pages, each with the time that it accounts for.

        A service may cut a reply short without saying so, at a limit of its own. So a window is
        finished only when asking again from its last event brings nothing later.
        """
        ends = [last]
        refusals = 0
        while ends:
            window = {"starttime": iso(first)[:-1], "endtime": iso(ends[-1])[:-1]}
            try:
                page = self.events(**window, **query, orderby="time-asc", limit=size)
            except _TooMany:
                refusals += 1
                if refusals > 20:
                    raise
                ends.append((first + (ends[-1] - first) // 2).astype("datetime64[s]"))
                size = max(size // 2, min(size, 500))
                continue
            refusals = 0
            # Services round times as they please, so start again on a whole second.
            reached = first if page is None else page["time"].values[-1].astype("datetime64[s]")
            if page is not None and page.attrs["newest_first"]:
                raise InputError(
                    f"{self.url} does not sort by time when asked, so its pages cannot be joined."
                )
            if reached <= first:
                require(
                    page is None or page.sizes["event"] < size,
                    f"More than {size} events fall in the second at {iso(first)}. Raise "
                    "--page-size.",
                )
                reached = ends.pop()
            yield page, reached - first
            first = reached

    def events(self, **query: str | float) -> xr.Dataset | None:
        """One reply as a catalogue; None if it has no events."""
        body = self._get({"format": "text", **query})
        headings = (b"#", b"EventID")
        lines = [x for x in body.splitlines() if x.strip() and not x.startswith(headings)]
        if not lines:
            return None
        try:
            page = read_catalog(io.BytesIO(body))
        except InputError as error:
            raise InputError(f"The reply of {self.url} is not FDSN text. {error}") from None
        times = [line.split(b"|")[1:2] for line in (lines[0], lines[-1])]
        return page.assign_attrs(newest_first=times[0] > times[1])

    def _get(self, query: Mapping[str, str | float]) -> bytes:
        for attempt in range(self.retries + 1):
            wait = 0.5 * 2**attempt
            try:
                with self.session.get(
                    self.url, params=query, timeout=self.timeout, stream=True
                ) as reply:
                    body = self._body(reply)
            except requests.RequestException as error:
                is_slow = isinstance(error, requests.Timeout)
                problem = f"no reply in {self.timeout:g} s" if is_slow else type(error).__name__
            else:
                status = reply.status_code
                if status in (200, 204):
                    return body
                words = printable(" ".join(body[:2000].decode(errors="replace").split()))[:300]
                problem = f"HTTP {status}: {words}"
                is_limit = re.search("exceed|too many|limit", words.split("Usage")[0], re.I)
                if status == 413 or (status == 400 and is_limit):
                    raise _TooMany(f"{self.url} refused the query ({problem}).")
                require(status in _TRANSIENT, f"{self.url} refused the query ({problem}).")
                asked = reply.headers.get("Retry-After", "")
                wait = int(asked) if asked.isdecimal() else wait
            if attempt < self.retries:
                log.info("The service failed (%s); trying again in %g s.", problem, min(wait, 120))
                time.sleep(min(wait, 120))
        raise InputError(
            f"{self.url} failed {self.retries + 1} times ({problem}). Try again later."
        )

    def _body(self, reply: requests.Response) -> bytes:
        body = bytearray()
        for block in reply.iter_content(1 << 16):
            body += block
            require(len(body) <= MAX_BYTES, f"A reply of {self.url} is over {MAX_BYTES:,} bytes.")
        return bytes(body)


def _without_repeats(catalog: xr.Dataset) -> xr.Dataset:
    has_ids = "event_id" in catalog and all(catalog["event_id"].values)
    keys = pd.DataFrame({n: catalog[n].values for n in (["event_id"] if has_ids else catalog)})
    return catalog.isel(event=~keys.duplicated().to_numpy())
