"""Lets Ctrl-C, or a notebook's stop button, end a long solve.

Python raises KeyboardInterrupt only between its own statements, and a solver's run is one
statement. So a long solve gets a thread of its own, while the caller waits in Python.
"""

import sys
import threading
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")

# With fewer rows than this, a solve takes well under a second, and a thread would only slow it.
MANY_ROWS = 5_000

_MAIN_THREAD = threading.main_thread().ident


class Interruptible:
    """Runs the solves of one linear programme, which has this many `rows`."""

    def __init__(self, rows: int) -> None:
        self.long = rows >= MANY_ROWS
        self._earlier_interrupts = _main_threads_interrupts()

    def run(
        self,
        solve: Callable[[], T],
        stop: Callable[[], object],
        before_thread_ends: Callable[[], object] = lambda: None,
    ) -> T:
        """The result of `solve`. On an interrupt, `stop` is called to make the solver give up."""
        if threading.get_ident() != _MAIN_THREAD:
            self._follow_main_thread()
        if not self.long:
            return solve()
        outcome: list[T | BaseException] = []

        def work() -> None:
            try:
                outcome.append(solve())
                before_thread_ends()
            except BaseException as error:  # a panic in Clarabel is no Exception
                outcome.append(error)
            running.release()

        running = threading.Lock()  # unlike Thread.join, safe to interrupt at any moment
        running.acquire()
        try:
            threading.Thread(target=work, name="rps solver").start()
            while not running.acquire(timeout=0.1):
                self._follow_main_thread()
        except BaseException:
            stop()
            running.acquire(timeout=0.5)  # if it takes longer, the solver ends in the background
            raise
        if isinstance(result := outcome.pop(), BaseException):
            raise result
        return result

    def _follow_main_thread(self) -> None:
        """Python interrupts only its main thread. Pass that on to a solve in any other."""
        if any(error not in self._earlier_interrupts for error in _main_threads_interrupts()):
            raise KeyboardInterrupt


def _main_threads_interrupts() -> list[KeyboardInterrupt]:
    """Seen from another thread, the interrupts that the main one is handling or last ended on."""
    main = threading.main_thread()
    if threading.current_thread() is main:
        return []
    handled: object = sys._current_exceptions().get(main.ident or 0)
    if isinstance(handled, tuple):  # Python 3.11 gives (type, value, traceback)
        handled = handled[1]
    errors = handled, getattr(sys, "last_value", None)
    return [error for error in errors if isinstance(error, KeyboardInterrupt)]
