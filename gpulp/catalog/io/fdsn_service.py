"""Talking to an FDSN event service.

Services keep to the standard in different degrees, and any of them may be given by its URL. So
nothing here depends on a service's name: what it accepts is learnt from its replies.
"""

import io
import re
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import requests
import xarray as xr

from gpulp.catalog.events import iso, printable
from gpulp.catalog.io.reading import read_catalog
from gpulp.catalog.io.source import MAX_BYTES
from gpulp.errors import InputError, log, logging_off, require

Query = Mapping[str, str | float]

_TRANSIENT = (408, 429, 500, 502, 503, 504)
_TOO_MANY = re.compile(r"exceed|too many|too? large|limit", re.IGNORECASE)
# A query can do without these: the client pages, sorts and selects for itself.
_OPTIONAL = ("limit", "orderby", "minmagnitude", "maxmagnitude", "mindepth", "maxdepth")
# No service is known to cut a reply shorter than this unasked.
_SMALL_PAGE = 500
_MAX_SPLITS = 20
_MAX_WAIT = 120
_SECOND = np.timedelta64(1, "s")
_USGS_CSV = b"time,latitude,longitude,"


class _Refusal(InputError):
    """The service is there, and will not answer this query."""

    def __init__(self, url: str, status: int, words: str) -> None:
        super().__init__(f"{url} refused the query (HTTP {status}: {words}).")
        self.status = status
        # The standard's error page goes on to repeat the request, with every parameter's name.
        self.reason = re.split("Usage|Request:", words)[0]

    @property
    def is_for_size(self) -> bool:
        return self.status == 413 or (self.status == 400 and bool(_TOO_MANY.search(self.reason)))

    def unwanted(self, query: Query) -> str | None:
        """The optional parameter that the service objects to, if any."""
        if self.status not in (400, 422, 501) or re.search("exceed|too many", self.reason, re.I):
            return None
        named = (name for name in _OPTIONAL if name in query and name in self.reason.lower())
        return next(named, None)


@dataclass(frozen=True)
class _Page:
    """The events of one reply, and the order in which they came."""

    events: xr.Dataset
    is_ascending: bool
    is_descending: bool


