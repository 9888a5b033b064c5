"""A Jupyter kernel for one notebook, which leaves no process, thread or open file behind."""

import asyncio
import os
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from jupyter_client import AsyncKernelClient, AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_core.utils import ensure_event_loop
from papermill import PapermillExecutionError

_STARTING = threading.Lock()  # kernels that start at once race for TCP ports


class _Kernel(AsyncKernelManager):
    """Remembers its client, which papermill opens and then leaves open."""

    opened: AsyncKernelClient | None = None

    def client(self, **options: Any) -> AsyncKernelClient:  # type: ignore[override]
        self.opened = super().client(**options)
        return self.opened


@contextmanager
def started_kernel(
    folder: Path, environment: dict[str, str], stop: threading.Event
) -> Iterator[dict[str, Any]]:
    """Start a kernel in `folder`, and give papermill's options for using it."""
    # With no kernel folders to search, a user's own "python3" cannot replace this Python.
    kernel = _Kernel(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    with (
        closing(ensure_event_loop()) as loop,
        tempfile.TemporaryDirectory() as sockets,
        ExitStack() as starting,
    ):
        if os.name == "posix" and len(sockets) < 80:  # a socket file's path must be short
            kernel.transport, kernel.ip = "ipc", str(Path(sockets) / "kernel")
        else:
            starting.enter_context(_STARTING)
        watcher = loop.create_task(_kill_on(stop, kernel))
        idle = False
        try:
            loop.run_until_complete(
                kernel.start_kernel(
                    cwd=str(folder),
                    env=os.environ | environment,
                    extra_arguments=["--HistoryManager.hist_file=:memory:"],
                )
            )
            yield {"km": kernel, "on_notebook_start": lambda notebook: starting.close()}
            idle = True
        except PapermillExecutionError:
            idle = True
            raise
        finally:
            watcher.cancel()
            loop.run_until_complete(_shut_down(kernel, idle))


async def _kill_on(stop: threading.Event, kernel: _Kernel) -> None:
    while not (stop.is_set() and kernel.has_kernel):
        await asyncio.sleep(0.1)
    assert kernel.provisioner
    with suppress(OSError):  # it has just ended by itself
        await kernel.provisioner.kill()


async def _shut_down(kernel: _Kernel, idle: bool) -> None:
    if kernel.opened and kernel.opened.channels_running:
        kernel.opened.stop_channels()
    if kernel.has_kernel and idle:  # shutdown_kernel would interrupt it, noisily
        await kernel.request_shutdown()
        await kernel.finish_shutdown()
        await kernel.cleanup_resources()
    elif kernel.has_kernel:
        await kernel.shutdown_kernel(now=True)
