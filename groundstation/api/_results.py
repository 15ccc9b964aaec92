"""The public functions that read campaigns and compare their controllers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from groundstation.analysis.report import results
from groundstation.analysis.report.findings import compare_groups
from groundstation.analysis.samples import read_samples
from groundstation.analysis.study import Study, load_study
from groundstation.api._arguments import (
    AnyPath,
    as_integer,
    as_integer_within,
    as_path,
    as_path_text,
    as_paths,
    is_true,
    warn,
)
from groundstation.campaign.folder import read_campaign
from groundstation.sim.vehicle_file import load_vehicle
from groundstation.studies.adjustment.adjust import with_predictions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Campaigns = AnyPath | Iterable[AnyPath]


@dataclass(frozen=True)
class Comparison:
    """The statistics of one or more campaigns, as `compare_laws` returns them.

    Attributes
    ----------
    summary : pandas.DataFrame
        One row for each condition, with the columns of an exported ``summary.csv``.
    pairs : pandas.DataFrame
        One row for each pair of conditions, with the columns of an exported ``comparison.csv``.
    conclusion : str
        The result in words, with any warnings.
    notes : tuple of str
        Each parameter in which the groups differ, and each group that could not be adjusted for initial conditions.
    methods : str
        A paragraph for the methods section of a paper.
    """

    summary: pd.DataFrame
    pairs: pd.DataFrame
    conclusion: str
    notes: tuple[str, ...] = ()
    methods: str = ""


def _load(campaigns: Sequence[Campaigns], pool: bool = False) -> Study:
    study = load_study(as_paths("A campaign", campaigns), bool(pool))
    for problem in study.damaged:
        warn(f"A trial is left out: {problem}", UserWarning)
    for warning in study.warnings:
        warn(warning, UserWarning)
    return study


def _load_adjusted(campaigns: Sequence[Campaigns], pool: bool, run_own_laws: bool, vehicle: AnyPath | None) -> Study:
    model = None if vehicle is None else load_vehicle(as_path_text("vehicle", vehicle))
    return with_predictions(_load(campaigns, pool), is_true(run_own_laws), model)


def load_trials(*campaigns: Campaigns) -> pd.DataFrame:
    """Read the trials of one or more campaigns.

    Parameters
    ----------
    *campaigns : path-like, or list of path-like
        The campaigns' folders.

    Returns
    -------
    pandas.DataFrame
        One row for each trial, with the columns of an exported ``trials.csv``.

    Raises
    ------
    InputError
        If a folder is not a campaign.

    Warns
    -----
    UserWarning
        For each trial that cannot be read and is left out, and for each file that needs your attention.
    """
    table = pd.DataFrame(results.trial_rows(_load(campaigns)), columns=list(results.TRIAL_COLUMNS))
    return table.assign(outcome=table["outcome"].map(str))


def load_samples(campaign: AnyPath, trial: int) -> pd.DataFrame:
    """Read the 100 Hz samples of one trial.

    Parameters
    ----------
    campaign : path-like
        The campaign's folder.
    trial : int
        The trial's number, counted from 1.

    Returns
    -------
    pandas.DataFrame
        One row for each sample, with the columns of ``samples.csv``. The rotors start at ``t_s = 0``.

    Raises
    ------
    InputError
        If the campaign has no readable trial of that number.
    """
    return read_samples(read_campaign(as_path("campaign", campaign)).trial(trial).samples_path)


def compare_laws(
    *campaigns: Campaigns, pool: bool = False, run_own_laws: bool = False, vehicle: AnyPath | None = None
) -> Comparison:
    """Compare the controllers in one or more campaigns, by the primary metric and by their failures.

    Parameters
    ----------
    *campaigns : path-like, or list of path-like
        The campaigns' folders.
    pool : bool, default False
        Whether to merge a controller's trials across parameters and vehicles. Simulated trials are never merged with
        real ones.
    run_own_laws : bool, default False
        Whether to compile and run the C code in the campaigns, so that its throws too are adjusted for their initial
        conditions. Only True does so.
    vehicle : path-like, optional
        A vehicle file, or a shipped vehicle's name, by which to adjust for initial conditions. By default, a model is
        fitted from the campaigns' own throws.

    Returns
    -------
    Comparison
        The tables, the conclusion and the methods that ``groundstation export`` would write.

    Raises
    ------
    InputError
        If a folder is not a campaign, or the vehicle cannot be read.
    """
    tables = results.tabulate(_load_adjusted(campaigns, pool, run_own_laws, vehicle))
    return Comparison(
        summary=pd.DataFrame(tables.summary, columns=list(results.SUMMARY_COLUMNS)),
        pairs=pd.DataFrame(tables.comparison, columns=list(results.COMPARISON_COLUMNS)),
        conclusion=tables.conclusion,
        notes=tuple(tables.notes),
        methods=tables.methods,
    )


def make_figures(
    *campaigns: Campaigns,
    pool: bool = False,
    columns: int = 1,
    examples: Sequence[int] = (),
    run_own_laws: bool = False,
    vehicle: AnyPath | None = None,
) -> dict[str, "Figure"]:
    """Draw the figures of an export, for you to change and save.

    Parameters
    ----------
    *campaigns : path-like, or list of path-like
        The campaigns' folders.
    pool : bool, default False
        As for `compare_laws`.
    columns : {1, 2}, default 1
        The width of the figures, in columns of a paper.
    examples : sequence of int, optional
        The numbers of the trials to show in the ``flight`` figure. By default, typical ones are chosen.
    run_own_laws : bool, default False
        As for `compare_laws`.
    vehicle : path-like, optional
        As for `compare_laws`.

    Returns
    -------
    dict of str to matplotlib.figure.Figure
        The figures, by the names that their files have in an export.

    Raises
    ------
    InputError
        If a folder is not a campaign, the vehicle cannot be read, or an argument is out of range.
    """
    from groundstation.analysis.report.figures import draw_figures  # Matplotlib is slow to import.

    columns = as_integer_within("columns", columns, 1, 2)
    trial_numbers = [as_integer("An example", number) for number in examples]
    study = _load_adjusted(campaigns, pool, run_own_laws, vehicle)
    drawings = draw_figures(compare_groups(study), columns, trial_numbers)
    return {name: drawing.figure for name, drawing in drawings.items()}
