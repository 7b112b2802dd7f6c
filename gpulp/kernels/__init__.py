"""The hot loops, one folder each.

`__init__.py` is a kernel's interface, `reference.py` its definition in array code, `cpu.py` its
Numba form and `kernel.cu` its CUDA form, with a `gpu.py` where launching takes several lines.
What has no CUDA form runs on the GPU as array code.
"""

from importlib import import_module
from types import ModuleType

from gpulp.backend import Array, Backend
from gpulp.kernels import cuda


def form(backend: Backend, kernel: str, *, gpu: bool = False) -> ModuleType:
    """The back end's form of a kernel's package; `gpu` says that it has a `gpu.py`.

    Numba is imported only now.
    """
    forms = {"numba": "cpu", "cupy": "gpu" if gpu else "reference", "numpy": "reference"}
    return import_module(f"{kernel}.{forms[backend.name]}")


def run(
    backend: Backend, kernel: str, *arguments: Array | float, threads: int, sizes: tuple[int, ...]
) -> None:
    """Run "folder.function" in the back end's form. CUDA's takes the `sizes` too."""
    if backend.name == "cupy":
        return cuda.launch(kernel, *cuda.cover(threads), *arguments, *sizes)
    folder, function = kernel.split(".")
    return getattr(form(backend, f"{__name__}.{folder}"), function)(*arguments)
