"""One notebook through papermill, on a kernel of the calling environment."""

import asyncio
import logging
import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jupyter_client import AsyncKernelManager

_STARTING = threading.Lock()  # kernels that start at once race for TCP ports


class NotebookFailed(Exception):
    """A notebook did not run to its end."""


def execute(
    notebook: Path,
    copy: Path,
    parameters: dict[str, Any],
    folder: Path,
    environment: dict[str, str] | None = None,
    stop: threading.Event | None = None,
) -> str | None:
    """Run `notebook` in `folder`, and save it as `copy`. Returns why, if it skipped itself.

    Its kernel gets the variables in `environment`, and is killed as soon as `stop` is set.
    Several threads may call this at once.
    """
    # papermill imports jsonschema, which takes up this package if it is there. That costs two
    # seconds, to check web addresses of a kind that no notebook's schema has.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    import papermill
    from nbclient.exceptions import DeadKernelError

    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # the caller reports failures
    try:
        with _kernel(folder, environment or {}, stop or threading.Event()) as options:
            done = papermill.execute_notebook(
                *(str(path).replace("{", "{{").replace("}", "}}") for path in (notebook, copy)),
                parameters=parameters,
                kernel_name="python3",
                progress_bar=False,
                request_save_on_cell_execute=False,
                **options,
            )
    except papermill.PapermillExecutionError as error:
        if error.ename == "Skipped":
            return error.evalue
        raise NotebookFailed(
            f"{notebook.name} failed in cell [{error.exec_count}] with {error.ename}: "
            f"{error.evalue}\n  The notebook as far as it ran: {copy}"
        ) from None
    except DeadKernelError:
        raise NotebookFailed(
            f"{notebook.name} failed: its kernel died. The usual cause is too little memory; "
            "`--jobs 1` needs the least."
        ) from None
    except RuntimeError as error:
        raise NotebookFailed(f"{notebook.name} failed: {error}") from None
    # papermill takes sys.exit(0) for success, though the cells after it never ran.
    if any(out.output_type == "error" for cell in done.cells for out in cell.get("outputs", [])):
        raise NotebookFailed(f"{notebook.name} failed: a cell exited early. See {copy}")
    return None


@contextmanager
def _kernel(
    folder: Path, environment: dict[str, str], stop: threading.Event
) -> Iterator[dict[str, Any]]:
    """Start a kernel, give papermill's options for using it, and leave nothing of it running."""
    from jupyter_client import AsyncKernelManager
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_core.utils import ensure_event_loop, run_sync
    from papermill import PapermillExecutionError

    # With no kernel folders to search, a user's own "python3" cannot replace this Python.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    with tempfile.TemporaryDirectory() as sockets, ExitStack() as starting:
        if os.name == "posix" and len(sockets) < 80:  # a socket file's path must be short
            kernel.transport, kernel.ip = "ipc", str(Path(sockets) / "kernel")
        else:
            starting.enter_context(_STARTING)
        watcher = ensure_event_loop().create_task(_kill_on(stop, kernel))
        idle = False
        try:
            run_sync(kernel.start_kernel)(
                cwd=str(folder),
                env=os.environ | environment,
                extra_arguments=["--HistoryManager.hist_file=:memory:"],
            )
            yield {"km": kernel, "on_notebook_start": lambda notebook: starting.close()}
            idle = True
        except PapermillExecutionError:
            idle = True
            raise
        finally:
            watcher.cancel()
            run_sync(_shut_down)(kernel, idle)


async def _kill_on(stop: threading.Event, kernel: "AsyncKernelManager") -> None:
    while not (stop.is_set() and kernel.has_kernel):
        await asyncio.sleep(0.1)
    assert kernel.provisioner
    with suppress(OSError):  # it has just ended by itself
        await kernel.provisioner.kill()


async def _shut_down(kernel: "AsyncKernelManager", idle: bool) -> None:
    if kernel.has_kernel and idle:  # shutdown_kernel would interrupt it, noisily
        await kernel.request_shutdown()
        await kernel.finish_shutdown()
        await kernel.cleanup_resources()
    elif kernel.has_kernel:
        await kernel.shutdown_kernel(now=True)
