from types import SimpleNamespace

import numpy as np
import pytest

from gpulp.backend import get_backend
from gpulp.kernels.branching import Seeds, branch
from gpulp.kernels.magnitudes import Magnitudes
from gpulp.kernels.philox import Streams

LAWS = {"K": [0.02, 0.01, 0.0], "alpha": [0.8, 0.9, 1], "c": [0.01, 0.1, 1], "p": [1.2, 1.0, 0.9]}


def grown(backend, rows, numbers, *, max_events=10**5, wave=None, factors=None):
    """Cascades from a main shock, a tie with it, a seed that is left out and one too late."""
    count = rows.stop - rows.start
    table = [[0, 0, np.inf, 150], [7, 4, 4, 4], [40, 0.1, 5, 5]]
    columns = [backend.asarray(np.tile(column, (count, 1)), np.float64) for column in table]
    model = SimpleNamespace(**numbers, magnitudes=Magnitudes(min_magnitude=3, max_magnitude=6))
    events = branch(
        Streams.of(backend, 1, rows),
        model,
        Seeds(*columns, backend.asarray(np.full(count, 4))),
        start=0.01,
        end=100,
        max_events=max_events,
        modulation=None if wave is None else backend.asarray([wave] * count),
        factors=None if factors is None else backend.asarray(factors),
    )
    return backend.fetch(vars(events))


@pytest.mark.parametrize(
    "options", [{}, {"max_events": 150}, {"wave": [0.6, 9.0, 1.0]}, {"factors": [0.1, 0.4, 2.5]}]
)
def test_each_row_grows_by_its_own_law_as_it_would_alone(backend, options):
    # So little memory makes the GPU's form ask for more room several times.
    cramped = get_backend(backend, memory=1000)
    laws = {name: backend.asarray(values, np.float64) for name, values in LAWS.items()}
    together = grown(cramped, slice(0, 3), laws, **options)
    alone = [
        grown(get_backend("numpy"), slice(i, i + 1), {k: v[i] for k, v in LAWS.items()}, **options)
        for i in range(3)
    ]
    assert together["truncated"].all() == ("max_events" in options)
    for name, found in together.items():
        np.testing.assert_allclose(found, np.concatenate([row[name] for row in alone]), rtol=1e-7)


def test_factors_spread_the_number_of_children_and_keep_its_mean():
    """With p = 2 and c = 1 an event has K g children: a mean of K, and a variance K + K² var g."""
    model = SimpleNamespace(K=0.5, alpha=0.0, c=1.0, p=2.0, magnitudes=Magnitudes(min_magnitude=3))
    seeds = Seeds(*np.array([0, 3, 2e4]).reshape(3, 1, 1), np.ones(1, int))
    random = Streams.of(get_backend("numba"), 1, slice(0, 1))
    window = {"start": 0, "end": np.inf, "max_events": 10**6}
    events = branch(random, model, seeds, factors=np.array([0, 0, 0, 4.0]), **window)
    children = np.bincount(events.parent[1:], minlength=events.parent.size)[1:]
    assert children.mean() == pytest.approx(0.5, rel=0.04)
    assert children.var() == pytest.approx(0.5 + 0.25 * 3, rel=0.06)


@pytest.mark.parametrize(("rows", "productivity"), [(60, 40.0), (2, 2e4)])
def test_many_rows_and_huge_ones_come_in_order_on_both_sides_of_day_zero(rows, productivity):
    """These outgrow the compiled form's table. With so small a c, many times nearly tie."""
    model = SimpleNamespace(
        K=1e-3, alpha=0.5, c=1e-9, p=1.05, magnitudes=Magnitudes(min_magnitude=3)
    )
    table = [[-50, 700, 700], [7, 7, 6], [productivity / 10, productivity / 4, 1]]
    seeds = Seeds(*(np.tile(column, (rows, 1)) * 1.0 for column in table), np.full(rows, 3))
    streams = (Streams.of(get_backend(name), 1, slice(0, rows)) for name in ("numba", "numpy"))
    found, plain = (branch(s, model, seeds, start=-50, end=1e3, max_events=10**6) for s in streams)
    assert found.count.tolist() == plain.count.tolist()
    assert found.count.sum() > 2**14
    for row in np.split(np.arange(found.days.size), np.cumsum(found.count)[:-1]):
        assert np.lexsort((found.slot[row], found.days[row])).tolist() == list(range(row.size))
        # Rounding may swap two events that nearly tie, so they are compared by slot.
        own, other = (row[np.argsort(events.slot[row])] for events in (found, plain))
        np.testing.assert_allclose(found.days[own], plain.days[other], rtol=1e-9, atol=1e-9)
        parents = [
            np.where(events.parent[at] < 0, -1, events.slot[row][events.parent[at]])
            for events, at in ((found, own), (plain, other))
        ]
        np.testing.assert_array_equal(*parents)
