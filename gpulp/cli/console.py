"""Printing: results go to standard output; progress, choices and warnings to standard error."""

import json
import logging
from collections.abc import Sequence

from rich.console import Console
from rich.table import Table

from gpulp.errors import log

# Catalogues hold other people's text, so nothing printed is read as markup.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def print_json(value: object) -> None:
    """Print strict JSON, with null for what is not a finite number."""
    from gpulp.ensemble.study import plain

    print(json.dumps(plain(value), indent=2, allow_nan=False))


def print_table(columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print rows of text and numbers under their headings."""
    table = Table(*columns, box=None, pad_edge=False)
    for row in rows:
        table.add_row(
            *("" if v is None else f"{v:.3g}" if isinstance(v, float) else str(v) for v in row)
        )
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
