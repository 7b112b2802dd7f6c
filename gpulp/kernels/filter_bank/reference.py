import functools

import numpy as np

from gpulp.backend import Array, Backend
from gpulp.kernels.filter_bank import LONGEST_KEPT, Bank


def coefficients(backend: Backend, bank: Bank, spectrum: Array, out: Array, first: int) -> None:
    """W(s, n) = Σ_k X_k H_s(k) e^(2πikn / N) / N, as in Torrence and Compo (1998)."""
    filters = (_filters if bank.length <= LONGEST_KEPT else _filters.__wrapped__)(bank)
    filters = backend.asarray(filters, np.result_type(out.dtype, np.complex64))
    product = spectrum[:, None, : filters.shape[1]].astype(filters.dtype, copy=False) * filters
    inverse = backend.xp.fft.irfft if bank.wavelet.is_real else backend.xp.fft.ifft
    out[:, first : first + len(filters)] = inverse(product, bank.size, axis=2)[:, :, : out.shape[2]]


@functools.lru_cache(maxsize=32)
def _filters(bank: Bank) -> np.ndarray:
    filters = [bank.filter(scale) / bank.step for scale in bank.scales]
    widest = max(map(len, filters))
    return np.array([np.pad(values, (0, widest - len(values))) for values in filters])
