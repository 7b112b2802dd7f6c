"""Keeping a second run out of a store."""

import contextlib
import os
import socket
import tempfile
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
    if _is_held(folder):
        raise _refusal(folder)
    return _file_lock(folder) if folder.is_local and _has_locks(folder) else _lease(folder)


def _has_locks(folder: Folder) -> bool:
    """Some cluster file systems have none. filelock's stand-in for them outlives a killed run."""
    os.makedirs(folder.root, exist_ok=True)
    if os.name != "posix":
        return True
    import fcntl

    with tempfile.TemporaryFile(dir=folder.root, prefix=".draft-") as file:
        try:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


@contextlib.contextmanager
def _file_lock(folder: Folder) -> Iterator[None]:
    # The system frees this lock when its process dies, however it dies.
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
    # The holder renews a note, which lapses if the holder dies.
    me = {"holder": str(uuid.uuid4()), "machine": _machine(), "process": os.getpid()}

    def renew() -> None:
        folder.write_json(LOCK, me | {"until": time.time() + LEASE_SECONDS})

    def is_mine() -> bool:
        return folder.read_json(LOCK).get("holder") == me["holder"]

    def keep_renewing() -> None:
        while not ended.wait(LEASE_SECONDS / 4):
            with contextlib.suppress(OSError):
                if is_mine():
                    renew()

    began = time.monotonic()
    renew()
    # Of two runs that found the store free together, the later write wins and the other yields.
    time.sleep(0.2 + 3 * (time.monotonic() - began))
    if not is_mine():
        raise _refusal(folder)
    ended = threading.Event()
    renewer = threading.Thread(target=keep_renewing, daemon=True)
    renewer.start()
    try:
        yield
    finally:
        ended.set()
        renewer.join()
        if is_mine():
            folder.remove(LOCK)


def _is_held(folder: Folder) -> bool:
    """Whether a lease is running. On its holder's machine, it ends with the holder."""
    try:
        note = folder.read_json(LOCK)
    except PermissionError:  # Windows does not let a locked file be read.
        return False
    if note.get("machine") == _machine() and os.name == "posix":
        try:
            os.kill(note["process"], 0)
        except ProcessLookupError:
            return False
        except PermissionError:  # It is alive, and somebody else's.
            pass
    return note.get("until", 0) > time.time()


def _machine() -> str:
    # Containers can share a host's name and not its processes.
    namespace = "/proc/self/ns/pid"
    return socket.gethostname() + (os.readlink(namespace) if os.path.islink(namespace) else "")


def _refusal(folder: Folder) -> InputError:
    return InputError(
        f"Another run is writing {folder.address}. If it was killed on another machine, its hold "
        f"lapses within {LEASE_SECONDS:.0f} seconds."
    )
