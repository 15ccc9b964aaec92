"""The long computations that run in a process of their own: fitting, tuning and exporting.

Each imports what it needs when it runs, so that the window opens quickly.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from groundstation.errors import InputError
from groundstation.experiment.jobs import ReportProgress

if TYPE_CHECKING:
    from groundstation.analysis.report.export import ExportResult
    from groundstation.campaign.presets import Preset
    from groundstation.sim.vehicle import Vehicle

_MAX_TRIAL_DIGITS = 9
# Roughly how much of an export's time has passed once its trials are read, and once they are adjusted.
_FRACTION_WHEN_READ = 0.2
_FRACTION_WHEN_ADJUSTED = 0.6


class Report(NamedTuple):
    """What a task has to tell the user, and the figure or page that it wrote."""

    lines: list[str]
    file: Path | None = None


@dataclass(frozen=True)
class ExportOptions:
    """The choices that an export offers.

    `examples` are the trials to show in the flight figure. `vehicle` is the model to adjust by, in place of the one
    that is fitted from the campaign.
    """

    pool: bool = False
    columns: int = 1
    examples: tuple[int, ...] = ()
    run_own_laws: bool = False
    vehicle: "Vehicle | None" = None


def parse_trial_numbers(text: str) -> tuple[int, ...]:
    """Return the trial numbers in a text such as `3,8`, for `ExportOptions.examples`."""
    words = text.replace(",", " ").split()
    for word in words:
        if not word.isdecimal() or len(word) > _MAX_TRIAL_DIGITS:
            raise InputError("Give the examples as trial numbers, such as 3,8.")
    return tuple(int(word) for word in words)


def fit_drone(source: Path, out: Path, mass_kg: float | None, report_progress: ReportProgress) -> Report:
    """Identify the drone from a campaign or a log, and write its vehicle file."""
    from groundstation.studies.fitting.fit import fit

    notices: list[str] = []
    fitted = fit([source], out, mass_kg, report_progress, on_notice=notices.append)
    return Report([*fitted.lines, *notices, f"Wrote {out}."], fitted.figure)


def tune_laws(
    vehicle: "Vehicle", preset: "Preset", names: Sequence[str], out: Path, report_progress: ReportProgress
) -> Report:
    """Tune the named conditions in simulation, and write them as a preset."""
    from groundstation.studies.tuning.tune import report, tune

    notices: list[str] = []
    tuned = tune(vehicle, preset, names, out, report_progress, on_notice=notices.append)
    return Report([*report(vehicle, tuned), *notices, f"Wrote {out}."])


def _part_of(report_progress: ReportProgress, start: float, end: float) -> ReportProgress:
    """Return a reporter for a stage of a task, which runs between these fractions of the whole."""
    return lambda fraction: report_progress(start + fraction * (end - start))


def export_campaigns(
    folders: Sequence[Path], out: Path, options: ExportOptions, report_progress: ReportProgress = lambda _: None
) -> "ExportResult":
    """Write the tables, figures and report of one or more campaigns."""
    from groundstation.analysis.report.figure_process import FigureProcess

    with FigureProcess() as figures:  # It starts up while the slow imports below run.
        from groundstation.analysis.report.export import export_study
        from groundstation.analysis.study import load_study
        from groundstation.studies.adjustment.adjust import with_predictions

        study = load_study(folders, options.pool)
        figures.start_measurements(study, options.columns, options.examples)
        report_progress(_FRACTION_WHEN_READ)
        on_adjusting = _part_of(report_progress, _FRACTION_WHEN_READ, _FRACTION_WHEN_ADJUSTED)
        study = with_predictions(study, options.run_own_laws, options.vehicle, on_adjusting)
        on_writing = _part_of(report_progress, _FRACTION_WHEN_ADJUSTED, 1.0)
        return export_study(study, out, options.columns, options.examples, figures, on_writing)


def export_campaign(folder: Path, options: ExportOptions, report_progress: ReportProgress) -> Report:
    """Export one campaign to its own `export` folder."""
    result = export_campaigns([folder], folder / "export", options, report_progress)
    done = f"Wrote {result.report_path}, with the tables and figures beside it."
    return Report([done, *result.notices], result.report_path)
