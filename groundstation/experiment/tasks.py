"""Fitting and tuning, in a process of their own. On the window's threads they would hold up Stop. No widgets."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import wait
from dataclasses import dataclass
from pathlib import Path
from queue import SimpleQueue
from typing import Any, NamedTuple

from groundstation.background import in_background
from groundstation.campaign.presets import Preset
from groundstation.errors import GroundstationError, InputError
from groundstation.isolation import Isolated
from groundstation.sim.vehicle import Vehicle

Progress = Callable[[float], object]  # gets the share done, and may raise to cancel
_REPORT_EVERY_S = 0.1
_NICENESS = 10
_MAX_TRIAL_DIGITS = 9


class Report(NamedTuple):
    lines: list[str]
    figure: Path | None = None


def fit_drone(source: Path, out: Path, mass_kg: float | None, on_progress: Progress) -> Report:
    from groundstation.studies.fitting.fit import fit

    found = fit([source], out, mass_kg, on_progress)
    return Report([*found.lines, f"Wrote {out}."], found.figure)


def tune_laws(vehicle: Vehicle, preset: Preset, names: Sequence[str], out: Path, on_progress: Progress) -> Report:
    from groundstation.studies.tuning.tune import report, tune

    return Report([*report(vehicle, tune(vehicle, preset, names, out, on_progress)), f"Wrote {out}."])


def _serve(inbox: SimpleQueue[Any], job: Callable[..., Report], *arguments: object) -> Iterator[Any]:
    """The job ends itself when it is cancelled, so that it never leaves half of its files."""
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    latest_share = 0.0

    def on_progress(share: float) -> None:
        nonlocal latest_share
        latest_share = share
        if not inbox.empty():
            raise inbox.get()

    result = in_background(lambda: job(*arguments, on_progress))
    while wait([result], _REPORT_EVERY_S).not_done:
        yield latest_share
    yield result.exception() or result.result()


def run_apart(job: Callable[..., Report], arguments: Sequence[object], on_progress: Progress) -> Report:
    with Isolated("The job", _serve, job, *arguments) as process:
        for news in process.results():
            if isinstance(news, Exception):
                raise news
            if isinstance(news, Report):
                return news
            try:
                on_progress(news)
            except GroundstationError as cancelled:
                process.send(cancelled)
    raise AssertionError("a job ends with its report or its error")


@dataclass(frozen=True)
class ExportOptions:
    """The choices that an export offers. `examples` are the trials to show in the flight figure."""

    pool: bool = False
    columns: int = 1
    examples: tuple[int, ...] = ()
    run_own_laws: bool = False


def parse_trial_numbers(text: str) -> tuple[int, ...]:
    """Return the trial numbers in a text such as `3,8`, for `ExportOptions.examples`."""
    words = text.replace(",", " ").split()
    for word in words:
        if not word.isdecimal() or len(word) > _MAX_TRIAL_DIGITS:
            raise InputError("Give the examples as trial numbers, such as 3,8.")
    return tuple(int(word) for word in words)