@dataclass
class Service:
    """A service's query URL, and what has been learnt of it so far."""

    session: requests.Session
    url: str
    timeout: float
    retries: int
    format: str | None = None
    unsupported: set[str] = field(default_factory=set)

    def event(self, event_id: str) -> xr.Dataset:
        """One event. Only QuakeML, the default, is sure to be offered for a request by id."""
        problem = ""
        for query in ({}, {"format": "text"}):
            try:
                body = self._get({"eventid": event_id, **query}, self.retries)
            except _Refusal as refusal:
                problem = "" if refusal.status == 404 else f" {refusal}"
                continue
            try:
                if _rows(body):
                    return self._read(body)
            except InputError as error:
                problem = f" {error}"
        raise InputError(f"{self.url} has no event {event_id!r}.{problem}")

    def pages(
        self, first: np.datetime64, last: np.datetime64, size: int, query: Query
    ) -> Iterator[tuple[xr.Dataset | None, np.timedelta64]]:
        """The events of a time window in pages, each with the time that it accounts for.

        A service may cut a reply short without saying so, at a limit of its own. So a window is
        finished only when asking again from the reply's last event brings nothing further.
        """
        windows = [(first, last)]
        splits = 0
        while windows:
            start, end = windows.pop()
            middle = (start + (end - start) // 2).astype("datetime64[s]")
            halves = [(middle, end), (start, middle)] if middle > start else []
            window = {"starttime": iso(start)[:-1], "endtime": iso(end)[:-1]}
            try:
                page = self._page({**window, **query, "orderby": "time-asc", "limit": size})
            except _Refusal as refusal:
                splits += 1
                if not refusal.is_for_size or not halves or splits > _MAX_SPLITS:
                    raise
                windows += halves
                size = max(size // 2, min(size, _SMALL_PAGE))
                continue
            splits = 0
            if page is None:
                yield None, end - start
                continue

            # Services round times as they please, so ask again from a whole second.
            seconds = page.events["time"].values.astype("datetime64[s]")
            is_full = "limit" not in self.unsupported and seconds.size >= size
            rest = []
            if page.is_ascending and start < seconds[-1] <= end:
                rest = [(seconds[-1], end)]
            if page.is_descending and start <= seconds[0] < end - _SECOND:
                rest += [(start, seconds[0] + _SECOND)]
            if not (page.is_ascending or page.is_descending):
                rest = halves if is_full or seconds.size >= _SMALL_PAGE else []
            require(
                rest or not is_full,
                f"More than {size} events fall in the second at {iso(start)}. Raise --page-size.",
            )
            windows += rest
            yield page.events, end - start - sum((b - a for a, b in rest), 0 * _SECOND)

    def _page(self, query: Query) -> _Page | None:
        body = self._accepted({"format": self.format or "text", **query})
        if not _rows(body):
            return None
        if self.format is None:
            self.format, body = self._with_event_types(query, body)
        events = self._read(body)
        # Times of one layout sort as text does. In CSV they come first, and in text after the id.
        rows = _rows(body)
        if self.format == "text":
            rows = [row.partition(b"|")[2].lstrip() for row in rows]
        stamps = [row[:19] for row in rows]
        is_ascending = stamps == sorted(stamps)
        return _Page(events, is_ascending, not is_ascending and stamps == sorted(stamps)[::-1])

    def _with_event_types(self, query: Query, text: bytes) -> tuple[str, bytes]:
        """The format to use from now on, and the reply in it.

        The USGS gives event types in its CSV only, and without them blasts pass as earthquakes.
        """
        if not re.search(rb"\|\s*(EventType|ET)\b", text.lstrip().partition(b"\n")[0], re.I):
            try:
                table = self._accepted({"format": "csv", **query}, min(self.retries, 2))
            except InputError:
                return "text", text
            if table.startswith(_USGS_CSV) and _rows(table):
                return "csv", table
        return "text", text

    def _read(self, body: bytes) -> xr.Dataset:
        try:
            with logging_off():
                events = read_catalog(io.BytesIO(body))
            require("time" in events, "It has no dates.")
        except InputError as error:
            raise InputError(f"The reply of {self.url} is no list of events. {error}") from None
        # What every page would say of its columns is said once of them all.
        notes = [n for n in events.attrs["notes"] if not n.startswith(("Columns", "No event"))]
        return events.assign_attrs(format="fdsn", notes=notes)

    def _accepted(self, query: Query, retries: int | None = None) -> bytes:
        """The reply to a query, less the parameters that the service refuses."""
        while True:
            query = {name: value for name, value in query.items() if name not in self.unsupported}
            try:
                return self._get(query, self.retries if retries is None else retries)
            except _Refusal as refusal:
                if (name := refusal.unwanted(query)) is None:
                    raise
                self.unsupported.add(name)

    def _get(self, query: Query, retries: int) -> bytes:
        """The body of a good reply, after trying again with back-off if need be."""
        for attempt in range(retries + 1):
            wait = 0.5 * 2**attempt
            try:
                with self.session.get(
                    self.url, params=query, timeout=self.timeout, stream=True
                ) as reply:
                    status, body = self._status_and_body(reply)
            except requests.RequestException as error:
                is_slow = isinstance(error, requests.Timeout)
                problem = f"no reply in {self.timeout:g} s" if is_slow else type(error).__name__
            else:
                if status in (200, 204):
                    return body if status == 200 else b""
                words = printable(" ".join(body[:2000].decode(errors="replace").split()))[:300]
                if status not in _TRANSIENT:
                    raise _Refusal(self.url, status, words)
                problem = f"HTTP {status}: {words}"
                asked = reply.headers.get("Retry-After", "")
                wait = int(asked) if asked.isdecimal() else wait
            if attempt < retries:
                wait = min(wait, _MAX_WAIT)
                log.info("The service failed (%s); trying again in %g s.", problem, wait)
                time.sleep(wait)
        raise InputError(f"{self.url} failed {retries + 1} times ({problem}). Try again later.")

    def _status_and_body(self, reply: requests.Response) -> tuple[int, bytes]:
        body = bytearray()
        for block in reply.iter_content(1 << 16):
            body += block
            require(len(body) <= MAX_BYTES, f"A reply of {self.url} is over {MAX_BYTES:,} bytes.")
        # A service that has begun to answer cannot change its status, and writes its error below.
        error = re.search(rb"(?m)^ *Error (\d{3})\b", body) if reply.status_code == 200 else None
        if error:
            return int(error[1]), bytes(body[error.start() :])
        return reply.status_code, bytes(body)


def _rows(body: bytes) -> list[bytes]:
    """The lines that are no heading or comment."""
    lines = (line.strip() for line in body.splitlines())
    return [line for line in lines if line and not line.startswith((b"#", b"EventID", _USGS_CSV))]
