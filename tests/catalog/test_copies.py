"""Copies of an event go, and events that only resemble each other stay."""

import numpy as np
import pandas as pd
import pytest

import gpulp
from gpulp import catalog
from tests.catalog.invented import notes_of, sizes, table, warnings_of


def solved_again(events, seconds, km, seed=5):
    random, n = np.random.default_rng(seed), len(events)
    return events.assign(
        time=events.time + pd.to_timedelta(random.uniform(-seconds, seconds, n), "s").as_unit("us"),
        latitude=events.latitude + random.uniform(-km, km, n) / 111,
        magnitude=events.magnitude + random.choice([-0.2, 0, 0.1, 0.3], n),
    )


def test_revised_copies_with_one_id_go():
    old = table(sizes(300, 3.0), id=[f"ev{k}" for k in range(300)])
    events = catalog.select([old, solved_again(old[250:], 20, 50)])
    assert sorted(events.event_id.values) == sorted(old.id)
    assert "50 events with the same id" in notes_of(events)


def test_a_revised_magnitude_replaces_the_one_listed_before():
    old = table([3.0, 4.0, 5.0], id=["a", "b", "c"])
    assert list(catalog.select([old, old[1:2].assign(magnitude=4.9)]).magnitude) == [3, 4.9, 5]
    assert list(catalog.select([old, old[1:2].assign(magnitude=np.nan)]).magnitude) == [3, 4, 5]


def test_ids_that_name_no_event_remove_none():
    numbered = [table(sizes(200, 3.0), seed=seed, id=np.arange(200)) for seed in (1, 2)]
    events = catalog.select(numbered)
    assert events.sizes["event"] == 400
    assert "same id as another but seem distinct (200)" in notes_of(events)
    swarm = table(sizes(200, 1.0), last=0.1, id="swarm 7")
    assert catalog.select(swarm).sizes["event"] == 200


@pytest.mark.parametrize(("seconds", "km", "every"), [(1, 1, 10), (0.2, 5, 50), (6, 40, 2)])
def test_another_agency_s_solutions_go(seconds, km, every):
    ours = table(sizes(1000, 3.0), place=[f"event {k}" for k in range(1000)])
    events = catalog.select([ours, solved_again(ours[::every], seconds, km)])
    assert sorted(events.place.values) == sorted(ours.place)


def test_copies_that_cannot_be_proved_are_told_of(caplog):
    ours = table(sizes(500, 3.0))
    assert "may be copies: 1 " in notes_of(catalog.select([ours, solved_again(ours[:1], 1, 1)]))
    assert not warnings_of(caplog)
    both = pd.concat([ours, solved_again(ours[::5], 0.4, 1)])
    for vague in (both[["time", "magnitude"]], both.assign(time=both.time.dt.floor("min"))):
        caplog.clear()
        assert catalog.select(vague).sizes["event"] == 600
        assert "may be copies" in warnings_of(caplog)


@pytest.mark.parametrize("c", [1e-6, 1e-4, 1e-2])
@pytest.mark.parametrize("rounding", ["us", "s", "min", "D"])
def test_prompt_aftershocks_stay(c, rounding):
    drawn = gpulp.simulate.etas(background=0.5, end=1500, alpha=0.7, c=c, seed=1)
    days = drawn.days.values.ravel()
    time = pd.Timestamp("2001") + pd.to_timedelta(days, "D").as_unit("us")
    events = table(drawn.magnitude.values.ravel().round(1)).assign(time=time.floor(rounding))
    events["latitude"] = 40 + (events.latitude - 40) / 50
    events["longitude"] = 15
    assert catalog.select(events).sizes["event"] == days.size


def test_rounding_alone_makes_no_copies():
    events = table(sizes(2000, 2.0), last=100)
    events = events.assign(time=events.time.dt.floor("D"), latitude=40.0, longitude=15.0)
    assert events.duplicated().sum() > 500
    assert catalog.select(events).sizes["event"] == 2000
    sparse = table(sizes(200, 2.0)).round({"latitude": 1, "longitude": 1})
    sparse["time"] = sparse.time.dt.floor("D")
    assert catalog.select([sparse, sparse[:40]]).sizes["event"] == 200


def test_copies_reach_no_fit_and_no_gap():
    ours = table(sizes(300, 3.0), last=30)
    both = gpulp.read_catalog([ours, ours[::3].assign(time=ours.time + pd.Timedelta("1s"))])
    assert gpulp.fit_etas(both).log_likelihood == gpulp.fit_etas(ours).log_likelihood
    gaps, expected = (catalog.magnitude_gaps(x, mainshock_magnitude=3.5) for x in (both, ours))
    assert expected.gap.size
    assert list(gaps.gap) == list(expected.gap)
    assert list(both.magnitude[gaps.event]) == list(gaps.magnitude)


@pytest.mark.parametrize(
    "name",
    ["ridgecrest_2019_comcat.csv", "scsn_1992_landers.catalog", "afad_2025_dates_only.csv"],
)
def test_dense_real_sequences_lose_nothing(catalogs, name):
    events = gpulp.read_catalog(catalogs / name)
    for least in (0.05, 2, 3, 4):
        found = catalog.select(events, min_magnitude=least)
        assert found.sizes["event"] == (events.magnitude >= least).sum()
