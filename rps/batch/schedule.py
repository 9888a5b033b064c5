"""Which notebook starts next, and with how many processes.

The package's notebooks are independent: none reads what another writes, so they run side by side.
A user's notebook may read an earlier one's files. So it waits for those before it and runs alone,
unless its metadata says that it is independent too.
"""

import sys
from dataclasses import dataclass
from itertools import takewhile

from rps.batch.config import Notebook, Run

# Roughly how long each of the package's notebooks runs on one core.
SECONDS = {
    "01_data_cleaning": 15,
    "02_laplace_fit": 10,
    "03_cost_curves": 70,
    "04_cost_saving": 12,
    "05_lost_opportunity": 20,
    "06_battery_sizing": 30,
    "07_backtest": 30,
    "08_explorer": 10,
    "09_yearly_standard": 35,
    "10_site": 90,
    "11_network": 150,
    "12_what_to_build": 110,
    "13_other_years": 80,
    "14_long_duration": 55,
    "15_fine": 90,
}
PAPER = [*SECONDS][:5]  # these reproduce the paper, and so come first in a run's README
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
        return self.notebook.path.stem in SECONDS if declared is None else declared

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
    """The tasks that need not wait for another. `unfinished` is in the order of the run file."""
    side_by_side = [*takewhile(lambda task: task.independent, unfinished)]
    if side_by_side:
        return side_by_side
    return unfinished[:1]  # it is this notebook's turn, and it runs alone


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
    """How many of the `jobs` trace a task's curves. `beside` is all that may run, the task too."""
    share_of_work = task.seconds / sum(other.seconds for other in beside)
    return max(1, round(jobs * share_of_work))
