"""What the sweeps over seeds share: a simulated run with its reports, and their options."""

import argparse
import json
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import flow
from flow.testing import SimulatedRun, run_graph


class Trial(NamedTuple):
    run: SimulatedRun
    reports: dict[str, Any]
    """The JSON files that the run wrote, by their stems."""
    time_limit: float | None

    @property
    def summary(self) -> Any:
        """The simulator's ground truth."""
        return self.reports["summary"]

    @property
    def failure(self) -> str:
        """Why it did not end by itself and well, or else ""."""
        if self.run.status:
            return self.run.reason
        is_cut_short = self.time_limit is not None and self.summary["time"] > self.time_limit - 1
        return "out of time" if is_cut_short else ""


def run_trial(
    graph: str,
    params: Mapping[str, object],
    seed: int,
    *,
    time_limit: float | None = None,
    keep: Sequence[str] | None = (),
    out: Path | None = None,
    check: bool = False,
) -> Trial:
    """As `run_graph`, and always recorded. With no `out`, its folder is deleted afterwards."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = out or Path(scratch)
        run = run_graph(
            graph, params, duration=time_limit, seed=seed, out=folder, keep=keep, check=check
        )
        if run.status == 2:
            raise flow.InputError(run.reason)
        reports = {file.stem: json.loads(file.read_bytes()) for file in folder.glob("*.json")}
    return Trial(run, reports, time_limit)


def parser_for(usage: str) -> argparse.ArgumentParser:
    """`usage` is the module's docstring."""
    return argparse.ArgumentParser(
        description=usage, formatter_class=argparse.RawDescriptionHelpFormatter
    )


def add_seeds(parser: argparse.ArgumentParser, default: Sequence[int]) -> None:
    parser.add_argument("--seeds", nargs="+", type=int, default=default)


def add_settings(parser: argparse.ArgumentParser) -> None:
    """`dict(options.set)` then has them."""

    def setting(text: str) -> tuple[str, str]:
        key, value = text.split("=", 1)
        return key, value

    parser.add_argument("--set", action="append", type=setting, default=[], metavar="KEY=VALUE")


def add_out(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, help="keep the runs in this folder")


def chosen_parts(usage: str, parts: Sequence[str]) -> list[str]:
    """Those that the command line names, which may be none."""
    parser = parser_for(usage)
    parser.add_argument("names", nargs="*", metavar="PART", help=", ".join(parts))
    names: list[str] = parser.parse_args().names
    if unknown := [name for name in names if name not in parts]:
        parser.error(f"there is no {', '.join(unknown)}: choose from {', '.join(parts)}")
    return names
