"""Compiling with Numba, and caching the result."""

import gc
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

from gpulp.kernels.cache import cache_for
from gpulp.kernels.notice import say_compiling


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
        self._paused_collector_for: object = None

    def on_start(self, event: event.Event) -> None:
        if not event.data["dispatcher"].py_func.__module__.startswith("gpulp."):
            return
        # Looking through the compiler's millions of objects would take a tenth of its time.
        if gc.isenabled():
            gc.disable()
            self._paused_collector_for = event.data
        say_compiling("processor")

    def on_end(self, event: event.Event) -> None:
        if event.data is self._paused_collector_for:
            self._paused_collector_for = None
            gc.enable()


event.register("numba:compile", _Compiling())
