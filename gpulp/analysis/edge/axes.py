"""Which dimension an analysis runs along, and how labelled inputs line up."""

from collections.abc import Collection, Hashable

import numpy as np
import pandas as pd
import xarray as xr

from gpulp.analysis.edge.values import as_float64
from gpulp.errors import InputError, log, require

# Names that leave no doubt about the axis.
_USUAL = {"time", "times", "t", "date", "days", "log_days", "position", "event", "point", "points"}
_USUAL |= {"sample", "samples"}


def named_axis(arrays: Collection[xr.DataArray], dim: Hashable) -> Hashable:
    """`dim`, or the dimension of the coordinate of that name."""
    if any(dim in array.dims for array in arrays):
        return dim
    for array in arrays:
        if dim in array.coords and array[dim].ndim == 1:
            return array[dim].dims[0]
    dims = ", ".join(dict.fromkeys(str(name) for array in arrays for name in array.dims))
    found = f"the dimensions are {dims}" if dims else "a bare array is taken along its last axis"
    raise InputError(f"dim={dim!r} must name a dimension of a DataArray; {found}.")


def evident_axis(name: str, array: xr.DataArray, others: Collection[xr.DataArray] = ()) -> Hashable:
    """The dimension of the points, if the names or a 1-D input among `others` make it plain."""
    dims = array.dims
    require(dims, f"{name} must have at least one dimension.")
    if len(dims) == 1 or dims == tuple(f"dim_{k}" for k in range(len(dims))):
        return dims[-1]
    free = [dim for dim in dims if dim != "realization"]
    shared = [dim for dim in free if any(other.dims == (dim,) for other in others)]
    usual = [dim for dim in free if str(dim).lower() in _USUAL or array[dim].dtype.kind in "mM"]
    for candidates in (free, shared, usual):
        if len(candidates) == 1:
            return candidates[0]
    raise InputError(
        f"{name} is over ({', '.join(map(str, dims))}), so the axis is in doubt. "
        f"Name it, as in dim={free[-1]!r}."
    )


def aligned(arrays: dict[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    """The arrays with their labels in the order of the first; none may lose a label."""
    if len(arrays) < 2:
        return arrays
    shapes = ", ".join(f"{name} is {dict(array.sizes)}" for name, array in arrays.items())
    try:
        joined = dict(
            zip(arrays, xr.align(*arrays.values(), join="inner", copy=False), strict=True)
        )
    except ValueError:
        raise InputError(f"Shapes do not match, or repeated labels differ: {shapes}.") from None
    for name, array in arrays.items():
        lost = [dim for dim in array.dims if joined[name].sizes[dim] != array.sizes[dim]]
        if lost:
            raise InputError(
                f"Shapes do not match: the inputs have different labels along {lost[0]} "
                f"({shapes}). Select the same ones from each."
            )
    return joined


def evenly_sampled(
    name: str, array: xr.DataArray, dim: Hashable, named: Hashable | None
) -> tuple[xr.DataArray, float]:
    """The array with `dim` ascending, and the step of its coordinate: NaN if it has no even one.

    That coordinate is the one that the user `named`, or the dimension's own, or `time`. Dates
    count in days. One that is out of order, or even but for gaps, is refused.
    """
    clocks = [n for n in (named, dim, "time") if n in array.coords and array[n].dims == (dim,)]
    if not clocks or dim == "realization" or array[clocks[0]].dtype.kind not in "iufmM":
        return array, np.nan
    clock = clocks[0]
    index = array[clock].to_index()
    if getattr(index, "tz", None):
        index = pd.DatetimeIndex(index).tz_convert(None)
    if len(index) < 2:
        return array, np.nan
    if index.is_monotonic_decreasing and not index.is_monotonic_increasing:
        return evenly_sampled(name, array.isel({dim: slice(None, None, -1)}), dim, named)
    as_given = f"or use drop_vars({clock!r}) to take the values as they come"
    require(
        index.is_monotonic_increasing,
        f"{name} is not in order of {clock}. Use sortby({clock!r}), {as_given}.",
    )
    steps = as_float64(str(clock), np.diff(index.values))
    usual = np.median(steps)
    # Calendar months differ by a tenth.
    is_usual = np.abs(steps - usual) <= 0.12 * usual
    if is_usual.all() and usual > 0:
        return array, float(steps.mean())
    if dim != "event":
        require(
            is_usual.mean() <= 0.5 or usual == 0,
            f"{name} must be evenly sampled, but {clock} skips or repeats after "
            f"{index[np.argmin(is_usual)]}. Fill the gap, cut it out, {as_given}.",
        )
        log.warning("The steps of %s are uneven. Scales and windows count samples.", clock)
    return array, np.nan
