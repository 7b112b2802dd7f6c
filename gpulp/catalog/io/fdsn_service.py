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
from gpulp.catalog.io.fdsn_kept import Reply, Window, without
from gpulp.catalog.io.reading import read_catalog
from gpulp.catalog.io.source import MAX_BYTES
from gpulp.errors import InputError, log, logging_off, require

Query = Mapping[str, str | float]

_TRANSIENT = (408, 429, 500, 502, 503, 504)
_OVERLOADED = (503, 504)
_NOT_UNDERSTOOD = (400, 406, 415, 422, 501)
_TOO_MANY = re.compile(r"exceed|too many|too? large|limit", re.IGNORECASE)
# A query can do without these: the client pages, sorts and selects for itself.
_OPTIONAL = ("limit", "orderby", "minmagnitude", "maxmagnitude", "mindepth", "maxdepth")
# No service is known to cut a reply shorter than this unasked.
_SMALL_PAGE = 500
_MAX_SPLITS = 20
_MAX_WAIT = 120
_SECOND = np.timedelta64(1, "s")
_USGS_CSV = b"time,latitude,longitude,"
_QUAKEML_EVENT = re.compile(rb"<(?:\w+:)?event[\s>]")
_QUAKEML_TIME = re.compile(rb"<(?:\w+:)?origin[\s>].*?time>.*?value>\s*([^<]*)", re.DOTALL)


class _Refusal(InputError):
    """The service is there, and will not answer this query."""

    def __init__(self, url: str, status: int, words: str) -> None:
        super().__init__(f"{url} refused the query (HTTP {status}: {words}).")
        self.status = status
        # The standard's error page goes on to repeat the request, with every parameter's name.
        self.reason = re.split("Usage|Request:", words)[0]

    @property
    def is_for_size(self) -> bool:
        says_so = self.status == 400 and bool(_TOO_MANY.search(self.reason))
        return says_so or self.status in (413, *_OVERLOADED)

    def unwanted(self, query: Query) -> str | None:
        """The optional parameter that the service objects to, if any."""
        if self.status not in _NOT_UNDERSTOOD or re.search("exceed|too many", self.reason, re.I):
            return None
        named = (name for name in _OPTIONAL if name in query and name in self.reason.lower())
        return next(named, None)


