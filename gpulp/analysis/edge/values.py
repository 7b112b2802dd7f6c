"""Numbers from lists, masked arrays, dates, pandas, Dask and CuPy."""

import datetime

import numpy as np
import pandas as pd
import xarray as xr

from gpulp.backend import Array, Namespace
from gpulp.errors import InputError, require
from gpulp.labels import as_floats, is_on_device, namespace

DAY = np.timedelta64(1, "D")
EPSILON = float(np.finfo(float).eps)


def is_lazy(array: object) -> bool:
    """Whether this is a Dask array."""
    return hasattr(array, "dask")


def as_array(name: str, values: object) -> Array | xr.DataArray:
    """A DataArray if `values` has labels, else a bare array. Nothing is computed or moved."""
    if isinstance(values, xr.Dataset):
        choices = ", ".join(map(str, values.data_vars))
        raise InputError(f"{name} must be an array, not a dataset. Choose from it: {choices}.")
    if isinstance(values, pd.Series | pd.DataFrame):
        values = _from_pandas(values)
    if isinstance(values, xr.Variable):
        values = xr.DataArray(values)
    if isinstance(values, xr.DataArray):
        is_plain = isinstance(values.dtype, np.dtype) and values.dtype != object
        return values if is_plain else values.copy(data=_from_objects(name, values.values))
    if is_on_device(values) or is_lazy(values):
        return values  # type: ignore[return-value]
    try:
        if isinstance(values, list | tuple) and values:
            if is_on_device(values[0]):
                return namespace(values[0]).stack(values)
            if any(np.ma.isMaskedArray(row) for row in values):
                return np.ma.stack(values)
        array = np.asanyarray(values)
    except ValueError:
        raise InputError(
            f"{name} must be real numbers, with NaN padding any shorter row."
        ) from None
    return _from_objects(name, array) if array.dtype == object else array


def _from_pandas(table: pd.Series | pd.DataFrame) -> np.ndarray | xr.DataArray:
    if all(axis.name is None and axis.equals(pd.RangeIndex(len(axis))) for axis in table.axes):
        return table.to_numpy()
    dims = [
        axis.name or usual for axis, usual in zip(table.axes, ("index", "columns"), strict=False)
    ]
    return xr.DataArray(table.to_numpy(), table.axes, dims)


def _from_objects(name: str, array: np.ndarray) -> np.ndarray:
    """Python's dates and durations as NumPy's, in UTC; anything else as floats."""
    flat = np.ma.filled(array, np.nan).ravel()
    missing = pd.isna(flat)
    first = next(iter(flat[~missing]), None)
    try:
        if isinstance(first, datetime.date):
            return pd.to_datetime(flat, utc=True).tz_localize(None).values.reshape(array.shape)
        if isinstance(first, datetime.timedelta):
            return pd.to_timedelta(flat).values.reshape(array.shape)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} mixes times with other values ({error}).") from None
    return as_floats(name, np.where(missing, np.nan, flat)).reshape(array.shape)


def as_float64(name: str, array: Array, origin: np.datetime64 | None = None) -> Array:
    """Float64 where the array lies, with NaN for what is masked, and times in days.

    Dates count from `origin`, and are refused without one.
    """
    if is_on_device(array):
        require(array.dtype.kind != "c", f"{name} must be real numbers; got {array.dtype}.")
        return array.astype(np.float64, copy=False)
    if array.dtype.kind == "M":
        require(origin is not None, f"{name} holds dates. Subtract the date that is day 0.")
        array = np.ma.filled(array, np.datetime64("NaT", "us")) - origin
    if array.dtype.kind == "m":
        is_fixed = np.datetime_data(array.dtype)[0] not in ("Y", "M")
        require(is_fixed, f"{name} is in months or years, which have no fixed length. Give days.")
        return np.asarray(np.ma.filled(array, np.timedelta64("NaT", "us")) / DAY)
    return as_floats(name, array)


def extremes(xp: Namespace, rows: Array) -> tuple[Array, Array]:
    """The least and the greatest of each row, passing over NaN; NaN for an empty row."""
    if xp is np:
        return np.fmin.reduce(rows, axis=1), np.fmax.reduce(rows, axis=1)
    missing = xp.isnan(rows)
    empty = xp.where(missing.all(axis=1), np.nan, 0.0)
    low = xp.where(missing, np.inf, rows).min(axis=1)
    high = xp.where(missing, -np.inf, rows).max(axis=1)
    return low + empty, high + empty


def normalised(xp: Namespace, rows: Array) -> tuple[Array, Array]:
    """Rows divided by a power of two near their size, so that squares cannot overflow; and it.

    A row that varies by no more than a running sum of its values would be rounded, as the
    differences of even times do, becomes exactly 0.
    """
    low, high = extremes(xp, rows)
    size = xp.fmax(xp.fmax(-low, high), 1e-300)
    unit = xp.exp2(xp.floor(xp.log2(size)))
    count = (~xp.isnan(rows)).sum(axis=1)
    varies = high / size - low / size > 2 * EPSILON * count
    return rows * (varies / unit)[:, None], unit


def require_no_infinity(name: str, rows: Array) -> None:
    """For inputs in which NaN leaves a point out."""
    has_infinity = namespace(rows).isinf(rows).any()
    require(not has_infinity, f"{name} holds an infinite value. Use NaN to leave a point out.")


def require_no_gaps(name: str, rows: Array) -> None:
    """For evenly sampled series."""
    require(
        namespace(rows).isfinite(rows).all(),
        f"{name} holds NaN, or a masked or infinite value. Fill the gap, or cut it out.",
    )
