"""A fault of frictional cells in an elastic half-space (Ben-Zion, 1996).

Stress is in bar, slip in mm, lengths in km and time in years.
"""

import math
from typing import Any

import numpy as np
import xarray as xr

from gpulp.errors import require, require_integer, require_number
from gpulp.kernels.jit import jit
from gpulp.labels import Label, as_numbers, as_range
from gpulp.models.fault.stiffness import stiffness
from gpulp.simulate.ensembles import EVENT_LABELS, ragged

LENGTH, DEPTH, RIGIDITY = 70.0, 17.5, 3e5
_YEAR = 365.25
# Creep relaxes over years, and its rate is held for this long.
_STEP = 5 / _YEAR
_LABELS = EVENT_LABELS | {
    "x": Label("distance along the fault", "km"),
    "depth": Label("depth", "km"),
    "cells": Label("cells that slipped"),
}


def fault(
    *,
    years: float = 150.0,
    burn_in: float = 25.0,
    columns: int = 128,
    rows: int = 32,
    plate_rate: float = 35.0,
    stress_drops: Any = (6.0, 18.0),
    overshoot: float = 1.25,
    asperity: Any = (22.5, 47.5, 5.0, 10.0),
    asperity_drop: float = 50.0,
    seed: int = 0,
) -> xr.Dataset:
    """The earthquakes of a 70 × 17.5 km strike-slip fault, with friction, creep and an asperity.

    Static strength is 60 + 135 z bar. A cell that reaches it slips to its arrest stress and stays
    weak until the event ends. Creep goes as the stress cubed, and rules below 10 km and at the
    ends. The work is sequential, and runs on the processor.

    Parameters
    ----------
    years, burn_in : float
        The duration of the catalogue, and of the run before it.
    columns, rows : int
        Cells along strike and down dip.
    plate_rate : float
        In mm a year.
    stress_drops : (low, high)
        Static strength less arrest stress, uniform over the cells, in bar.
    overshoot : float
        The stress drop over the drop from static to dynamic strength.
    asperity : (from, to, top, bottom)
        Its place in km.
    asperity_drop : float
        Its stress drop in bar; 0 for no asperity.
    seed : int
        For the stress drops and the first stresses.

    Returns
    -------
    xarray.Dataset
        One realization: `days`, `magnitude`, `x`, `depth` and `cells` over event. `slip_rate`
        over (row, column) is each cell's mean, with its creep.
    """
    columns, rows = (
        require_integer("columns", columns, 2, 512),
        require_integer("rows", rows, 2, 128),
    )
    years, burn_in = (
        require_number("years", years, 0, 1e4, above=True),
        require_number("burn_in", burn_in, 0, 1e4),
    )
    rate, overshoot = (
        require_number("plate_rate", plate_rate, 0.01, 200),
        require_number("overshoot", overshoot, 1.01),
    )
    drops, place = as_range("stress_drops", stress_drops), as_numbers("asperity", asperity)
    require(drops[0] >= 0.1 and drops[1] <= 60, "stress_drops must lie from 0.1 to 60 bar.")
    require(len(place) == 4, "asperity must be four numbers: from, to, top and bottom, in km.")
    width, height = LENGTH / columns, DEPTH / rows
    x, z = (np.arange(columns) + 0.5) * width, (np.arange(rows)[:, None] + 0.5) * height
    random = np.random.default_rng(require_integer("seed", seed, 0))
    drop = random.uniform(*drops, (rows, columns))
    if require_number("asperity_drop", asperity_drop, 0, 1000):
        drop[(x >= place[0]) & (x <= place[1]) & (z >= place[2]) & (z <= place[3])] = max(
            asperity_drop, 0.1
        )
    static = np.repeat(60 + 135 * z, columns, axis=1)
    ductile = np.maximum(z - 10, 7.5 - np.minimum(x, LENGTH - x))
    creep = rate / 1350**3 * 4 ** (3 * ductile / 7.5)

    transfer = RIGIDITY * 1e-6 * stiffness(columns, rows, width, height)
    wrapped = np.roll(np.pad(transfer, ((0, 0), (0, 0), (0, 1))), 1 - columns, axis=2)
    by_wavenumber = np.ascontiguousarray(np.fft.rfft(wrapped).real.transpose(2, 1, 0))
    # Each cell starts within its cycle, or where its creep keeps pace with the plate.
    stress = np.minimum(static - drop * random.uniform(size=drop.shape), np.cbrt(rate / creep))
    friction = tuple(np.ravel(v) for v in (static, static - drop / overshoot, static - drop))
    slip, found, now = np.zeros(drop.shape), [], -burn_in
    while now < years:
        until = min(now + _STEP, 0 if now < 0 else years)
        creeping = creep * stress**3
        deficit = np.ascontiguousarray(np.fft.rfft(rate - creeping, 2 * columns).T)
        pairs = by_wavenumber @ deficit.view(float).reshape(columns + 1, rows, 2)
        loading = np.fft.irfft(pairs.view(complex)[:, :, 0].T)[:, :columns].ravel()
        slip += creeping * (until - now)
        events = _advance(
            stress.reshape(-1), slip.reshape(-1), loading, friction, transfer, now, until
        )
        if now < 0:
            slip[:] = 0
        else:
            found.append(events)
        now = until

    when, cell, total, cells = np.concatenate(found).T
    row, column = np.divmod(cell.astype(int), columns)
    moment = RIGIDITY * 1e5 * width * height * 1e6 * total * 1e-3
    values = {
        "days": when * _YEAR,
        "magnitude": (np.log10(moment) - 9.1) / 1.5,
        "x": x[column],
        "depth": z[row, 0],
    }
    result = ragged(
        values | {"cells": cells.astype(int), "count": np.array([when.size])},
        _LABELS,
        model="fault",
        seed=seed,
    )
    return result.assign(slip_rate=Label("mean slip rate", "mm/yr")(slip / years, "row", "column"))


