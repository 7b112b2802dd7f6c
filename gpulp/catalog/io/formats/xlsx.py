"""Workbooks: xlsx, xls, xlsb and ods."""

import python_calamine

from gpulp.catalog.io.rows import Options, Rows
from gpulp.catalog.io.sheets import read_sheets
from gpulp.catalog.io.source import File
from gpulp.errors import InputError


def recognise(file: File) -> bool:
    return file.head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read(file: File, options: Options) -> Rows:
    """The one sheet that holds a catalogue."""
    try:
        with file.open() as stream:
            book = python_calamine.CalamineWorkbook.from_filelike(stream)
        sheets = {}
        for name in book.sheet_names:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            sheets[name] = [(number, list(map(_text, row))) for number, row in enumerate(rows, 1)]
    except python_calamine.CalamineError as error:
        raise InputError(
            f"it is no workbook that can be read ({error}). Unpack a zip archive first."
        ) from None
    return read_sheets(sheets, options, "xlsx")


def _text(cell: object) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
