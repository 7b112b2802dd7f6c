"""Real processes, signals and servers, all on this machine's loopback."""

import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import xarray as xr

import gpulp
from gpulp.ensemble import cluster
from tests.ensemble.toy import no_locks, toy

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]
RUN = {"realizations": 1500, "chunk_size": 50, "backend": "numpy", "threads": 1}


def chunks(store):
    return len(list(store.glob("null_end/[0-9]*")))


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.fixture(scope="module")
def undisturbed():
    return gpulp.run_study(toy(), **RUN)


def test_a_run_killed_at_random_moments_ends_the_same(tmp_path, undisturbed):
    store, random = tmp_path / "out.zarr", np.random.default_rng(0)
    script = (
        "import gpulp; from tests.ensemble.toy import toy; "
        f"gpulp.run_study(toy(pause=0.1), store={str(store)!r}, **{RUN})"
    )
    for _ in range(3):
        enough = chunks(store) + random.integers(1, 4)
        with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT) as process:
            wait_for(lambda enough=enough: chunks(store) >= enough)
            time.sleep(random.uniform(0, 0.2))
            process.kill()
        with pytest.raises(gpulp.InputError, match="unfinished"):
            gpulp.open_result(store)
    xr.testing.assert_identical(gpulp.run_study(toy(), store=store, **RUN), undisturbed)


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_ends_with_a_message(tmp_path, stop):
    command = [sys.executable, "-m", "gpulp", "demo", "-n", "100000", "--chunk-size", "16"]
    with subprocess.Popen(
        command,
        cwd=tmp_path,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_for(lambda: list(tmp_path.glob("demo.zarr/null_score/[0-9]*")))
        process.send_signal(stop)
        words = process.communicate(timeout=60)[1]
    assert process.returncode == 130
    assert "Run the same command again" in words
    assert "Traceback" not in words


def test_a_cluster_is_on_loopback_and_outlives_a_worker(tmp_path, undisturbed, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    store = tmp_path / "out.zarr"
    with cluster.connect(workers=2, scheduler=None, gpus=False) as client:
        pids = list(client.run(os.getpid).values())
        ports = [
            c
            for pid in (os.getpid(), *pids)
            for c in psutil.Process(pid).net_connections()
            if c.status == "LISTEN"
        ]
        assert len(set(pids)) == 2
        assert {c.laddr.ip for c in ports} == {"127.0.0.1"}
        killer = threading.Thread(
            target=lambda: (wait_for(lambda: chunks(store) >= 3), os.kill(pids[0], signal.SIGKILL))
        )
        killer.start()
        found = gpulp.run_study(toy(pause=0.05), store=store, scheduler=client, **RUN)
        killer.join()
        assert pids[0] not in client.run(os.getpid).values()
        by_address = gpulp.run_study(toy(), scheduler=client.scheduler.address, **RUN)
    xr.testing.assert_identical(found, undisturbed)
    xr.testing.assert_identical(by_address, undisturbed)


def test_each_gpu_gets_its_own_worker(standin, monkeypatch):
    monkeypatch.setattr(standin.cupy.cuda.runtime, "getDeviceCount", lambda: 2)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "3,5")
    assert [env["CUDA_VISIBLE_DEVICES"] for env in cluster.worker_environments(None, True)] == [
        "3",
        "5",
    ]


def test_a_store_on_s3_is_written_and_extended(undisturbed, monkeypatch):
    import fsspec
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    place = {
        "endpoint_url": f"http://127.0.0.1:{server.get_host_and_port()[1]}",
        "key": "test",
        "secret": "test",
    }
    monkeypatch.setitem(fsspec.config.conf, "s3", place)
    try:
        fsspec.filesystem("s3").mkdir("results")
        for realizations in (500, 1500):
            gpulp.run_study(
                toy(),
                store="s3://results/out.zarr",
                **RUN | {"realizations": realizations, "chunk_size": 500},
            )
        xr.testing.assert_equal(gpulp.open_result("s3://results/out.zarr"), undisturbed)
    finally:
        server.stop()


def test_chunks_of_other_code_of_the_same_version_are_refused(tmp_path):
    store = tmp_path / "out.zarr"
    gpulp.run_study(toy(), store=store, realizations=100, backend="numpy")
    shutil.copytree(ROOT / "gpulp", tmp_path / "gpulp", ignore=shutil.ignore_patterns("*.nb?"))
    with (tmp_path / "gpulp/ensemble/envelope.py").open("a") as file:
        file.write("_STEP = 2.0**-20\n")
    script = (
        "import gpulp; from tests.ensemble.toy import toy; "
        "gpulp.run_study(toy(), store='out.zarr', backend='numpy')"
    )
    done = subprocess.run(
        [sys.executable, "-c", script],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        text=True,
    )
    assert "different run: the checksum of gpulp's code" in done.stderr


def test_without_file_locks_a_killed_runs_hold_ends_with_it(tmp_path, monkeypatch, undisturbed):
    store = tmp_path / "out.zarr"
    script = (
        "import fcntl, os, gpulp; from tests.ensemble.toy import toy, no_locks\n"
        "fcntl.flock = no_locks\n"
        "die = lambda random: random.realization[0] > 200 and os._exit(9)\n"
        f"gpulp.run_study(toy(watch=die), store={str(store)!r}, **{RUN})"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 9
    assert (store / ".lock").exists()
    monkeypatch.setattr("fcntl.flock", no_locks)
    xr.testing.assert_identical(gpulp.run_study(toy(), store=store, **RUN), undisturbed)
