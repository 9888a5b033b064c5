"""One notebook through papermill, on a kernel of the calling environment."""

import logging
import os
import sys
import tempfile
from pathlib import Path
from typing import Any


class NotebookFailed(Exception):
    """A notebook did not run to its end."""


def execute(notebook: Path, copy: Path, parameters: dict[str, Any], folder: Path) -> str | None:
    """Run `notebook` in `folder`, and save it as `copy`. Returns why, if it skipped itself."""
    # papermill imports jsonschema, which takes up this package if it is there. That costs two
    # seconds, to check web addresses of a kind that no notebook's schema has.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    import papermill
    from jupyter_client import AsyncKernelManager
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_core.utils import run_sync
    from nbclient.exceptions import DeadKernelError

    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # the caller reports failures
    with tempfile.TemporaryDirectory() as sockets:
        # With no kernel folders to search, a user's own "python3" cannot replace this Python.
        kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
        if os.name == "posix" and len(sockets) < 80:  # kernels started at once race for TCP ports
            kernel.transport, kernel.ip = "ipc", str(Path(sockets) / "kernel")
        finished = False
        try:
            done = papermill.execute_notebook(
                *(str(path).replace("{", "{{").replace("}", "}}") for path in (notebook, copy)),
                parameters=parameters,
                kernel_name="python3",
                progress_bar=False,
                request_save_on_cell_execute=False,
                km=kernel,
                resources={"metadata": {"path": str(folder)}},
            )
            finished = True
        except papermill.PapermillExecutionError as error:
            finished = True
            if error.ename == "Skipped":
                return error.evalue
            raise NotebookFailed(
                f"{notebook.name} failed in cell [{error.exec_count}] with {error.ename}: "
                f"{error.evalue}\n  The notebook as far as it ran: {copy}"
            ) from None
        except DeadKernelError:
            raise NotebookFailed(
                f"{notebook.name} failed: its kernel died. Was memory short?"
            ) from None
        except RuntimeError as error:
            raise NotebookFailed(f"{notebook.name} failed: {error}") from None
        finally:
            if kernel.has_kernel and finished:  # shutdown_kernel would interrupt it, noisily
                for step in (kernel.request_shutdown, kernel.finish_shutdown):
                    run_sync(step)()
                run_sync(kernel.cleanup_resources)()
            elif kernel.has_kernel:
                run_sync(kernel.shutdown_kernel)(now=True)
    # papermill takes sys.exit(0) for success, though the cells after it never ran.
    if any(out.output_type == "error" for cell in done.cells for out in cell.get("outputs", [])):
        raise NotebookFailed(f"{notebook.name} failed: a cell exited early. See {copy}")
    return None