class _Failure(Exception):
    """The service did not answer this time. A reply that never came counts as a 504."""

    def __init__(self, problem: str, status: int | None = None, wait: int | None = None) -> None:
        super().__init__(problem)
        self.status = status
        self.wait = wait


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
                if _stamps(body):
                    return self.read(body)
            except InputError as error:
                problem = f" {error}"
        raise InputError(f"{self.url} has no event {event_id!r}.{problem}")

    def pages(
        self, windows: list[Window], size: int, query: Query
    ) -> Iterator[tuple[xr.Dataset | None, Reply]]:
        """The events of some time windows in pages, each with the reply that it came in.

        A service may cut a reply short without saying so, at a limit of its own. So a window is
        finished only when asking again from the reply's last event brings nothing further.
        """
        windows = windows[::-1]
        splits = 0
        while windows:
            start, end = windows.pop()
            middle = (start + (end - start) // 2).astype("datetime64[s]")
            halves = [(middle, end), (start, middle)] if middle > start else []
            window = {"starttime": iso(start)[:-1], "endtime": iso(end)[:-1]}
            try:
                body = self._page({**window, **query, "orderby": "time-asc", "limit": size})
            except _Refusal as refusal:
                splits += 1
                if not refusal.is_for_size or not halves or splits > _MAX_SPLITS:
                    raise
                windows += halves
                size = max(size // 2, min(size, _SMALL_PAGE))
                continue
            splits = 0
            if not (stamps := _stamps(body)):
                yield None, Reply(b"", self.format, [(start, end)])
                continue

            events = self.read(body)
            # Services round times as they please, so ask again from a whole second.
            seconds = events["time"].values.astype("datetime64[s]")
            is_full = "limit" not in self.unsupported and len(stamps) >= size
            if stamps == sorted(stamps):
                rest = [(seconds[-1], end)] if start < seconds[-1] <= end else []
            elif stamps == sorted(stamps, reverse=True):
                is_inside = start <= seconds[0] < end - _SECOND
                rest = [(start, seconds[0] + _SECOND)] if is_inside else []
            else:
                rest = halves if is_full or len(stamps) >= _SMALL_PAGE else []
            require(
                rest or not is_full,
                f"More than {size} events fall in the second at {iso(start)}. Raise --page-size.",
            )
            windows += rest
            yield events, Reply(body, self.format, without((start, end), rest))

    def _page(self, query: Query) -> bytes:
        """The reply to a query, in the best format that the service offers."""
        if self.format is not None:
            # QuakeML is the default, and has more than one name.
            return self._accepted(
                query if self.format == "xml" else {"format": self.format, **query}
            )
        try:
            body = self._accepted({"format": "text", **query})
        except _Refusal as refusal:
            if refusal.is_for_size or refusal.status not in _NOT_UNDERSTOOD:
                raise
            body = self._accepted(query)
            self.format = "xml"
            log.info("The service refuses text, so it is asked for QuakeML, which is slower.")
        if self.format is None and _stamps(body):
            self.format, body = self._with_event_types(query, body)
        return body

    def _with_event_types(self, query: Query, text: bytes) -> tuple[str, bytes]:
        """The format to use from now on, and the reply in it.

        The USGS gives event types in its CSV only, and without them blasts pass as earthquakes.
        """
        if _is_quakeml(text):
            return "xml", text
        if not re.search(rb"\|\s*(EventType|ET)\b", text.lstrip().partition(b"\n")[0], re.I):
            try:
                table = self._accepted({"format": "csv", **query}, min(self.retries, 2))
            except InputError as error:
                if isinstance(error, _Refusal) and error.status in _OVERLOADED:
                    raise
                return "text", text
            if table.startswith(_USGS_CSV) and _stamps(table):
                return "csv", table
        return "text", text

    def read(self, body: bytes) -> xr.Dataset:
        """The events of a reply."""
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
            try:
                return self._ask(query)
            except _Failure as failure:
                problem = str(failure)
                status = failure.status
                wait = min(0.5 * 2**attempt if failure.wait is None else failure.wait, _MAX_WAIT)
            if attempt < retries:
                log.info("The service failed (%s); trying again in %g s.", problem, wait)
                time.sleep(wait)
            # One failure may be chance.
            if status in _OVERLOADED and attempt >= min(retries, 1) and self._answers_less(query):
                log.info("The service answers a smaller query, so this one is split.")
                raise _Refusal(self.url, status, problem)
        raise InputError(f"{self.url} failed {retries + 1} times ({problem}). Try again later.")

    def _answers_less(self, query: Query) -> bool:
        """Whether a query's first second is answered: then it is too large, and no outage."""
        if "starttime" not in query:
            return False
        start, end = (np.datetime64(str(query[name])) for name in ("starttime", "endtime"))
        if end - start < 2 * _SECOND:
            return False
        try:
            self._ask({**query, "endtime": iso(start + _SECOND)[:-1]})
        except _Failure:
            return False
        return True

    def _ask(self, query: Query) -> bytes:
        try:
            with self.session.get(
                self.url, params=query, timeout=self.timeout, stream=True
            ) as reply:
                status, body = self._status_and_body(reply)
        except requests.Timeout:
            raise _Failure(f"no reply in {self.timeout:g} s", 504) from None
        except requests.RequestException as error:
            raise _Failure(type(error).__name__) from None
        if status in (200, 204):
            return body if status == 200 else b""
        words = printable(" ".join(body[:2000].decode(errors="replace").split()))[:300]
        if status not in _TRANSIENT:
            raise _Refusal(self.url, status, words)
        asked = reply.headers.get("Retry-After", "")
        raise _Failure(f"HTTP {status}: {words}", status, int(asked) if asked.isdecimal() else None)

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


def _is_quakeml(body: bytes) -> bool:
    """Whether this is QuakeML to its end. What is cut short is left for the reader to refuse."""
    return re.search(rb"quakeml(>|\s[^<>]*/>)\s*$", body[-1000:]) is not None


def _stamps(body: bytes) -> list[bytes]:
    """Each event's time as written, in the reply's order. Times of one layout sort as text does."""
    if _is_quakeml(body):
        times = (_QUAKEML_TIME.search(event) for event in _QUAKEML_EVENT.split(body)[1:])
        return [found[1][:19] for found in times if found]
    lines = (line.strip() for line in body.splitlines())
    rows = [line for line in lines if line and not line.startswith((b"#", b"EventID", _USGS_CSV))]
    # In CSV the time comes first, and in text after the id.
    is_csv = body.startswith(_USGS_CSV)
    return [(row if is_csv else row.partition(b"|")[2].lstrip())[:19] for row in rows]
