import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from gpulp.kernels.philox import Streams, uniforms
from gpulp.kernels.philox.reference import philox

WORDS = st.integers(0, 2**63 - 1)


@pytest.mark.parametrize(
    ("word", "expected"),
    [  # The known-answer vectors of Random123.
        (0, [0x16554D9ECA36314C, 0xDB20FE9D672D0FDC, 0xD7E772CEE186176B, 0x7E68B68AEC7BA23B]),
        (2**64 - 1,
         [0x87B092C3013FE90B, 0x438C3C67BE8D0224, 0x9CC7D7C69CD777B6, 0xA09CAEBF594F0BA0]),
    ],
)  # fmt: skip
def test_published_vectors(word, expected):
    words = philox([np.array([word], dtype=np.uint64)] * 4, word, word)
    assert [int(w[0]) for w in words] == expected


@given(WORDS, WORDS, WORDS, WORDS, st.integers(1, 40))
def test_every_form_is_numpys_philox(backend, seed, stream, realization, item, count):
    # NumPy steps its counter before the first draw.
    counter = ((realization << 128) + (item << 64) - 1) % 2**256
    words = np.random.Philox(counter=counter, key=seed + (stream << 64)).random_raw(count)
    rows = backend.asarray([5, realization]), backend.asarray([0, item])
    found = backend.to_host(uniforms(backend, seed, stream, *rows, count))
    np.testing.assert_array_equal(found[1], ((words >> np.uint64(12)) + 0.5) / 2**52)


@pytest.mark.parametrize(
    ("draw", "law"), [("uniform", "uniform"), ("exponential", "expon"), ("normal", "norm")]
)
def test_a_realization_has_its_law_whatever_its_batch(backend, draw, law):
    whole = backend.to_host(getattr(Streams.of(backend, 3, slice(0, 20)), draw)("x", 501))
    part = backend.to_host(getattr(Streams.of(backend, 3, slice(7, 9)), draw)("x", 33))
    np.testing.assert_array_equal(part, whole[7:9, :33])
    assert stats.kstest(whole.ravel(), law).pvalue > 1e-3


def test_names_and_branches_are_independent(backend):
    random = Streams.of(backend, 0, slice(0, 1))
    draws = [s.uniform(n, 4000) for s in (random, random.branch("again")) for n in "ab"]
    correlation = np.corrcoef([backend.to_host(draw)[0] for draw in draws])
    assert np.abs(correlation - np.eye(4)).max() < 4 / np.sqrt(4000)
