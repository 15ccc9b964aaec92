"""Keeps the connected drone's checklist up to date, and warns before a drone that has not passed it is thrown."""

import itertools
from dataclasses import replace
from pathlib import Path

from groundstation.campaign.folder import is_campaign, new_campaign_folder
from groundstation.campaign.presets import Preset
from groundstation.experiment.checklist import Checklist, ChecklistStep, read_checklist, record_result
from groundstation.experiment.request import PresetSource, RunRequest, make_request
from groundstation.link.drone import Identity
from groundstation.station.station import Station
from groundstation.station.view import View


def _request(preset: Preset, name: str, is_rehearsal: bool) -> RunRequest:
    """Return a campaign of one throw in a new folder. It keeps the preset's vehicle, and so any virtual drone."""
    settings = {**preset.settings, "rehearsal": int(is_rehearsal)}
    preset = replace(preset, name=name, settings=settings, conditions=())
    first_choice = new_campaign_folder(name)
    folder = first_choice
    numbers = itertools.count(2)
    while is_campaign(folder):
        folder = first_choice.with_name(f"{first_choice.name}-{next(numbers)}")
    return replace(make_request(folder, (preset.law,), 1, preset=preset), preset_source=PresetSource.FORM)


def dry_run_request(preset: Preset) -> RunRequest:
    """Return a new campaign with the preset's parameters and the motors disabled."""
    return _request(preset, "dry-run", is_rehearsal=True)


def hop_request(preset: Preset) -> RunRequest:
    """Return a new campaign to keep a hop in, with the preset's parameters and the motors enabled."""
    return _request(preset, "hop", is_rehearsal=False)


class Preparation:
    """What the latest drone has passed. `drone` and `checklist` outlast a lost link. Call `watch` often."""

    def __init__(self, station: Station) -> None:
        self.drone: Identity | None = None
        self.checklist = Checklist({})
        self.problem = ""  # why the latest result could not be remembered
        self._station = station
        self._recorded_dry_run: Path | None = None

    def watch(self) -> None:
        """Record a dry run or a calibration that is new, and take in what other programs have recorded."""
        view = self._station.view
        if view.identity is None or view.step.may_be_live:  # A slow disk must not hold up a Stop.
            return
        self.drone = view.identity
        self._record_dry_run(view.identity, view)
        self.checklist = read_checklist(view.identity)
        self._follow_calibration(view.identity, view)

    @property
    def warning(self) -> str:
        """What to say before the connected drone is thrown with its motors enabled, or an empty text."""
        view = self._station.view
        remaining = self.checklist.remaining
        if view.identity is None or view.identity.simulated or view.rehearsal or not remaining:
            return ""
        steps = ", ".join(step.label.lower() for step in remaining)
        return f"This drone has not passed: {steps}."

    def day_passed(self, step: ChecklistStep) -> str:
        """Return the day on which the drone passed the step, as YYYY-MM-DD, or an empty text if it has not."""
        passed = self.checklist.passes.get(step)
        if passed is None:
            return ""
        calibrated_on = self._station.view.calibrated_on
        if step == ChecklistStep.CALIBRATION and calibrated_on:
            return calibrated_on  # This computer may have learnt of it only later.
        return f"{passed.at:%Y-%m-%d}"

    def _record_dry_run(self, drone: Identity, view: View) -> None:
        trial = view.last_trial
        if trial is None or trial.folder == self._recorded_dry_run:
            return
        if trial.is_rehearsed_throw and trial.serial == drone.serial:
            self._recorded_dry_run = trial.folder
            self._record(drone, ChecklistStep.DRY_RUN, has_passed=True)

    def _follow_calibration(self, drone: Identity, view: View) -> None:
        """Go by what the drone stores, as it may have been calibrated on another computer, or have been erased."""
        if not view.held:
            return  # Its parameters have yet to be read.
        is_calibrated = bool(view.calibrated_on)
        if is_calibrated != (ChecklistStep.CALIBRATION in self.checklist.passes):
            self._record(drone, ChecklistStep.CALIBRATION, is_calibrated)

    def _record(self, drone: Identity, step: ChecklistStep, has_passed: bool) -> None:
        problem = record_result(drone, step, has_passed)
        if problem and problem != self.problem:
            self._station.logbook.logger.warning("%s", problem)
        self.problem = problem
        self.checklist = read_checklist(drone)
