"""Writing a catalogue."""

import os
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from gpulp.catalog.events import LABELS, TEXTS
from gpulp.catalog.io.reading import Source, read_catalog
from gpulp.errors import require


def write_catalog(catalog: Source, path: str | Path, *, overwrite: bool = False) -> None:
    """Write CSV that gpulp and pyCSEP both read; a name ending in .gz is compressed.

    The first seven columns are pyCSEP's. A catalogue in days has no such form, and is written
    under gpulp's own names. Text that a spreadsheet would run gets a leading apostrophe, which
    `read_catalog` takes off.

    Examples
    --------
    >>> _ = gpulp.catalog.write_catalog(gpulp.simulate.omori(events=20), "events.csv")
    >>> gpulp.read_catalog("events.csv").sizes["event"]
    20
    """
    events = read_catalog(catalog)
    columns: dict[str, object] = {name: events[name].values for name in LABELS if name in events}
    texts = {
        name: [inert(text) for text in events[name].values] for name in TEXTS if name in events
    }
    if "time" in events:
        columns = {
            "lon": columns.get("longitude", np.nan),
            "lat": columns.get("latitude", np.nan),
            "M": columns["magnitude"],
            "time_string": np.datetime_as_string(events["time"].values, "us"),
            "depth": columns.get("depth", np.nan),
            "catalog_id": -1,
            "event_id": "",
        }
    write_table(pd.DataFrame(columns | texts), path, overwrite=overwrite)


def require_writable(path: str | Path, *, overwrite: bool) -> None:
    """Refuse a path before the work of filling it is done."""
    path = Path(path).expanduser()
    require(not path.is_dir(), f"{path} is a folder.")
    require(
        overwrite or not path.exists(), f"{path} exists. Choose another name, or give --overwrite."
    )
    require(path.parent.is_dir(), f"The folder {path.parent} does not exist.")


def write_table(table: pd.DataFrame, path: str | Path, *, overwrite: bool) -> None:
    """Write CSV that appears whole or not at all."""
    path = Path(path).expanduser()
    require_writable(path, overwrite=overwrite)
    with tempfile.TemporaryDirectory(dir=path.parent, prefix=".gpulp-") as folder:
        table.to_csv(Path(folder) / path.name, index=False, na_rep="nan")
        os.replace(Path(folder) / path.name, path)


def inert(text: str) -> str:
    """Text that no spreadsheet takes for a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@")) else text
