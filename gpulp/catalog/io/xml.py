"""XML, streamed and with no entities."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import ParseError, iterparse

from gpulp.catalog.io.source import File
from gpulp.errors import InputError


def elements(file: File) -> Iterator[Element]:
    """Each element, once it has ended."""
    try:
        with file.open() as stream:
            for _, element in iterparse(stream):
                yield element
    except DefusedXmlException:
        raise InputError(
            "the XML declares entities, which a catalogue has no use for. Remove its DOCTYPE."
        ) from None
    except (ValueError, LookupError) as error:
        raise InputError(
            f"the XML's encoding cannot be read ({error}). Save it as UTF-8."
        ) from None
    except ParseError as error:
        raise InputError(f"the XML is damaged or cut short: {error}.") from None
