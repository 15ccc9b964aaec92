"""The public functions that read campaigns and compare their controllers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from groundstation.analysis.report import results
from groundstation.analysis.report.findings import compare_groups
from groundstation.analysis.samples import read_samples
from groundstation.analysis.study import Study, load_study
from groundstation.api._arguments import AnyPath, as_integer, as_integer_within, as_path, as_paths, is_true, warn
from groundstation.campaign.folder import read_campaign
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


def compare_laws(*campaigns: Campaigns, pool: bool = False, run_own_laws: bool = False) -> Comparison:
    """Compare the stabilization times of the controllers in one or more campaigns.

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

    Returns
    -------
    Comparison
        The tables, the conclusion and the methods that ``groundstation export`` would write.

    Raises
    ------
    InputError
        If a folder is not a campaign.
    """
    tables = results.tabulate(with_predictions(_load(campaigns, pool), is_true(run_own_laws)))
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

    Returns
    -------
    dict of str to matplotlib.figure.Figure
        The figures, by the names that their files have in an export.

    Raises
    ------
    InputError
        If a folder is not a campaign, or an argument is out of range.
    """
    from groundstation.analysis.report.figures import draw_figures  # Matplotlib is slow to import.

    columns = as_integer_within("columns", columns, 1, 2)
    trial_numbers = [as_integer("An example", number) for number in examples]
    study = with_predictions(_load(campaigns, pool), is_true(run_own_laws))
    drawings = draw_figures(compare_groups(study), columns, trial_numbers)
    return {name: drawing.figure for name, drawing in drawings.items()}
