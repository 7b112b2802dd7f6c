"""Explaining the pause while kernels are compiled."""

import functools
import logging
import sys

from gpulp.errors import log


@functools.cache
def say_compiling(device: str) -> None:
    """Say once that kernels are being compiled for this `device`."""
    message = f"Compiling kernels for this {device}; later runs reuse them."
    # Python hides such a message until someone sets a level, as the commands do.
    if log.level == logging.NOTSET and log.getEffectiveLevel() == logging.WARNING:
        print(f"gpulp: {message}", file=sys.stderr)
    log.info(message)
