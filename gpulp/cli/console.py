"""Printing: results go to standard output; progress, choices and warnings to standard error."""

import codecs
import io
import json
import logging
import sys
import unicodedata
from collections.abc import Sequence
from itertools import zip_longest

from rich.console import Console
from rich.table import Table

from gpulp.errors import InputError, is_out_of_memory, log

# Catalogues hold other people's text, so nothing printed is read as markup.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

_SHORT_CELL = 12
_SPELLINGS = {
    "≥": ">=",
    "≤": "<=",
    "−": "-",
    "–": "-",
    "×": "x",
    "±": "+/-",
    "≈": "~",
    "√": "sqrt ",
}


def allow_any_console() -> None:
    """Spell out what the console's encoding lacks, as a Windows console lacks ω and ≥."""
    codecs.register_error("gpulp", _spelled)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="gpulp")


def _spelled(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    letter = error.object[error.start]
    name = unicodedata.name(letter, "")
    text = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode() or "?"
    if name.startswith("GREEK"):
        text = name.split()[-1].lower().replace("lamda", "lambda")
    elif name.startswith("SUPERSCRIPT"):
        previous = unicodedata.name(error.object[error.start - 1], "") if error.start else ""
        text = "^" * ("SUPERSCRIPT" not in previous) + ("-" if "MINUS" in name else text)
    return _SPELLINGS.get(letter, text), error.start + 1


def in_plain_words(error: Exception) -> str | None:
    """The message for a failure that the user can mend; None for a fault of gpulp's."""
    if isinstance(error, InputError):
        return str(error)
    if is_out_of_memory(error):
        detail = f" ({error})" if str(error) else ""
        return (
            f"Out of memory{detail}. Select fewer events or ask for fewer realizations; or lower "
            "--threads, --workers or --memory, and the same command continues its store."
        )
    return str(error) if isinstance(error, OSError) else None


def print_json(value: object) -> None:
    """Print strict JSON, with null for what is not a finite number."""
    from gpulp.ensemble.study import plain

    print(json.dumps(plain(value), indent=2, allow_nan=False))


def print_table(columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print rows of text and numbers under their headings."""
    cells = [
        ["" if v is None else f"{v:.3g}" if isinstance(v, float) else str(v) for v in row]
        for row in rows
    ]
    table = Table(box=None, pad_edge=False)
    for name, *values in zip_longest(columns, *cells, fillvalue=""):
        # Long cells are folded and not cut, as what tells one from another is often at the end.
        is_short = max(map(len, [name, *values])) <= _SHORT_CELL
        table.add_column(name, overflow="fold", no_wrap=is_short)
    for row in cells:
        table.add_row(*row)
    out.print(table, soft_wrap=False)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            err.print(f"Warning: {record.getMessage()}", style="yellow")
        else:
            err.print(record.getMessage(), style="dim")


def show_log() -> None:
    """Send gpulp's log to standard error."""
    log.handlers = [_Handler()]
    log.setLevel(logging.INFO)
