"""One run's folders: it works in one of its own, and replaces its results only at the end."""

import shutil
from pathlib import Path

from filelock import FileLock, Timeout

from rps.batch.config import Run
from rps.batch.publish import check_free, check_link, publish, recover
from rps.batch.readme import heading, listed_files, readme
from rps.study.exhibits import RECORD, record_of
from rps_io.files import write_whole


class RunFolders:
    """Where a run writes, under `out`, and the lock that keeps a second `rps run` out of there."""

    def __init__(self, run: Run, out: Path) -> None:
        self.run = run
        self.figures, self.results = out / "figures" / run.name, out / "results" / run.name
        self.work = out / "results" / ".unfinished" / run.name
        self._lock = FileLock(out / "results" / ".locks" / run.name)

    def claim(self) -> bool:
        """Take the lock and empty the work folder. Returns False if another process has it."""
        if self._lock.is_locked:
            return True
        Path(self._lock.lock_file).parent.mkdir(parents=True, exist_ok=True)
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            return False
        for target in (self.figures, self.results):
            check_link(target, self.work, heading(self.run))
            recover(target)
        if self.work.exists():
            shutil.rmtree(self.work)
        self.work.mkdir(parents=True)
        return True

    def publish(self, skipped: dict[str, str]) -> None:
        """Write the README, and put the work folder's files in place of the earlier results."""
        write_whole(self.work / "README.md", readme(self.run, self.work, skipped))
        records = {RECORD, *(record_of(notebook.path.stem) for notebook in self.run.notebooks)}
        made = [path for path in self.work.iterdir() if path.exists() and path.name not in records]
        bulky = [path for path in made if path.is_file() and path.suffix in (".ipynb", ".pdf")]
        earlier = listed_files(self.figures)
        check_free(self.figures)  # or results/ would be replaced, and figures/ not
        publish(bulky, self.results, [name.replace(".png", ".pdf") for name in earlier])
        publish([path for path in made if path not in bulky], self.figures, earlier)
        shutil.rmtree(self.work)

    def release(self) -> None:
        """Give up the lock, if this process has it."""
        self._lock.release()
