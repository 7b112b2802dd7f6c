"""Launching `kernel.cu` on either side of the sums."""

from gpulp.backend import Array, Backend
from gpulp.kernels import cuda
from gpulp.kernels.lomb import MIN_DETERMINANT, UNRESOLVED, Band
from gpulp.kernels.lomb.reference import wave_sums


def periodogram(backend: Backend, data: list[Array], band: Band, out: Array) -> None:
    xp = backend.xp
    inputs = [xp.empty(0) if a is None else backend.asarray(a) for a in data]
    rows, points = len(out), inputs[0].shape[1]
    x, weighted, max_power = xp.empty((rows, points)), xp.empty((rows, 2, points)), xp.empty(rows)
    sizes = *map(len, inputs), points
    cuda.launch("lomb.standardise", rows, cuda.BLOCK, *inputs, *sizes, x, weighted, max_power)

    parts = wave_sums(backend, x, weighted, band, out.dtype)
    sums = backend.asarray(xp.stack(parts) if parts else xp.empty(0), out.dtype)
    arrays = x, weighted, max_power, backend.asarray(band.omega), sums
    numbers = len(parts), rows, band.omega.size, points, band.floating_mean
    arguments = *arrays, *numbers, MIN_DETERMINANT, UNRESOLVED, out
    cuda.launch("lomb.finish", *cuda.cover(out.size), *arguments, dtype=out.dtype)
