"""Which tests are slow, and an order in which no core waits long for the other at the end."""

import http.server
import inspect
import subprocess
from collections import Counter
from functools import cache

from rps.batch.schedule import SECONDS
from tests import projects

STARTERS = (subprocess, projects.rps_in_process, http.server.ThreadingHTTPServer)
SLOW_TEST = 8  # roughly the seconds that one takes


def is_slow(item):
    """Whether a test runs a notebook, reads real data, or starts a process or a server."""
    if item.path.suffix == ".ipynb" or item.get_closest_marker("slow"):
        return True
    fixtures = [found[-1].func for found in item._fixtureinfo.name2fixturedefs.values()]
    return "real" in item.fixturenames or any(map(starts_something, [item.function, *fixtures]))


@cache
def starts_something(function):
    """Whether a function, or a helper of the tests that it calls, names one of `STARTERS`."""
    seen, waiting = set(), [inspect.unwrap(function)]
    while waiting:
        function = waiting.pop()
        if function in seen or not function.__module__.startswith("tests."):
            continue
        seen.add(function)
        names = names_in(function.__code__)
        named = [function.__globals__.get(name) for name in names]
        if "projects" in names:  # as in projects.rps(...)
            named += [getattr(projects, name, None) for name in names]
        if any(value is starter for value in named for starter in STARTERS):
            return True
        waiting += filter(inspect.isfunction, named)
    return False


def names_in(code):
    inner = [name for part in filter(inspect.iscode, code.co_consts) for name in names_in(part)]
    return [*code.co_names, *inner]


def quick_sample(items):
    """The tests that are not slow, each with only the first of its cases."""
    first = {}
    for item in items:
        if not item.get_closest_marker("slow"):
            first.setdefault(item.nodeid.partition("[")[0], item)
    return [*first.values()]


def longest_first(items):
    """The tests, with the longest files first. Inside a file their order stays."""
    seconds = Counter()
    for item in items:
        if item.path.suffix == ".ipynb":
            seconds[item.path] = SECONDS.get(item.path.stem, 60)
        elif item.get_closest_marker("slow"):
            seconds[item.path] += SLOW_TEST
        else:
            seconds[item.path] += 3 if hasattr(item.function, "hypothesis") else 0.1
    return sorted(items, key=lambda item: (-seconds[item.path], item.path))
