"""The public Python API. Everything else in the package is private, and may change."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import pandas as pd

from groundstation.analysis import results
from groundstation.analysis.samples import read_samples
from groundstation.analysis.study import load_study
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.presets import Preset, load_preset, parse_laws
from groundstation.errors import GroundstationError, InputError
from groundstation.link.drone import Identity
from groundstation.station.runner import Runner, make_order
from groundstation.station.station import Station
from groundstation.studies.forecast import forecast

__all__ = [
    "Comparison",
    "GroundstationError",
    "InputError",
    "compare_laws",
    "load_samples",
    "load_trials",
    "run_campaign",
]

_Folder = str | PathLike[str]
_PATIENCE_S = 600.0


@dataclass(frozen=True)
class Comparison:
    """`summary` and `pairs` have the columns of summary.csv and comparison.csv."""

    summary: pd.DataFrame
    pairs: pd.DataFrame
    conclusion: str


def _tabulate(campaigns: Sequence[_Folder], pool: bool = False) -> results.Results:
    study = load_study([Path(folder) for folder in campaigns], pool)
    for problem in study.damaged:
        warnings.warn(f"A trial is left out: {problem}", stacklevel=3)
    return results.tabulate(study)


def load_trials(*campaigns: _Folder) -> pd.DataFrame:
    """One row a trial, with the columns of an exported trials.csv."""
    table = pd.DataFrame(_tabulate(campaigns).trials, columns=list(results.TRIAL_COLUMNS))
    return table.assign(outcome=table["outcome"].map(str))


def load_samples(campaign: _Folder, trial: int) -> pd.DataFrame:
    """One trial's samples.csv."""
    for found in read_campaign(Path(campaign)).trials:
        if found.number == trial:
            return read_samples(found.samples_path)
    raise InputError(f"{campaign} has no readable trial {trial}. `load_trials` lists those it has.")


def compare_laws(*campaigns: _Folder, pool: bool = False) -> Comparison:
    """`pool` merges a law's trials across settings and vehicles, but never simulated with real."""
    tables = _tabulate(campaigns, pool)
    return Comparison(
        pd.DataFrame(tables.summary, columns=list(results.SUMMARY_COLUMNS)),
        pd.DataFrame(tables.comparison, columns=list(results.COMPARISON_COLUMNS)),
        tables.conclusion,
    )


def run_campaign(
    uri: str,
    out: _Folder,
    *,
    may_arm: Callable[[str], bool],
    laws: Sequence[str] | None = None,
    trials: int | None = None,
    preset: _Folder | None = None,
    seed: int | None = None,
) -> pd.DataFrame:
    """Flies or resumes a campaign over any cflib URI, and returns its trials.

    `may_arm` gets the next law's name before each throw. Only True arms; anything else ends the run.
    Settings that the forecast finds unsafe give a RuntimeWarning before it is first asked.
    """
    order = make_order(
        Path(out),
        laws=parse_laws(laws if isinstance(laws, str) else ",".join(laws)) if laws else None,
        trials_per_law=trials,
        seed=seed,
        preset=load_preset(Path(preset)) if preset else None,
    )

    def warn_if_unsafe(chosen: Preset, drone: Identity) -> None:
        expected = forecast(chosen, order.plan.laws, drone.simulation)
        if expected.must_ask(drone.simulation):
            warnings.warn(expected.warning, RuntimeWarning, stacklevel=4)

    with Station() as station:
        Runner(station, lambda law: may_arm(law) is True, lambda _: None, _PATIENCE_S).run(uri, order, warn_if_unsafe)
    return load_trials(out)
