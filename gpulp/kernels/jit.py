"""Compiling with Numba, and caching the result."""

import gc
import logging
import sys
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

from gpulp.errors import log
from gpulp.kernels.cache import cache_for


def jit(function: Callable[..., object] | None = None, /, **options: Any) -> Any:
    """`numba.njit` without the GIL, with IEEE division, cached in the user's cache folder.

    With `inner=True` or `forceinline=True` only kernels can call it, and it compiles sooner. So it
    does without counting references, which only a function that `allocates` arrays needs.
    """
    if function is None:
        return lambda function: jit(function, **options)
    usual: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    usual["no_cfunc_wrapper"] = True
    usual["_nrt"] = options.pop("allocates", False)
    usual["no_cpython_wrapper"] = options.pop("inner", options.get("forceinline", False))
    kernel = numba.njit(**usual | options)(function)
    kernel._cache = cache_for(function)
    return kernel


class _Compiling(event.Listener):
    """Explains the pause, once, when a kernel is not in the cache, and shortens it."""

    def __init__(self) -> None:
        self._has_said = False
        self._paused_collector_for: object = None

    def on_start(self, event: event.Event) -> None:
        if not event.data["dispatcher"].py_func.__module__.startswith("gpulp."):
            return
        # Looking through the compiler's millions of objects would take a tenth of its time.
        if gc.isenabled():
            gc.disable()
            self._paused_collector_for = event.data
        if not self._has_said:
            self._has_said = True
            message = "Compiling kernels for this processor; later runs reuse them."
            # Python hides such a message until someone sets a level, as the commands do.
            if log.level == logging.NOTSET and log.getEffectiveLevel() == logging.WARNING:
                print(f"gpulp: {message}", file=sys.stderr)
            log.info(message)

    def on_end(self, event: event.Event) -> None:
        if event.data is self._paused_collector_for:
            self._paused_collector_for = None
            gc.enable()


event.register("numba:compile", _Compiling())
