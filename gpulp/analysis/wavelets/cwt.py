"""The continuous wavelet transform and its inverse."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, DTypeLike

from gpulp.backend import Array, Backend, get_backend, halving
from gpulp.errors import require, require_choice, require_number
from gpulp.kernels import filter_bank
from gpulp.kernels.filter_bank import BANK_SIZE, PADDINGS, Bank
from gpulp.kernels.wavelets import Wavelet
from gpulp.labels import Label, as_floats, as_precision, as_series, realization_index

if TYPE_CHECKING:
    import zarr

NORMS = {"1/s": 0.0, "energy": 0.5}
SCALE = Label("scale", "samples")
DIMS = ("realization", "scale", "position")
MAX_BYTES = 2**33  # Of a result in memory.


def octaves(low: float, high: float, voices: int = 8) -> np.ndarray:
    """Scales from `low` up to `high`, with `voices` in each octave."""
    return low * 2 ** (np.arange(math.floor(voices * math.log2(high / low) + 1e-9) + 1) / voices)


def as_scales(scales: object, points: int) -> np.ndarray:
    """A user's scales, checked."""
    scales = np.atleast_1d(as_floats("scales", scales))
    require(
        scales.ndim == 1 and scales.size and np.all((scales >= 0.1) & (scales <= 100 * points)),
        f"scales must be a list of numbers from 0.1 to {100 * points:,}, in samples.",
    )
    return scales


def cwt(
    signal: ArrayLike,
    scales: ArrayLike | None = None,
    *,
    wavelet: str = "dog2",
    norm: str = "1/s",
    padding: str = "mean",
    spacing: float = 1.0,
    dtype: DTypeLike = "float64",
    store: str | os.PathLike[str] | None = None,
    backend: str | Backend = "auto",
    threads: int | None = None,
    memory: int | str | None = None,
) -> xr.DataArray:
    """W(s, b) = s^−k Σ f(x) ψ*((x − b) / s), by FFT; ψ has unit energy (Torrence and Compo, 1998).

    Parameters
    ----------
    signal : (points,) or (realization, points)
        Evenly sampled.
    scales : sequence of float, optional
        In samples; by default eight to an octave from 2 to an eighth of the length.
    wavelet : str
        "dog" (a derivative of the Gaussian), "morlet" or "paul", and an order: "dog2" is the
        Mexican hat. The last two give complex coefficients.
    norm : {"1/s", "energy"}
        k = 1, with which W scales as s^h at a singularity; or k = 1/2.
    padding : {"mean", "zeros", "reflect", "antisymmetric", "periodic"}
        How the signal goes on past its ends. For a running sum use "antisymmetric", which first
        takes off the chord.
    spacing : float
        The time between samples, for the `period` coordinate.
    dtype : {"float64", "float32"}
        In float32 the error is about 1e-6 of the signal's amplitude.
    store : path, optional
        Write the coefficients to this new Zarr store as they come, and return them lazily.
    backend, threads, memory
        See `gpulp.backend.get_backend`.

    Returns
    -------
    xarray.DataArray over (realization, scale, position)
        `period` is that of the tone whose modulus peaks at the scale, under this norm. Scales
        above `cone_of_influence` feel the ends.
    """
    rows = as_series("signal", signal)
    count, points = rows.shape
    single = as_precision(dtype) == "float32"
    mother = replace(Wavelet.named(wavelet), single=single)
    require_choice("norm", norm, NORMS)
    require_choice("padding", padding, PADDINGS)
    spacing = require_number("spacing", spacing, 0, above=True)
    scales = as_scales(octaves(2, max(points / 8, 2)) if scales is None else scales, points)
    device = get_backend(backend, threads=threads, memory=memory)
    kind = np.result_type(dtype, np.float32 if mother.is_real else np.complex64)
    position = np.arange(points)
    level, slope = filter_bank.baseline(np, rows, padding)
    period = (mother.period if norm == "energy" else mother.centre_period) * spacing * scales
    cone = np.minimum(position, position[::-1]) / mother.e_folding
    coords = {
        "realization": realization_index(count),
        "scale": SCALE(scales, "scale"),
        "position": Label("position", "samples")(position, "position"),
        "period": Label("period of the matching tone, in the unit of spacing")(period, "scale"),
        "cone_of_influence": Label("largest scale free of the ends", "samples")(cone, "position"),
        "level": Label("level that was taken off the signal")(level, "realization"),
        "slope": Label("slope that was taken off the signal")(slope, "realization"),
    }
    attrs = {"long_name": "wavelet coefficient", "units": "1", "wavelet": mother.name, "norm": norm}
    attrs |= {"padding": padding, "backend": device.name}
    banks = []
    for part in np.split(scales, range(BANK_SIZE, scales.size, BANK_SIZE)):
        length = filter_bank.padded_length(points, part.max(), mother, padding)
        banks.append(Bank(mother, tuple(part.tolist()), length, 1, NORMS[norm]))
    n_buffers = 6 if device.name == "numba" else 4 * BANK_SIZE
    batch = device.batch_rows(16 * n_buffers * max(bank.length for bank in banks))
    if store is not None:
        with _new_store(Path(store), xr.Dataset(coords=coords), attrs, kind, batch) as stored:
            _fill(device, rows, banks, padding, batch, stored)
        return xr.open_zarr(store, chunks=None)["coefficient"]
    size = count * scales.size * points * kind.itemsize
    require(size <= MAX_BYTES, f"The coefficients take {size / 1e9:,.0f} GB. Give a store.")
    values = np.empty((count, scales.size, points), kind)
    _fill(device, rows, banks, padding, batch, values)
    return xr.DataArray(values, coords, DIMS, "coefficient", attrs)


