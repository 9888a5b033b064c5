"""Which notebook starts next, and with how many processes.

The package's notebooks are independent: none reads what another writes, so they run side by side.
A user's notebook may do just that. It therefore keeps its turn and runs alone, unless its metadata
says that it is independent too.
"""

import sys
from dataclasses import dataclass
from itertools import takewhile

from rps.batch.config import Notebook, Run
from rps.study.catalogue import NOTEBOOKS

SECONDS = {name: entry.seconds for name, entry in NOTEBOOKS.items()}
_OPEN_FILES = 32  # that the batch needs for each running notebook, with a margin


@dataclass(frozen=True, eq=False)
class Task:
    """One notebook of one run."""

    run: Run
    notebook: Notebook

    @property
    def independent(self) -> bool:
        """Whether it may run beside other notebooks, and out of turn."""
        declared = self.notebook.independent
        return self.notebook.path.stem in NOTEBOOKS if declared is None else declared

    @property
    def seconds(self) -> int:
        """Roughly how long it takes."""
        return SECONDS.get(self.notebook.path.stem, 60)


def notebooks_at_once(jobs: int) -> int:
    """`jobs`, or fewer if the system's limit on open files is too low for that many kernels."""
    if sys.platform == "win32":
        return jobs
    import resource

    limit, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    if limit == resource.RLIM_INFINITY:
        return jobs
    return max(1, min(jobs, limit // _OPEN_FILES))


def may_run(unfinished: list[Task]) -> list[Task]:
    """Those of the `unfinished` tasks, which are in the order of the runs, that wait for none."""
    return [*takewhile(lambda task: task.independent, unfinished)] or unfinished[:1]


def longest_first(tasks: list[Task]) -> list[Task]:
    """The order in which to start `tasks`, so that no long one is left running alone at the end.

    Runs are not mixed, so each one's figures appear as early as they can. The run with the longest
    notebook goes first.
    """
    longest: dict[str, int] = {}
    for task in tasks:
        longest[task.run.name] = max(task.seconds, longest.get(task.run.name, 0))
    runs = sorted(longest, key=lambda name: -longest[name])
    place = {name: number for number, name in enumerate(runs)}
    return sorted(tasks, key=lambda task: (place[task.run.name], -task.seconds))


def processes(task: Task, beside: list[Task], jobs: int) -> int:
    """How many of the `jobs` trace a task's curves, by its share of the work in `beside`."""
    return max(1, round(jobs * task.seconds / sum(other.seconds for other in beside)))
