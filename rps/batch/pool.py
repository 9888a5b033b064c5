"""The notebooks of several runs, up to `jobs` at a time, each with its own kernel and thread."""

import os
import sys
import tempfile
import threading
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from pathlib import Path
from time import sleep
from typing import Any

from tqdm import tqdm

from rps.batch.config import Run
from rps.batch.execute import NotebookFailed, execute
from rps.batch.folders import RunFolders
from rps.batch.schedule import Task, longest_first, may_run, notebooks_at_once, processes
from rps.study import workers

_POLL = 0.2  # seconds between tries of another process's lock
# Notebooks that run side by side fill the cores, so threads in NumPy would only compete with them.
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


@dataclass
class _RunState:
    folders: RunFolders
    skipped: dict[str, str] = field(default_factory=dict)  # each such notebook's reason
    stop: threading.Event = field(default_factory=threading.Event)  # kills the run's kernels
    waiting: bool = False  # for another `rps run`


class NotebookPool:
    """Does `runs` in the project at `root`, and writes their results under `out`."""

    def __init__(self, runs: list[Run], root: Path, out: Path, jobs: int) -> None:
        self._root, self._jobs = root, jobs
        self._at_once = notebooks_at_once(jobs)
        self._states = {run.name: _RunState(RunFolders(run, out)) for run in runs}
        self._unfinished = [Task(run, notebook) for run in runs for notebook in run.notebooks]
        self._order = longest_first(self._unfinished) if jobs > 1 else [*self._unfinished]
        self._running: dict[Task, Future[str | None]] = {}
        self._failed: set[str] = set()
        self._shown = "", 0  # the progress bar's text and count

    def run(self) -> set[str]:
        """Do all the runs, and return the names of those that failed."""
        if not self._unfinished:
            return set()
        with (
            tempfile.TemporaryDirectory(prefix="rps-") as scratch,
            tqdm(total=len(self._unfinished), unit="notebook", smoothing=0) as progress,
        ):
            threads = ThreadPoolExecutor(self._at_once)
            try:
                while self._unfinished:
                    self._start_more(threads, scratch)
                    self._show(progress)
                    self._collect()
                self._show(progress)
            finally:  # after Ctrl-C too
                for state in self._states.values():
                    state.stop.set()
                threads.shutdown()
                for state in self._states.values():
                    state.folders.release()
        return self._failed

    def _start_more(self, threads: ThreadPoolExecutor, scratch: str) -> None:
        ready = may_run(self._unfinished)
        for task in self._order:
            if len(self._running) == self._at_once:
                return
            if task in ready and task not in self._running and self._claim(task.run):
                environment = {
                    workers.JOBS: str(processes(task, ready, self._jobs)),
                    workers.NOTEBOOK: task.notebook.path.stem,
                    workers.SCRATCH: scratch,
                }
                if task.independent:
                    environment |= {name: os.environ.get(name, "1") for name in _THREADS}
                self._running[task] = threads.submit(self._execute, task, environment)

    def _execute(self, task: Task, environment: dict[str, str]) -> str | None:
        state, path = self._states[task.run.name], task.notebook.path
        given = task.run.parameters | {"output": str(state.folders.work), "from_run": None}
        own = {name: value for name, value in given.items() if name in task.notebook.parameters}
        copy = state.folders.work / path.name
        return execute(path, copy, own, self._root, environment, state.stop)

    def _claim(self, run: Run) -> bool:
        """Whether the run's notebooks may start: it has not failed, nor is it another process's."""
        state = self._states[run.name]
        if run.name in self._failed:
            return False
        try:
            claimed = state.folders.claim()
        except OSError as error:
            self._fail(run, error)
            self._end_if_finished(run)
            return False
        if not claimed and not state.waiting:
            tqdm.write(f"{run.name}: waiting for another `rps run` to finish it.")
            state.waiting = True
        return claimed

    def _collect(self) -> None:
        """Wait a moment, and deal with the notebooks that have ended."""
        if self._running:
            wait(self._running.values(), _POLL, FIRST_COMPLETED)
        else:
            sleep(_POLL)
        for task in [task for task, future in self._running.items() if future.done()]:
            run, name = task.run, task.notebook.path.stem
            self._unfinished.remove(task)
            try:
                if reason := self._running.pop(task).result():
                    self._states[run.name].skipped[name] = reason
                    tqdm.write(f"{run.name}: {name} is skipped. {reason}")
            except (NotebookFailed, OSError) as error:
                self._fail(run, error)
            self._end_if_finished(run)

    def _fail(self, run: Run, error: Exception) -> None:
        """Report a run's first error, kill its kernels and drop its other notebooks."""
        if run.name not in self._failed:
            tqdm.write(f"{run.name}: {error}", file=sys.stderr)
        self._failed.add(run.name)
        self._states[run.name].stop.set()
        self._unfinished = [
            task for task in self._unfinished if task.run is not run or task in self._running
        ]

    def _end_if_finished(self, run: Run) -> None:
        state = self._states[run.name]
        if any(task.run is run for task in self._unfinished):
            return
        try:
            if run.name not in self._failed:
                state.folders.publish(state.skipped)
                tqdm.write(f"{run.name}: done. See {state.folders.figures}")
        except (OSError, ValueError) as error:
            self._fail(run, error)
        state.folders.release()

    def _show(self, progress: Any) -> None:
        running = ", ".join(f"{task.run.name}/{task.notebook.path.stem}" for task in self._running)
        ended = progress.total - len(self._unfinished)
        if (running, ended) != self._shown:
            self._shown = running, ended
            progress.update(ended - progress.n)
            progress.set_postfix_str(running)
