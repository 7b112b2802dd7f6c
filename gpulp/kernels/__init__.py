"""The hot loops.

Each module here holds a kernel's array form, which defines it, and hands over to the Numba
form in `compiled/` or the CUDA form in `cuda/` when the back end asks for one.
"""

from importlib import import_module
from typing import Any


def compiled_form(name: str) -> Any:
    """The module of Numba kernels called `name`; Numba is imported only now."""
    return import_module(f"gpulp.kernels.compiled.{name}")