@jit
def _advance(
    stress: Any, slip: Any, loading: Any, friction: Any, transfer: Any, now: float, until: float
) -> np.ndarray:
    """Load from `now` to `until`; each event's time, first cell, total slip and number of cells."""
    static, events, count = friction[0], np.empty((16, 4)), 0
    while True:
        wait, first = until - now, -1
        for i in range(stress.size):
            if stress[i] + loading[i] * wait > static[i] and loading[i] > 0:
                wait, first = max((static[i] - stress[i]) / loading[i], 0.0), i
        for i in range(stress.size):
            stress[i] += loading[i] * wait
        now += wait
        if first < 0:
            return events[:count].copy()
        if count == len(events):
            events = np.concatenate((events, events))
        total, cells = _rupture(stress, slip, friction, transfer, first)
        events[count, 0], events[count, 1], events[count, 2], events[count, 3] = (
            now,
            first,
            total,
            cells,
        )
        count += 1


@jit
def _rupture(stress: Any, slip: Any, friction: Any, transfer: Any, first: int) -> tuple[float, int]:
    (static, dynamic, arrest), rows = friction, len(transfer)
    columns, strength, total, cells = stress.size // rows, static.copy(), 0.0, 0
    strength[first], slipped, failing = -math.inf, np.zeros(stress.size, np.bool_), True
    while failing:
        failing = False
        for i in range(stress.size):
            if stress[i] < strength[i]:
                continue
            source, column = divmod(i, columns)
            amount = (stress[i] - arrest[i]) / transfer[source, source, columns - 1]
            for row in range(rows):
                effect, cut = transfer[source, row, columns - 1 - column :], stress[row * columns :]
                for k in range(columns):
                    cut[k] -= amount * effect[k]
            total, cells, failing = total + amount, cells + (not slipped[i]), True
            slip[i], strength[i], slipped[i] = slip[i] + amount, dynamic[i], True
    return total, cells
