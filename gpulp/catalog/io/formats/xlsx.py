"""Workbooks."""

import python_calamine

from gpulp.catalog.io.formats.table import read_table
from gpulp.catalog.io.rows import Options, Rows
from gpulp.catalog.io.source import File
from gpulp.errors import InputError, require


def recognise(file: File) -> bool:
    return file.head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read(file: File, options: Options) -> Rows:
    """The one sheet that holds a catalogue."""
    try:
        with file.open() as stream:
            book = python_calamine.CalamineWorkbook.from_filelike(stream)
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except python_calamine.CalamineError as error:
        raise InputError(
            f"it is no workbook that can be read ({error}). Unpack a zip archive first."
        ) from None
    found, errors = {}, []
    for name, sheet in sheets.items():
        records = ((number, [_text(cell) for cell in row]) for number, row in enumerate(sheet, 1))
        try:
            found[name] = read_table(records, options)
        except InputError as error:
            errors.append((len(sheet), str(error)))
    if not found:
        raise InputError(max(errors, default=(0, "it holds no sheets."))[1])
    require(
        len(found) == 1,
        f"several sheets hold events ({', '.join(found)}). Save each as its own file.",
    )
    ((name, rows),) = found.items()
    if len(sheets) > 1:
        rows.notes.append(f"Read the sheet {name!r}, of {len(sheets)}.")
    rows.format, rows.unit = "xlsx", "row"
    return rows


def _text(cell: object) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)
