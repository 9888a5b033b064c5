"""A Dask cluster as joblib's workers.

joblib's own Dask backend does all the work in the calling process if the cluster has one thread,
and waits for ever if it has none. This backend uses the one thread, and gives up if there is none.
"""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

import joblib
from joblib.parallel import ParallelBackendBase

from rps.study.fingerprint import fingerprint

FIRST_WORKER = 60  # seconds to wait for a cluster that has no worker yet
REPLACEMENT = 30  # seconds to wait after its last worker has left


@contextmanager
def connected(address: str) -> Iterator[None]:
    """Send joblib's work to the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask. Install it: pip install distributed") from None
    try:
        client = Client(address, timeout=10)
    except OSError:
        raise ValueError(f"No Dask scheduler answers at {address}. Check the address.") from None
    with client:
        _check_workers(client, address)
        backend, finished = _Backend(client, address), threading.Event()
        watcher = threading.Thread(target=backend.watch, args=(finished,), daemon=True)
        watcher.start()
        try:
            with joblib.parallel_config(backend=backend):
                yield
        finally:
            finished.set()
            watcher.join()


def _check_workers(client: Any, address: str) -> None:
    if not client.nthreads():
        _say(f"The Dask scheduler at {address} has no workers. Waiting up to {FIRST_WORKER} s.")
    try:
        client.wait_for_workers(1, timeout=FIRST_WORKER)
    except TimeoutError:
        raise ValueError(f"The scheduler at {address} has no workers. Start some.") from None
    # A worker that is leaving just now does not answer, and gets no work either.
    for worker, answer in client.run(fingerprint, on_error="return").items():
        if answer != fingerprint() and not isinstance(answer, OSError):
            raise _other_version(f"The Dask worker at {worker}")


def _other_version(worker: str) -> ValueError:
    return ValueError(
        f"{worker} has another version of rps or its solver, so its results could differ. "
        "Install the same environment on every worker."
    )


def _on_worker(work: Callable[[], Any], expected: str) -> Any:
    if fingerprint() != expected:
        raise _other_version("A Dask worker that joined later")
    return work()


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


class _Backend(ParallelBackendBase):
    supports_retrieve_callback = True

    def __init__(self, client: Any, address: str) -> None:
        super().__init__(nesting_level=0)
        self._client, self._address, self._fingerprint = client, address, fingerprint()
        self._futures: set[Any] = set()  # the work that is under way

    def effective_n_jobs(self, n_jobs: int) -> int:
        return max(2, sum(self._client.nthreads().values()))  # 1 would mean "in this process"

    def submit(self, func: Callable[[], Any], callback: Any = None) -> Any:
        future = self._client.submit(_on_worker, func, self._fingerprint, pure=False)
        self._futures.add(future)
        future.add_done_callback(callback)
        return future

    apply_async = submit  # its name before joblib 1.5

    def retrieve_result_callback(self, future: Any) -> Any:
        try:
            return future.result()
        except CancelledError:
            raise ValueError(
                f"The Dask cluster at {self._address} has no workers left. Start some and run "
                "again, or leave out --scheduler. The curves that were finished are kept."
            ) from None
        finally:
            self._futures.discard(future)  # or Dask would compute it again if its worker left

    def watch(self, finished: threading.Event) -> None:
        """Say when the last worker leaves, and cancel the work if none takes its place."""
        deadline = None
        while not finished.wait(1):
            if self._has_workers():
                deadline = None
            elif deadline is None:
                deadline = time.monotonic() + REPLACEMENT
                _say(
                    f"\nThe Dask cluster at {self._address} has no workers left. Waiting up to "
                    f"{REPLACEMENT} s for a new one."
                )
            elif time.monotonic() > deadline and self._client.status == "running":
                self._client.cancel([*self._futures])

    def _has_workers(self) -> bool:
        # If the scheduler itself is gone, the client soon closes and cancels its own work.
        try:
            return self._client.status == "running" and bool(self._client.nthreads())
        except (OSError, RuntimeError, CancelledError):
            return False
