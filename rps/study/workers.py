"""The project's folder, the cache's folder, and the processes that do the work.

`rps run` passes its options to the notebooks in the environment variables below. They change no
result, so they are not parameters of a notebook.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

JOBS, SCHEDULER, CACHE = "RPS_JOBS", "RPS_SCHEDULER", "RPS_CACHE"
NOTEBOOK = "RPS_NOTEBOOK"  # the name of the notebook that this kernel runs
SCRATCH = "RPS_SCRATCH"  # a folder that the notebooks share for as long as `rps run` lasts
CONFIG = "papermill_runs.yaml"
RTS_GMLC = "rts-gmlc"  # the `grid` that comes from a package, not from a folder


def project_root() -> Path:
    """The nearest folder, from here upwards, that has a papermill_runs.yaml; or else this one."""
    here = Path.cwd()
    return next((folder for folder in (here, *here.parents) if (folder / CONFIG).is_file()), here)


def located(path: str | os.PathLike[str]) -> Path:
    """A parameter's path: under the current folder if it is there, and else under the project's."""
    given = Path(path).expanduser()
    return given if given.exists() else project_root() / given


def all_located(paths: str | Sequence[str]) -> dict[str, Path]:
    """Each of a parameter's one or more paths, as it is written and as it is `located`."""
    return {
        str(p): located(p) for p in ([paths] if isinstance(paths, str | os.PathLike) else paths)
    }


def is_empty(path: Path) -> bool:
    """Whether there is neither a file at `path`, nor a folder with anything visible in it."""
    return not path.is_file() and not any(path.glob("[!.]*"))


def cache_folder() -> Path:
    """The folder for cached results."""
    return Path(os.environ.get(CACHE) or project_root() / "results" / ".cache")


def process_count(jobs: int | None = None) -> int:
    """How many processes to use: `jobs`, or RPS_JOBS, or else up to 4. -1 means one a core."""
    from joblib import cpu_count

    wanted = str(jobs or os.environ.get(JOBS) or min(4, cpu_count())).strip()
    if wanted == "-1":
        return cpu_count()
    if not wanted.isdecimal() or int(wanted) == 0:
        raise ValueError(
            f"{JOBS} must be a number of processes, or -1 for one a core; not {wanted!r}."
        )
    return int(wanted)


@contextmanager
def workers() -> Iterator[int]:
    """The `jobs` to pass on, with joblib pointed at the Dask scheduler if one is set."""
    if address := os.environ.get(SCHEDULER):
        from rps.study.cluster import connected

        with connected(address):
            yield -1
    else:
        yield process_count()
