"""Small projects on disk, and the `rps` command run on them as a user would."""

import contextlib
import io
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import nbformat
import psutil

from rps.cli import main

ROOT = Path(__file__).parents[1]
RPS = [sys.executable, "-m", "rps"]


def write_notebook(path, parameters, *cells, text=None, **metadata):
    content = [nbformat.v4.new_code_cell(source) for source in (parameters, *cells)]
    content[0].metadata.tags = ["parameters"]
    if text:
        content.insert(0, nbformat.v4.new_markdown_cell(text))
    metadata["kernelspec"] = {"name": "python3", "language": "python", "display_name": "Python 3"}
    path.parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(nbformat.v4.new_notebook(cells=content, metadata=metadata), path)


def write_runs(folder, runs):
    (folder / "papermill_runs.yaml").write_text(json.dumps({"runs": runs}))


def start(folder, *arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    return subprocess.Popen([*RPS, *arguments], cwd=folder, **pipes, **options)


def finish(process):
    """The exit status and all that was printed."""
    try:
        output, _ = process.communicate(timeout=900)
    finally:
        process.kill()
    return process.returncode, output


def rps(folder, *arguments, **options):
    return finish(start(folder, *arguments, **options))


def rps_in_process(folder, *arguments):
    """As `rps`, but without the seconds that a new Python takes to start."""
    said = io.StringIO()
    with (
        contextlib.chdir(folder),
        mock.patch.dict(os.environ),
        contextlib.redirect_stdout(said),
        contextlib.redirect_stderr(said),
    ):
        return main(arguments), said.getvalue()


def as_in_a_terminal():
    """For `preexec_fn`: a command in the background would otherwise ignore Ctrl-C."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def names(folder):
    return sorted(file.name for file in folder.iterdir())


def contents(folder):
    return {f.relative_to(folder): f.read_bytes() for f in folder.rglob("*") if f.is_file()}


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
