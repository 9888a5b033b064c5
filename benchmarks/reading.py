"""The memory that reading takes, for ten years in daily files and in one."""

import multiprocessing
import resource
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from rps_io.read import load

DAYS, STEPS_A_DAY = 3652, 96
DESCRIPTION = "timezone: UTC\ndemand: {file: '*.csv', time: time, value: meter, unit: kW}"


def peak_megabytes() -> float:
    if sys.platform == "linux":  # where ru_maxrss would include the peak of the parent process
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def _read(folder: str) -> tuple[pd.DataFrame, float]:
    return load(folder)[0], peak_megabytes()


def _in_files_of(rows: int, meter: pd.Series) -> tuple[pd.DataFrame, float]:
    """The table and the peak memory (MB) of a new process that reads files of so many rows."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sources.yaml").write_text(DESCRIPTION)
        for first in range(0, len(meter), rows):
            meter.iloc[first : first + rows].to_csv(Path(folder, f"{first}.csv"))
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            return pool.submit(_read, folder).result()


def daily_files() -> tuple[float, str]:
    """How many times the memory of one file the daily files take, and that in words."""
    times = pd.date_range("2010", periods=DAYS * STEPS_A_DAY, freq="15min", tz="UTC", name="time")
    values = np.random.default_rng(0).uniform(1, 9000, len(times)).round(2)
    meter = pd.Series(values, times, name="meter")
    (joined, many), (whole, one) = (_in_files_of(n, meter) for n in (STEPS_A_DAY, len(meter)))
    if not joined.equals(whole):
        sys.exit("The daily files gave another table than the one file.")
    return many / one, f"{many / one:.1f}× the memory ({many:.0f} and {one:.0f} MB; identical)"
