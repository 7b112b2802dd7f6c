"""The SCEDC's catalogue text."""

from gpulp.catalog.io.records import DATE_TIME, NUMBER, fields, mostly, read_records
from gpulp.catalog.io.rows import Event, Options, Rows
from gpulp.catalog.io.source import File

_LINE = rf" *{DATE_TIME} +(\w\w)(?: +[a-z])?{NUMBER} +(\S+){NUMBER * 3} +\S +(\d+)\b"


def recognise(file: File) -> bool:
    return mostly(file, _LINE)


def read(file: File, options: Options) -> Rows:
    return read_records(file, "scedc", _event)


def _event(record: str) -> Event:
    names = "event_type magnitude magnitude_type latitude longitude depth event_id"
    return fields(_LINE, record, names)
