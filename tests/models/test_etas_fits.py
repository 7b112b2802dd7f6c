import numpy as np
import pytest
from scipy import optimize

import gpulp
from gpulp.models.omori import Omori
from gpulp.theory import etas as theory
from tests.oracles import etas_log_likelihood

# Fits by independent programs; the last row is from Ogata's own.
SEQUENCES = [
    (
        "scedc_1994_northridge.catalog",
        3.0,
        40,
        0.1,
        300,
        347,
        (0.0572, 100.09, 0.3135, 1.4024),
        650.845,
    ),
    ("ncss_1989_lomaprieta.ehpcsv", 2.5, 50, 0.1, 70, 302, (0.0626, 50.286, 0, 1.1403), 707.134),
    ("ridgecrest_2019_comcat.csv", 3.0, 60, 0.2, 28, 456, (0, 97.449, 0, 1.0689), 1280.546),
    (
        "comcat_japan_m45_tohoku.csv",
        5.0,
        400,
        0.1,
        365,
        693,
        (0.2279, 112.38, 0.1036, 1.1870),
        1263.793,
    ),
    (
        "derived_sapp_main2003JUL26.csv",
        2.5,
        1e4,
        0.01,
        18.68,
        536,
        (0.79676, 95.156, 0.067859, 1.0075),
        1802.3812,
    ),
]


@pytest.mark.parametrize(
    ("name", "least", "radius", "start", "end", "events", "fit", "value"), SEQUENCES
)
def test_real_sequences(catalogs, name, least, radius, start, end, events, fit, value):
    sequence = gpulp.catalog.aftershock_sequence(
        catalogs / name, min_magnitude=least, radius=radius, start=start, end=end
    )
    found = gpulp.fit_omori(sequence, start=start, end=end).squeeze()
    assert found["events"] == events
    assert found["log_likelihood"] == pytest.approx(value, abs=1e-3)
    plain = Omori(
        **dict(zip(("background", "K", "c", "p"), fit, strict=True)), start=start, end=end
    )
    days = sequence["days"].values
    assert plain.log_likelihood(days[days >= start]) == pytest.approx(value, abs=1e-3)
    np.testing.assert_allclose(
        [found[n] for n in ("background", "K", "c", "p")], fit, rtol=2e-3, atol=1e-4
    )


def test_ogatas_etas_fit_to_miyagi(catalogs, backend):
    events = gpulp.catalog.select(catalogs / SEQUENCES[-1][0], min_magnitude=2.5)
    found = gpulp.fit_etas(events, start=0.01, end=18.68, backend=backend).squeeze()
    assert found["log_likelihood"] == pytest.approx(1806.3088, abs=1e-3)
    K, alpha = theory.to_ogata(
        K=found["K"], alpha=found["alpha"], min_magnitude=2.5, reference_magnitude=6.2
    )
    ours = [found["background"], K, found["c"], alpha, found["p"]]
    np.testing.assert_allclose(ours, [1.18032, 68.416, 0.049028, 2.8196, 1.05174], rtol=2e-3)


def test_scipy_cannot_improve_on_the_direct_likelihood(backend):
    drawn = gpulp.simulate.etas(mainshock=6.5, background=0.3, max_magnitude=6, c=0.01, seed=1)
    days, magnitude = drawn["days"].values[1:], drawn["magnitude"].values[1:] - 3
    found = gpulp.fit_etas(
        days,
        magnitude,
        start=0.01,
        end=100,
        mainshock="own",
        reference_magnitude=0,
        backend=backend,
    ).squeeze()
    theta = np.array([found[n] for n in ("background", "mainshock_K", "K", "alpha", "c", "p")]) * [
        1,
        1,
        1,
        np.log(10),
        1,
        1,
    ]
    assert found["log_likelihood"] == pytest.approx(
        etas_log_likelihood(theta, days, magnitude, 0.01, 100), abs=1e-4
    )
    best = optimize.minimize(
        lambda x: -etas_log_likelihood(np.exp(x), days, magnitude, 0.01, 100), np.log(theta) + 0.1
    )
    assert -best.fun < found["log_likelihood"] + 1e-4


def covers(found, name, truth):
    return (abs(found[name] - truth) < 1.96 * found[f"{name}_error"]).mean()


def test_omori_errors_cover_the_truth():
    truth = {"K": 100, "c": 0.1, "p": 1.2, "background": 2}
    found = gpulp.fit_omori(
        gpulp.simulate.omori(realizations=400, start=0.01, **truth), start=0.01, end=100
    )
    assert [
        name for name, value in truth.items() if not 0.9 < covers(found, name, value) < 0.99
    ] == []


def test_etas_recovers_its_parameters():
    truth = {"background": 0.6, "K": 0.015, "alpha": 0.7, "c": 0.01, "p": 1.25}
    drawn = gpulp.simulate.etas(realizations=150, end=1000, max_magnitude=6.5, **truth)
    found = gpulp.fit_etas(drawn, start=0, end=1000, reference_magnitude=3)
    for name, value in truth.items():
        assert found[name].median() == pytest.approx(value, rel=0.08)
        assert covers(found, name, value) > 0.87


def test_a_failed_row_spoils_no_other(backend):
    days = np.full((3, 80), np.nan)
    days[0], days[1, :2] = gpulp.simulate.omori(events=80)["days"], [1, 2]
    found, alone = (
        gpulp.fit_omori(d, start=0.1, end=100, backend=backend) for d in (days, days[0])
    )
    assert list(found["status"].values[1:]) == ["failed", "failed"]
    assert found["p"][1:].isnull().all()
    assert found["p"][0] == pytest.approx(alone["p"].item())
