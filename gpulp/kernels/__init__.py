"""The hot loops, one folder each.

`__init__.py` is a kernel's interface, `reference.py` its definition in array code, `cpu.py` its
Numba form and `kernel.cu` its CUDA form. Without that, the array code serves the GPU.
"""

from importlib import import_module
from types import ModuleType

from gpulp.backend import Array, Backend
from gpulp.kernels import cuda


def form(backend: Backend, kernel: str) -> ModuleType:
    """The Numba or the array form of a kernel's package; Numba is imported only now."""
    return import_module(f"{kernel}.{'cpu' if backend.name == 'numba' else 'reference'}")


def run(
    backend: Backend, kernel: str, *arguments: Array | float, threads: int, sizes: tuple[int, ...]
) -> None:
    """Run "folder.function" in the back end's form. CUDA's takes the `sizes` too."""
    if backend.name == "cupy":
        return cuda.launch(kernel, *cuda.cover(threads), *arguments, *sizes)
    folder, function = kernel.split(".")
    return getattr(form(backend, f"{__name__}.{folder}"), function)(*arguments)
