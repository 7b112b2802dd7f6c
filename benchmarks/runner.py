"""The runner: peak memory, the cost of the store, and Dask workers."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import gpulp
from benchmarks.harness import heading, ratio, seconds
from gpulp.ensemble import cluster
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
        without, within = seconds(study, **wall), seconds(lambda: study(**stored), **wall)
        ratio(
            "a default run with a store, over one without",
            within / without,
            at_most=1 / 0.9,
            detail=f"{within:.1f} s",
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
