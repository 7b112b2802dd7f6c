"""Opening a finished store."""

import os

import xarray as xr

from gpulp.ensemble.folder import Folder
from gpulp.ensemble.results import is_written_result, open_written, without_encoding
from gpulp.ensemble.store import FILES, published_attrs, require_known_format
from gpulp.errors import require


def open_result(store: str | os.PathLike[str]) -> xr.Dataset:
    """Open, lazily, a study's store or whatever `write_result` wrote as netCDF or Zarr.

    Plain xarray opens these too. This also refuses a store that is unfinished, has lost a file or
    part of one, or is of a later format.

    Examples
    --------
    >>> _ = gpulp.write_result(gpulp.simulate.omori(events=50), "sequence.zarr")
    >>> gpulp.open_result("sequence.zarr").sizes["event"]
    50
    """
    folder = Folder.at(store)
    require(folder.entries(), f"There is no store at {folder.address}.")
    if is_written_result(folder):
        return open_written(folder)
    attrs = published_attrs(folder)
    own = folder.read_json(".zattrs")
    require_known_format(folder, own)
    require_known_format(folder, attrs)
    require("study" in own | attrs, f"{folder.address} is not the store of a gpulp study.")
    again = "Run the command that made it again"
    is_finished = attrs.get("status") == "finished"
    require(is_finished, f"{folder.address} is unfinished. {again} to continue.")
    sizes = folder.sizes()
    lost = [name for name, (size, _) in folder.read_json(FILES).items() if sizes.get(name) != size]
    require(
        not lost,
        f"{folder.address} is damaged: {', '.join(lost[:3])} is missing or cut short. "
        f"{again} to mend it.",
    )
    result = xr.open_zarr(
        folder.root if folder.is_local else folder.address,
        chunks=None,
        consolidated=True,
        zarr_format=2,
        decode_times=xr.coders.CFDatetimeCoder(time_unit="us"),
        decode_timedelta=False,
    )
    return without_encoding(result)
