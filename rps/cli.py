"""The `rps` command."""

import argparse
import io
import signal
import sys
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0, 1 for a failure, 2 for bad usage, or 130 if interrupted."""
    args = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a Windows pipe cannot take every character
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        return args.command(args) or 0
    except (ValueError, OSError) as error:
        print(f"rps: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("\nrps: interrupted. Earlier results are unchanged.", file=sys.stderr)
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "rps", description="What a battery is worth under a renewable portfolio standard."
    )
    parser.add_argument("--version", action="version", version=version("rps-storage"))
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    run = commands.add_parser("run", help="execute the notebooks and write their figures")
    run.set_defaults(command=_run)
    run.add_argument(
        "runs", nargs="*", metavar="RUN", help="default: every run whose data is there"
    )
    run.add_argument("--config", type=Path, metavar="FILE", help="default: papermill_runs.yaml")
    run.add_argument("--out", type=Path, metavar="DIR", help="put figures/ and results/ under DIR")
    run.add_argument(
        "--jobs",
        type=_jobs,
        metavar="N",
        help="how many cores to use; -1 for all; default: up to 4",
    )
    run.add_argument("--scheduler", metavar="ADDRESS", help="send the curves to a Dask cluster")

    clean = commands.add_parser("clean", help="read market exports and write one table")
    clean.set_defaults(command=_clean)
    clean.add_argument("sources", nargs="+", type=Path, metavar="FILE_OR_FOLDER")
    clean.add_argument(
        "-o", "--output", type=Path, metavar="TABLE.csv", help="default: only report"
    )
    clean.add_argument(
        "--describe", action="store_true", help="print a draft sources.yaml for the folder"
    )
    clean.add_argument("--zone", help="the bidding zone, such as DE-LU")
    clean.add_argument("--timezone", help="of times that state none, such as Europe/Berlin or UTC")
    clean.add_argument("--currency", help="of prices that state none, such as USD")
    clean.add_argument("--step", default="1h", help="1h (the default), 30min or 15min")
    clean.add_argument("--solar", action="store_true", help="add solar to wind")
    clean.add_argument(
        "--separate-solar",
        dest="solar",
        action="store_const",
        const="separate",
        help="give solar columns of its own",
    )
    clean.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="HEADER=SERIES",
        help="name a column; may be repeated",
    )

    download = commands.add_parser("download", help="fetch a zone's year into data/raw/")
    download.set_defaults(command=_download)
    download.add_argument("zone", metavar="ZONE", help="such as DE-LU or DK1")
    download.add_argument("year", type=int, metavar="YEAR")
    download.add_argument(
        "--source",
        choices=["smard", "entsoe"],
        help="default: smard for DE-LU; else entsoe, which needs ENTSOE_API_KEY",
    )
    download.add_argument("--allow-gaps", action="store_true", help="save even if much is missing")

    init = commands.add_parser(
        "init", help="copy the notebooks and papermill_runs.yaml to a folder"
    )
    init.set_defaults(command=_init)
    init.add_argument("folder", type=Path, metavar="DIR")
    return parser


def _jobs(text: str) -> int:
    if text != "-1" and not (text.isdigit() and int(text)):
        raise argparse.ArgumentTypeError("give a number of cores, or -1 for all")
    return int(text)


def _run(args: argparse.Namespace) -> int:
    from rps.batch.run import run_all

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # `kill` stops the kernels too
    return 0 if run_all(args.runs, args.config, args.out, args.jobs, args.scheduler) else 1


def _clean(args: argparse.Namespace) -> None:
    from rps_io.by_description.draft import draft
    from rps_io.read import load, write_table

    if args.describe:
        if args.sources[1:] or args.output:
            raise ValueError("--describe takes one folder and no -o. Save its output with >.")
        print(draft(args.sources[0], args.timezone, args.currency))
        return
    if any("=" not in pair for pair in args.column):
        raise ValueError("--column takes HEADER=SERIES, such as --column 'Last=demand'.")
    if args.output and args.output.suffix.lower() != ".csv":
        raise ValueError(f"The table is written as CSV: end {args.output} in .csv.")
    table, report = load(
        args.sources,
        args.zone,
        step=args.step,
        solar=args.solar,
        columns=dict(pair.rsplit("=", 1) for pair in args.column),
        timezone=args.timezone,
        currency=args.currency,
    )
    print(report)
    first, last = table.index[[0, -1]]
    print(f"{len(table)} steps from {first} to {last}, in {table.attrs['currency']} and MW.")
    for name, values in table.items():
        unit = f"{table.attrs['currency']}/MWh" if name == "price" else "MW"
        print(f"  {name}: mean {values.mean():,.5g}, highest {values.max():,.5g} {unit}")
    if table.dropna().empty:
        print("No step has a value in every series. Check that they cover the same period.")
    if args.output:
        if args.output.exists() and any(args.output.samefile(file) for file in report.files):
            raise ValueError(f"{args.output} is one of the inputs. Write the table somewhere else.")
        write_table(table, args.output)
        print(f"Wrote {args.output}")


def _download(args: argparse.Namespace) -> None:
    from rps.study.workers import project_root
    from rps_io.downloads.download import download

    raw = project_root() / "data" / "raw"
    print(f"Wrote {download(args.zone, args.year, raw, args.source, args.allow_gaps)}")


def _init(args: argparse.Namespace) -> None:
    from rps.batch.run import init

    init(args.folder)
