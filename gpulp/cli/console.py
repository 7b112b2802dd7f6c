"""Printing: results go to standard output; progress, choices and warnings to standard error."""

import json
import logging
import math
from collections.abc import Sequence
from typing import Any

from rich.console import Console
from rich.table import Table

from gpulp.errors import log

# Catalogues hold other people's text, so nothing printed is read as markup.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def print_json(value: Any) -> None:
    """Print strict JSON, with null for what is not a finite number."""
    print(json.dumps(_strict(value), indent=2, allow_nan=False))


def print_table(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """Print rows of text and numbers under their headings."""
    table = Table(*columns, box=None, pad_edge=False)
    for row in rows:
        table.add_row(
            *("" if v is None else f"{v:.3g}" if isinstance(v, float) else str(v) for v in row)
        )
    out.print(table, soft_wrap=False)


def _strict(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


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