def _fill(
    backend: Backend,
    signal: np.ndarray,
    banks: list[Bank],
    padding: str,
    batch: int,
    out: "np.ndarray | zarr.Array",
) -> None:
    """Each task is a batch of rows and a bank of scales, so one long series uses every thread."""

    def tasks() -> Iterator[tuple[int, int, Array]]:
        for first in range(0, len(signal), batch):
            series = backend.asarray(signal[first : first + batch])
            series = filter_bank.levelled(backend.xp, series, padding)
            for k, bank in enumerate(banks):
                if k == 0 or bank.length != banks[k - 1].length:
                    spectrum = filter_bank.spectrum_of(backend, series, bank.length, padding)
                yield first, k, spectrum

    def work(task: tuple[int, int, Array]) -> None:
        first, k, spectrum = task
        at = k * BANK_SIZE

        def part(rows: slice) -> None:
            place = slice(first + rows.start, first + rows.stop)
            if isinstance(out, np.ndarray) and backend.name != "cupy":
                filter_bank.coefficients(backend, banks[k], spectrum[rows], out[place], at)
                return
            shape = rows.stop - rows.start, len(banks[k].scales), out.shape[2]
            block = backend.xp.empty(shape, dtype=out.dtype)
            filter_bank.coefficients(backend, banks[k], spectrum[rows], block)
            out[place, at : at + block.shape[1]] = backend.to_host(block)

        halving(part, slice(0, len(spectrum)))

    list(backend.map(work, tasks()))


@contextmanager
def _new_store(
    path: Path, frame: xr.Dataset, attrs: dict[str, str], kind: np.dtype, batch: int
) -> Iterator["zarr.Array"]:
    """An array to fill. Its store is built beside `path`, and takes that name when it is whole."""
    import zarr

    require(not path.exists(), f"{path} exists. Choose another name.")
    require(path.parent.is_dir(), f"The folder {path.parent} does not exist.")
    with TemporaryDirectory(dir=path.parent, prefix=f"{path.name}.unfinished-") as folder:
        draft = Path(folder) / "store"
        frame.to_zarr(draft, zarr_format=2, consolidated=False)
        others = " ".join(str(name) for name in frame.coords if name not in DIMS)
        rows, scales, points = (frame.sizes[dim] for dim in DIMS)
        yield zarr.open_group(draft, zarr_format=2).create_array(
            "coefficient",
            shape=(rows, scales, points),
            dtype=kind,
            chunks=(min(batch, rows), BANK_SIZE, min(points, 2**18)),
            fill_value=None,
            attributes={**attrs, "_ARRAY_DIMENSIONS": DIMS, "coordinates": others},
            config={"write_empty_chunks": True},
        )
        zarr.consolidate_metadata(draft, zarr_format=2)
        os.replace(draft, path)


def icwt(coefficients: xr.DataArray) -> xr.DataArray:
    """The signal that `cwt` was given, as far as the scales cover its periods.

    This sums the coefficients over ln s, as Torrence and Compo (1998) do, so a selection of
    scales acts as a band-pass filter. An odd derivative of the Gaussian needs a Hilbert transform
    as well, which is rough near the ends.
    """
    require(
        isinstance(coefficients, xr.DataArray)
        and {"wavelet", "norm"} <= set(coefficients.attrs)
        and coefficients.sizes.get("scale", 0) > 1,
        "icwt takes the result of gpulp.cwt, with its attributes and two or more scales.",
    )
    mother = Wavelet.named(coefficients.attrs["wavelet"])
    found = coefficients.sortby("scale")
    log_scale = np.log(found["scale"].values)
    u = np.geomspace(1e-9, mother.band, 4000)
    gain = np.trapezoid(mother.response(u), np.log(u)) / (1 if mother.is_real else 2)
    weights = np.gradient(log_scale) / found["scale"] ** NORMS[found.attrs["norm"]]
    total = xr.dot(found.real, weights, dim="scale").transpose(..., "position")
    points = total.sizes["position"]
    values = np.fft.irfft(np.fft.rfft(total.values, 2 * points) / gain)[..., :points]
    signal = total.copy(data=values) + found["level"] + found["slope"] * found["position"]
    return signal.drop_vars(["level", "slope", "cone_of_influence"]).rename("signal")
