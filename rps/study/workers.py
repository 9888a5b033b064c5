"""Where work runs and is cached. None of it changes a result, so none of it is a parameter.

`rps run` hands its options to the notebooks through these environment variables.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

JOBS, SCHEDULER, CACHE = "RPS_JOBS", "RPS_SCHEDULER", "RPS_CACHE"
CONFIG = "papermill_runs.yaml"
RTS_GMLC = "rts-gmlc"  # the `grid` that comes from a package, not from a folder


def project_root() -> Path:
    """The nearest folder, from here upwards, that has a papermill_runs.yaml; or else this one."""
    here = Path.cwd()
    return next((folder for folder in (here, *here.parents) if (folder / CONFIG).is_file()), here)


def located(path: str | os.PathLike[str]) -> Path:
    """A path that a parameter gives: from here if it exists, and else from the project's root."""
    given = Path(path).expanduser()
    return given if given.exists() else project_root() / given


def cache_folder() -> Path:
    """The folder for cached results."""
    return Path(os.environ.get(CACHE) or project_root() / "results" / ".cache")


@contextmanager
def workers() -> Iterator[int]:
    """The `jobs` to pass on, with joblib pointed at the Dask scheduler if one is set."""
    import joblib

    address = os.environ.get(SCHEDULER)
    if not address:
        yield int(os.environ.get(JOBS) or min(4, joblib.cpu_count()))
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask. Install it: pip install distributed") from None
    from rps.study.cache import fingerprint

    try:
        client = Client(address, timeout=10)
    except OSError:
        raise ValueError(f"No Dask scheduler answers at {address}. Check the address.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=60)
        except TimeoutError:
            raise ValueError(f"The scheduler at {address} has no workers. Start some.") from None
        # A worker that is leaving just now does not answer, and gets no work either.
        answers = client.run(fingerprint, on_error="return")
        for worker, answer in answers.items():
            if answer != fingerprint() and not isinstance(answer, OSError):
                raise ValueError(
                    f"The Dask worker at {worker} has another version of rps or its solver, so "
                    "its results could differ. Install the same environment on every worker."
                )
        with joblib.parallel_config(backend="dask", client=client):
            yield -1
