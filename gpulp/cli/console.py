"""Printing: results go to standard output; progress, choices and warnings to standard error."""

import json
import logging
import math
from typing import Any

from rich.console import Console

from gpulp.errors import log

# Catalogues hold other people's text, so nothing printed is read as markup.
out = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def print_json(value: Any) -> None:
    """Print strict JSON, with null for what is not a finite number."""
    print(json.dumps(_strict(value), indent=2, allow_nan=False))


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
