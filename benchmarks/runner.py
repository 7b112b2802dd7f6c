"""The runner: peak memory, the cost of the store, and Dask workers."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import gpulp
from benchmarks.harness import heading, ratio, seconds
from gpulp.ensemble import cluster
from gpulp.ensemble.store import Store
from tests.calibration import cascade

MEMORY = """
import sys, gpulp
drawn = gpulp.simulate.omori(events=100)
gpulp.aftershocks(drawn, min_magnitude=3, start=0.1, null="omori", realizations=int(sys.argv[1]),
                  backend="numba", store=sys.argv[2])
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def peak_memory(realizations, folder):
    """In MB, of a process of its own; Linux only."""
    command = [sys.executable, "-c", MEMORY, str(realizations), folder / f"{realizations}.zarr"]
    return int(subprocess.run(command, capture_output=True, check=True).stdout) / 1024


def share_of_store(work):
    """Timed directly, as the difference between two whole runs is mostly noise."""
    spent = []

    def timed(method):
        def call(*arguments):
            began = time.perf_counter()
            result = method(*arguments)
            spent.append(time.perf_counter() - began)
            return result

        return call

    with mock.patch.multiple(
        Store, **{n: timed(getattr(Store, n)) for n in ("begin", "write", "finish")}
    ):
        began = time.perf_counter()
        work()
    return sum(spent) / (time.perf_counter() - began)


def main():
    heading("The runner, on the aftershock study")
    sequence, wall = cascade(0), {"clock": time.perf_counter}

    def study(**options):
        return gpulp.aftershocks(
            sequence, min_magnitude=3, start=0.01, end=100, backend="numba", **options
        )

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        stored = {"store": folder / "out.zarr", "overwrite": True}
        study(**stored)
        ratio(
            "time in the store, over a whole default run",
            share_of_store(lambda: study(**stored)),
            at_most=0.1,
        )
        times = []
        for workers in (1, 2):
            with cluster.connect(workers=workers, scheduler=None, gpus=False) as client:
                times.append(
                    seconds(
                        lambda c=client: study(
                            scheduler=c, realizations=12_288, detection_limit=False, **stored
                        ),
                        repeats=1,
                        **wall,
                    )
                )
        ratio(
            "two running workers against one",
            times[0] / times[1],
            at_least=1.7,
            detail=f"{times[1]:.1f} s",
        )
        few, many, most = (peak_memory(10**power, folder) for power in (4, 5, 6))
        ratio(
            "peak memory, 100,000 realizations over 10,000",
            many / few,
            at_most=1.5,
            detail=f"{many:.0f} MB",
        )
        ratio(
            "peak memory, a million over 100,000", most / many, at_most=1.5, detail=f"{most:.0f} MB"
        )
