"""One notebook through papermill, on a kernel of the calling environment."""

import logging
import sys
import threading
from pathlib import Path
from typing import Any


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
    # jsonschema, which papermill imports, spends two seconds on importing this package if it is
    # installed. It only checks a kind of web address that notebooks do not have, so hide it.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    import papermill
    from nbclient.exceptions import DeadKernelError

    from rps.batch.kernel import started_kernel

    logging.getLogger("papermill").setLevel(logging.CRITICAL)  # the caller reports failures
    try:
        with started_kernel(folder, environment or {}, stop or threading.Event()) as options:
            done = papermill.execute_notebook(
                *(str(path).replace("{", "{{").replace("}", "}}") for path in (notebook, copy)),
                parameters=parameters,
                kernel_name="python3",
                language="python",  # its metadata may not say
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
    except Exception as error:  # whatever keeps it from starting must stop only its own run
        raise NotebookFailed(
            f"{notebook.name} could not be run. {type(error).__name__}: {error}"
        ) from None
    # papermill takes sys.exit(0) for success, though the cells after it never ran.
    if any(out.output_type == "error" for cell in done.cells for out in cell.get("outputs", [])):
        raise NotebookFailed(f"{notebook.name} failed: a cell exited early. See {copy}")
    return None
