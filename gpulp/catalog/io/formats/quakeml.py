"""QuakeML, one event in memory at a time."""

from typing import Any
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, iterparse

from gpulp.catalog.io.rows import Rows
from gpulp.catalog.io.source import Source
from gpulp.errors import InputError

ROLES = (
    "time",
    "latitude",
    "longitude",
    "depth",
    "magnitude",
    "magnitude_type",
    "event_type",
    "event_id",
    "place",
)


def read(source: Source) -> Rows:
    """Each event's preferred origin and magnitude, or its first where it prefers none."""
    events = []
    try:
        with source.open() as stream:
            for _, element in iterparse(stream):
                if element.tag.endswith("}event") or element.tag == "event":
                    events.append(_event(element, element.tag.removesuffix("event")))
                    element.clear()
    except DefusedXmlException:
        raise InputError(
            "the XML declares entities, which QuakeML has no use for. Remove its DOCTYPE."
        ) from None
    except (ValueError, LookupError) as error:
        raise InputError(
            f"the XML's encoding cannot be read ({error}). Save it as UTF-8."
        ) from None
    except ParseError as error:
        raise InputError(f"the XML is damaged or cut short: {error}.") from None
    return event_rows("quakeml", events)


def event_rows(format: str, events: list[tuple[Any, ...]]) -> Rows:
    """Rows from tuples in the order of `ROLES`, with depth in metres."""
    cells = dict(zip(ROLES, map(list, zip(*events, strict=True)), strict=False))
    tags = {"depth": frozenset({"m"}), "time": frozenset({"utc"})}
    return Rows(format, cells, range(1, len(events) + 1), unit="event", tags=tags)


def _event(event: Element, space: str) -> tuple[str, ...]:
    def text(element: Element | None, *path: str) -> str:
        for name in path:
            element = None if element is None else element.find(space + name)
        return "" if element is None else (element.text or "").strip()

    def preferred(kind: str) -> Element | None:
        wanted = text(event, f"preferred{kind.title()}ID")
        found = event.findall(space + kind)
        named = [one for one in found if one.get("publicID", "").strip() == wanted]
        return next(iter(named or found), None)

    origin, magnitude = preferred("origin"), preferred("magnitude")
    return (
        *(text(origin, name, "value") for name in ROLES[:4]),
        text(magnitude, "mag", "value"),
        text(magnitude, "type"),
        text(event, "type"),
        event.get("publicID", ""),
        text(event, "description", "text"),
    )
