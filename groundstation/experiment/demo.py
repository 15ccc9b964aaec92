"""The demo: a full simulated campaign, and the stand-in for an operator who flies it in the window."""

from dataclasses import replace
from enum import Enum, auto
from pathlib import Path

from groundstation.campaign.changes import Consent
from groundstation.campaign.folder import is_campaign
from groundstation.campaign.presets import PRESET_FOLDER, load_preset
from groundstation.experiment.experiment import Experiment
from groundstation.experiment.request import RunRequest, make_request
from groundstation.station.life import Step

REAL_TIME_THROWS = 3  # one for each controller
_LAWS = ("tau_b", "tau_2", "tau_sat")
_PRIMARY = ("tau_sat", "tau_b")  # our controller against the faster of the paper's two on this vehicle
_TRIALS_PER_LAW = 25
_WINDOW_SPEED = 30.0  # Any faster would leave the window too little time to draw.


def demo_request(folder: Path) -> RunRequest:
    """Return the demo's campaign, or the folder's own campaign with no consent to change it."""
    if is_campaign(folder):
        return replace(make_request(folder), consent=Consent.NONE)
    preset = load_preset(PRESET_FOLDER / "field-equal.yaml")
    return make_request(folder, _LAWS, _TRIALS_PER_LAW, preset=preset, primary=_PRIMARY)


class DemoStage(Enum):
    """How far the demo has come."""

    REAL_TIME = auto()
    SPED_UP = auto()
    COMPLETE = auto()
    INTERRUPTED = auto()


class Demo:
    """Arms the embedded virtual drone for each throw of the uploaded campaign, and speeds it up after the first few.

    It ends for good if the operator presses Stop or disconnects, so it never arms any other drone.
    """

    def __init__(self, experiment: Experiment) -> None:
        self.stage = DemoStage.REAL_TIME
        self._experiment = experiment
        self._request = experiment.uploaded
        self._drone = experiment.virtual
        self._stops_before = experiment.operator_stops
        self._trials_before = self._trials_so_far

    @property
    def has_ended(self) -> bool:
        """Whether the demo will arm no more throws."""
        return self.stage in (DemoStage.COMPLETE, DemoStage.INTERRUPTED)

    def advance(self) -> None:
        """Do whatever is due. Call this several times a second."""
        if self.has_ended:
            return
        step = self._experiment.station.view.step
        if self._is_interrupted or step == Step.DISCONNECTED:
            self._end(DemoStage.INTERRUPTED)
        elif step == Step.COMPLETE:
            self._end(DemoStage.COMPLETE)
        elif step == Step.READY and not self._experiment.objections():
            if self.stage == DemoStage.REAL_TIME and self._trials_so_far - self._trials_before >= REAL_TIME_THROWS:
                self.stage = DemoStage.SPED_UP
                self._experiment.speed_up(_WINDOW_SPEED)
            self._experiment.arm()

    @property
    def _trials_so_far(self) -> int:
        campaign = self._experiment.station.view.campaign
        return len(campaign.trials) if campaign else 0

    @property
    def _is_interrupted(self) -> bool:
        experiment = self._experiment
        if self._drone is None or experiment.virtual is not self._drone:
            return True
        return experiment.operator_stops != self._stops_before or experiment.uploaded is not self._request

    def _end(self, stage: DemoStage) -> None:
        self.stage = stage
        self._experiment.restore_speed()
