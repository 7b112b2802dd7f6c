"""Tables that are already in memory."""

import numpy as np
import pandas as pd
import xarray as xr

from gpulp.catalog.io.columns import assign_roles, parse_heading
from gpulp.catalog.io.rows import Options, Rows
from gpulp.errors import require


def read_frame(frame: pd.DataFrame, options: Options, format: str, unit: str = "row") -> Rows:
    """A DataFrame's columns, and its index if that has a name or holds times."""
    if isinstance(frame.index, pd.DatetimeIndex) and frame.index.name is None:
        frame = frame.rename_axis("timestamp")
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.assign(**{str(frame.index.name): frame.index})
    rows = Rows(format, {}, range(1, len(frame) + 1), unit)
    for role, position in assign_roles(list(frame.columns), options.columns).items():
        column = frame.iloc[:, position]
        rows.tags[role] = parse_heading(column.name).tags
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            column = column.map(pd.Timestamp.isoformat, na_action="ignore")
        elif column.dtype.kind == "m" and "date" in rows.cells:
            column = (pd.Timestamp(0) + column).dt.strftime("%H:%M:%S.%f")
        elif column.dtype.kind == "m":
            column = column / pd.Timedelta(days=1)
            rows.tags[role] = {"days"}
        if isinstance(column.dtype, np.dtype) and column.dtype.kind in "fiuM":
            rows.cells[role] = column.to_numpy()
        else:
            rows.cells[role] = list(map(str, column.astype(object).where(column.notna(), "")))
    return rows


def as_frame(dataset: xr.Dataset) -> pd.DataFrame:
    """The variables over a dataset's events."""
    if "count" in dataset and dataset["count"].dims == ("realization",):
        require(
            dataset["count"].size == 1,
            f"it holds {dataset['count'].size:,} realizations. Take one with "
            "gpulp.simulate.realization.",
        )
    if dataset.sizes.get("realization") == 1:
        dataset = dataset.isel(realization=0, drop=True)
    require(dataset.sizes, "it holds no events.")
    dimension = max(dataset.sizes, key=lambda name: (name == "event", dataset.sizes[name]))
    columns = {}
    for name, variable in dataset.variables.items():
        if variable.dims == (dimension,) and name != "event":
            unit = variable.attrs.get("units") if name == "depth" else None
            columns[f"{name} ({unit})" if unit else name] = variable.values
    return pd.DataFrame(columns, copy=False)
