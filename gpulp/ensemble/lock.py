"""Keeping a second run out of a store."""

import contextlib
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator

import filelock

from gpulp.ensemble.folder import LOCK, Folder
from gpulp.errors import InputError

LEASE_SECONDS = 60.0


def locked(folder: Folder) -> contextlib.AbstractContextManager[None]:
    """Hold the store for one run, or refuse at once if another run holds it."""
    return _file_lock(folder) if folder.is_local else _lease(folder)


@contextlib.contextmanager
def _file_lock(folder: Folder) -> Iterator[None]:
    # The system frees this lock when its process dies, however it dies.
    os.makedirs(folder.root, exist_ok=True)
    lock = filelock.FileLock(f"{folder.root}/{LOCK}")
    try:
        lock.acquire(timeout=0)
    except filelock.Timeout:
        raise InputError(f"Another run is writing {folder.address}. Wait for it to end.") from None
    try:
        yield
    finally:
        # Zarr warns about a stray file in a store.
        with contextlib.suppress(OSError):
            os.remove(lock.lock_file)
        lock.release()


@contextlib.contextmanager
def _lease(folder: Folder) -> Iterator[None]:
    # filelock needs a file system. The holder renews a note, which lapses if the holder dies.
    refusal = InputError(
        f"Another run is writing {folder.address}. If it was killed, its hold lapses within "
        f"{LEASE_SECONDS:.0f} seconds."
    )
    me = f"{socket.gethostname()}/{uuid.uuid4()}"

    def renew() -> None:
        folder.write_json(LOCK, {"holder": me, "until": time.time() + LEASE_SECONDS})

    def keep_renewing() -> None:
        while not ended.wait(LEASE_SECONDS / 4):
            with contextlib.suppress(OSError):
                renew()

    if folder.read_json(LOCK).get("until", 0) > time.time():
        raise refusal
    began = time.monotonic()
    renew()
    # Of two runs that found the store free together, the later write wins and the other yields.
    time.sleep(0.2 + 3 * (time.monotonic() - began))
    if folder.read_json(LOCK).get("holder") != me:
        raise refusal
    ended = threading.Event()
    renewer = threading.Thread(target=keep_renewing, daemon=True)
    renewer.start()
    try:
        yield
    finally:
        ended.set()
        renewer.join()
        folder.remove(LOCK)
