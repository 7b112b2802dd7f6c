"""Damaged files end in a catalogue or in an InputError, soon and in little memory."""

import contextlib
import io
import random
import re
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import gpulp

FILES = Path(__file__).parent / "files"
# Other libraries parse the rest.
OWN = [
    path.read_bytes()
    for path in sorted(FILES.iterdir())
    if path.suffix not in (".tsv", ".zarr", ".mat", ".parquet", ".xlsx", ".isf", ".out")
]
OWN += [
    b'{"features": [{"id": "a", "geometry": {"coordinates": [1.5, 2.5, 3]}, '
    b'"properties": {"time": 1500000000000, "mag": 3.5, "type": "earthquake"}}]}',
    b'<quakeml><eventParameters><event publicID="a"><origin><time><value>2001-02-03T04:05:06Z'
    b"</value></time><depth><value>900</value></depth></origin><magnitude><mag><value>3.5</value>"
    b"</mag></magnitude></event></eventParameters></quakeml>",
    b"<html><table><tr><th>time<th>mag<tr><td>2001-02-03 04:05<td>3.5</table></html>",
    b"J2001020304050612 010 351234 020 1391234 030 123405535V   711   3100INVENTED BAY\n",
    b"PDEW 2001/02/03 04:05:06.7  11.50  122.50  33.0 5.1 5.2 INVENTED SEA\nC200102030405A\n"
    b"CENTROID:\n24\nV10" + b" " * 46 + b"  1.500\n",
    b"10.5 45.5 2001.1 2 3 3.5 10 4 5 6\n10.6 45.4 2001.2 3 4 2.5 12 5 6 7\n",
    b"0.5 3.1\n1.5 2.5\n7.25 4\n",
    b"year,doy,time,sec,am_pm,tz,lat_deg,lat_min,NS,mag\n2001,34,04:05,6,PM,Asia/Tokyo,35,12.5,S,3\n",
]
PIECES = [
    *(bytes([code]) for code in b'\0\t\n\r ",;|#<>()[]{}-+.:/%0\xff'),
    *"nan inf -inf 1e308 1e-320 -0 0 00 60 99 9999 ² ٣ ３ − ° UTC+99 IST Asia/ ``` <pre> "
    "&#0; null true [] time date year day hour sec lat depth mag Total N O km ft".encode().split(),
    b"",
    b"9" * 5000,
    b"0000-00-00",
    b"9999-12-31 23:59:99",
    b"0100-01-01 00:00 America/Lima",
]
OPTIONS = [
    *[{}] * 12,
    *[{"skip_bad_rows": True}] * 4,
    {"timezone": "America/Santiago"},
    *({"time_format": name} for name in ("day-first", "%y%m%d", "%F %H", "excel", "days")),
    *({"columns": names} for names in ("time=1", "date=2,hour=3", "year,month,day,time,mag")),
    *({"format": name} for name in ("csv", "zmap", "isc", "hypo71", "hypodd", "ndk", "html")),
]


def damaged(rng):
    data = rng.choice(OWN)
    for _ in range(rng.randint(1, 4)):
        at, how = rng.randrange(len(data) + 1), rng.randrange(6)
        words = re.findall(rb"[\w.:]+", data) or [b"x"]
        lines = data.split(b"\n")
        if how == 0:
            data = data[:at] + rng.choice(PIECES) + data[at + rng.randrange(8) :]
        elif how == 1:
            data = data.replace(rng.choice(words), rng.choice([*PIECES, *words]), 20)
        elif how == 2:
            data = data[:at] if rng.random() < 0.5 else data[at:]
        elif how == 3:
            data = b"\n".join(rng.choices(lines, k=len(lines)))
        elif how == 4:
            data = data[:at] + rng.choice(rng.choice(OWN).split(b"\n")) + data[at:]
        else:
            column, piece = rng.randrange(6), rng.choice(PIECES)
            rows = [line.split(b",") for line in lines[1:]]
            body = [b",".join([*row[:column], piece, *row[column + 1 :]]) for row in rows]
            data = b"\n".join([lines[0], *body])
    return data, rng.choice(OPTIONS)


def check(data, **options):
    with contextlib.suppress(gpulp.InputError):
        events = gpulp.read_catalog(io.BytesIO(data), **options)
        clock = events["time" if "time" in events else "days"].values
        assert clock.size
        assert np.all(np.isfinite(clock))
        assert np.all(clock[1:] >= clock[:-1])
        assert not np.any(np.abs(events.get("latitude", 0)) > 90)


@pytest.fixture(autouse=True)
def _without_obspy(monkeypatch):
    monkeypatch.setattr("gpulp.catalog.io.formats.obspy.try_reading", lambda file: None)


@pytest.mark.parametrize(
    "seeds",
    [
        range(300),
        pytest.param(range(300, 2000), marks=pytest.mark.slow),
        pytest.param(range(2000, 20_000), marks=pytest.mark.long),
    ],
    ids=str,
)
def test_damaged_files(seeds):
    for seed in seeds:
        data, options = damaged(random.Random(seed))
        start = time.process_time()
        try:
            check(data, **options)
        except Exception as error:
            error.add_note(f"seed {seed}: {options} {data[:600]!r}")
            raise
        assert time.process_time() - start < 5, seed


@pytest.mark.slow
@pytest.mark.parametrize(
    "piece",
    [b"1", b"1,", b"1 ", b" ", b'"', b"(", b"[", b'{"a":', b"<a>", b"<pre>", b"time,", b"# time "],
    ids=repr,
)
def test_a_long_run_of_one_thing_takes_bounded_time_and_memory(piece):
    run = piece * (200_000 // len(piece))
    table = b"time,depth,mag\n2001-02-03 04:05,1,"
    check(table + b"3")
    start = time.process_time()
    tracemalloc.start()
    try:
        for data in (run, run + b"\n" + table + b"3", table + run):
            check(data)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 100e6
    assert time.process_time() - start < 30
