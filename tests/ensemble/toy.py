"""A small study of a user's own, whose null is known exactly."""

import errno
import time

import numpy as np
import xarray as xr

from gpulp.ensemble import Study
from gpulp.labels import Label

STEPS = 20


def no_locks(*_):
    """`fcntl.flock` on a file system that has none."""
    raise OSError(errno.ENOSYS, "Function not implemented")


def toy(shift=0.0, pause=0.0, seen=None, watch=None):
    """The end and the path of a walk of standard normal steps.

    `seen` gains the numbers of the realizations, and `watch` is called with each batch's streams.
    """

    def simulate(random):
        time.sleep(pause)
        if watch is not None:
            watch(random)
        if seen is not None:
            seen.extend(random.backend.to_host(random.realization).tolist())
        return {"steps": random.normal("steps", STEPS)}

    def analyse(batch, backend):
        path = backend.xp.cumsum(batch["steps"], axis=1)
        return {"end": path[:, -1], "rises": (batch["steps"] > 0).sum(axis=1), "path": path}

    return Study(
        name="walk",
        observed={"steps": np.full((1, STEPS), 0.25 + shift)},
        simulate=simulate,
        analyse=analyse,
        outputs={
            "end": Label("end of the walk"),
            "rises": Label("upward steps"),
            "path": Label("position", dims=("step",)),
        },
        data=xr.Dataset(
            {
                "time": ("event", np.array(["1107-02-12T03:00", "2020-01-01"], "datetime64[us]")),
                "place": ("event", ["Vrancea", "<b>Ñuble</b>"]),
            },
            coords={"step": np.arange(1, STEPS + 1)},
        ),
        parameters={"null": "normal steps"},
        row_bytes=2**20,
    )
