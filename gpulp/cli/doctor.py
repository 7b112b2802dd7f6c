"""`gpulp doctor`."""

import platform
from importlib import import_module, metadata
from typing import Annotated

import typer

from gpulp.cli.console import err, out, print_json
from gpulp.cli.options import Json, option
from gpulp.cli.study import BackendName
from gpulp.errors import require_integer
from gpulp.version import __version__

_PACKAGES = "numpy scipy numba pandas xarray zarr distributed obspy cupy cupy-cuda12x cupy-cuda13x"


def doctor(
    backend: BackendName = None,
    realizations: Annotated[
        int, option("Rows in each check; 32 by default.", "-n", "--realizations")
    ] = 32,
    as_json: Json = False,
) -> None:
    """Show versions and devices, and check each kernel against NumPy. For bug reports."""
    from gpulp.backend import get_backend, gpu_problem
    from gpulp.cli.checkup import checkup

    device = get_backend(backend or "auto")
    problem = gpu_problem()
    facts = {
        "gpulp": __version__,
        "system": f"Python {platform.python_version()} on {platform.platform()}",
        "packages": ", ".join(f"{name} {v}" for name in _PACKAGES.split() if (v := _version(name))),
        "gpu": f"cupy is unavailable: {problem}" if problem else _devices(),
        "backend": device.name,
        "threads": device.threads,
    }
    rows = require_integer("realizations", realizations, 1, 10_000)
    say = (err if as_json else out).print
    for name, value in facts.items():
        say(f"{name}: {value}")
    err.print("The first run compiles every kernel, which takes a minute or two.", style="dim")
    say(f"{'kernel':27} {'difference':>10} {device.name + ' ms':>10} {'numpy ms':>10}")
    checks = []
    for check in checkup(device, rows):
        checks.append(vars(check) | {"passed": check.passed})
        times = f"{1e3 * check.seconds:10.1f} {1e3 * check.numpy_seconds:10.1f}"
        say(
            f"{check.kernel:27} {check.difference:10.1e} {times}  "
            f"{'ok' if check.passed else 'FAILED ' + check.error}"
        )
    if as_json:
        print_json(facts | {"checks": checks})
    if not all(check["passed"] for check in checks):
        raise typer.Exit(1)


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _devices() -> str:
    runtime = import_module("cupy").cuda.runtime
    cards = [runtime.getDeviceProperties(k) for k in range(runtime.getDeviceCount())]
    names = ", ".join(
        f"{card['name'].decode()} ({card['totalGlobalMem'] / 1e9:.0f} GB)" for card in cards
    )
    return f"{names}; driver {runtime.driverGetVersion()}, runtime {runtime.runtimeGetVersion()}"
