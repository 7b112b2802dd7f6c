"""Compiling with Numba, and caching the result."""

import hashlib
import os
import tempfile
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from platformdirs import user_cache_path

from gpulp.errors import log

# Numba's cache misses a change in an imported file. These are the only files that compiled
# code may import from, and their text names the cache's folder.
_SHARED = ["jit.py", "simd.py"]
_SHARED += [f"{kernel}/cpu.py" for kernel in ("philox", "poisson", "fourier", "filter_bank")]
_setting_folder = threading.Lock()


def jit(function: Callable[..., object] | None = None, /, **options: Any) -> Any:
    """`numba.njit` without the GIL, with IEEE division, cached in the user's cache folder."""
    if function is None:
        return lambda function: jit(function, **options)
    usual: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
    config: Any = numba.config
    with _setting_folder:
        # The folder is read when a function is decorated, so other users of Numba keep theirs.
        previous = config.CACHE_DIR
        config.CACHE_DIR = _cache_folder()
        try:
            return numba.njit(cache=True, **usual | options)(function)
        finally:
            config.CACHE_DIR = previous


@cache
def _cache_folder() -> str:
    text = b"".join((Path(__file__).parent / name).read_bytes() for name in _SHARED)
    chosen = os.environ.get("GPULP_CACHE") or os.environ.get("NUMBA_CACHE_DIR")
    folder = Path(chosen or user_cache_path("gpulp")) / hashlib.sha256(text).hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        log.warning("Cannot write to %s. Set GPULP_CACHE to keep compiled kernels.", folder)
        return tempfile.mkdtemp(prefix="gpulp-")
    return str(folder)


class _Announcer(event.Listener):
    """Explains the pause, once, when a kernel is not in the cache."""

    said = False

    def on_start(self, event: event.Event) -> None:
        if not self.said and event.data["dispatcher"].py_func.__module__.startswith("gpulp."):
            self.said = True
            log.info("Compiling kernels for this processor; later runs reuse them.")

    def on_end(self, event: event.Event) -> None:
        pass


event.register("numba:compile", _Announcer())
