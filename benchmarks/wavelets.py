"""Wavelet transforms of 7,000 points at 64 scales, against the fastest peers."""

import os

import numpy as np
import pycwt
import pywt

import gpulp
from benchmarks.harness import heading, ratio, seconds

SCALES, ROWS = 2 * 2 ** (np.arange(64) / 8), 16
ONE = {"backend": "numba", "threads": 1}
WALKS = np.cumsum(np.random.default_rng(0).normal(size=(ROWS, 70_000)), axis=1)
SIGNAL = np.ascontiguousarray(WALKS[:, :7000])


def against(label, ours, peers, target):
    """Every side keeps all its rows' coefficients, and so pays for the same memory."""
    times = {
        name: seconds(lambda one=one: [one(row) for row in SIGNAL]) / ROWS
        for name, one in peers.items()
    }
    each = seconds(ours, repeats=5) / ROWS
    detail = f"{each * 1e3:.2f} ms; " + ", ".join(
        f"{name} {value * 1e3:.1f} ms" for name, value in times.items()
    )
    ratio(label, min(times.values()) / each, at_least=target, detail=detail)


def morlet_peers(dtype):
    os.environ["SSQ_PARALLEL"] = "0"
    import ssqueezepy

    wavelet = ssqueezepy.Wavelet(("morlet", {"mu": 6, "dtype": dtype}))
    peers = {
        "ssqueezepy": lambda x: ssqueezepy.cwt(
            x.astype(dtype),
            wavelet,
            scales=SCALES.astype(dtype),
            padtype="zero",
            cache_wavelet=True,
        )[0]
    }
    if dtype == "float64":
        return peers
    try:
        import fcwt
    except ImportError as error:
        print(f"  fCWT is left out: {error}")
        return peers
    return peers | {
        "fCWT": lambda x: fcwt.cwt(
            x.astype(dtype), 1000, 1000 / SCALES[-1], 500, 64, nthreads=1, scaling="log"
        )[1]
    }


def main():
    heading("Wavelets, time for one row")
    hat = {"PyWavelets": lambda x: pywt.cwt(x, SCALES, "mexh", method="fft")[0]}
    others = {"pycwt": lambda x: pycwt.cwt(x, 1, 1 / 8, 2, 63, "mexicanhat")[0]}
    against("Mexican hat, float64", lambda: gpulp.cwt(SIGNAL, SCALES, **ONE), hat | others, 4)
    for dtype in ("float64", "float32"):
        against(
            f"Morlet, {dtype}",
            lambda d=dtype: gpulp.cwt(SIGNAL, SCALES, wavelet="morlet", dtype=d, **ONE),
            morlet_peers(dtype),
            1.5,
        )
    against(
        "whole WTMM, against a transform alone",
        lambda: gpulp.wtmm(SIGNAL, scales=SCALES, **ONE),
        hat,
        3,
    )
    for function in (gpulp.cwt, gpulp.wtmm):
        short, long = (
            seconds(lambda x=x, f=function: f(x, scales=SCALES, **ONE)) for x in (SIGNAL, WALKS)
        )
        ratio(f"{function.__name__}: time for 70,000 points over 7,000", long / short, at_most=15)
