"""Plays the demo in the window: uploads its campaign, and tells the viewer what is happening."""

from collections.abc import Callable

from groundstation.experiment.demo import REAL_TIME_THROWS, Demo, DemoStage
from groundstation.experiment.experiment import Experiment
from groundstation.experiment.request import RunRequest
from groundstation.gui.widgets.builders import Tell
from groundstation.station.life import Step

_MESSAGES = {
    DemoStage.REAL_TIME: (
        f"This demo is simulated. Its first {REAL_TIME_THROWS} throws are shown at their real speed. "
        "It then speeds up, and ends with the report. Press Stop to end it early."
    ),
    DemoStage.SPED_UP: (
        "The simulation is now sped up, with the sound off. The results are the same as at real speed. "
        "The report follows the last throw. Press Stop to end the demo early."
    ),
    DemoStage.INTERRUPTED: "The demo has ended early, and its trials are saved. You can fly the rest with Arm.",
}


class DemoPlayer:
    """Waits for the simulated drone to connect, and then follows a `Demo` to its end."""

    def __init__(
        self,
        experiment: Experiment,
        request: RunRequest,
        upload: Callable[[RunRequest], None],
        tell: Tell,
        on_complete: Callable[[], None],
    ) -> None:
        self.is_playing = True
        self._experiment = experiment
        self._request = request
        self._upload = upload
        self._tell = tell
        self._on_complete = on_complete
        self._stops_before = experiment.operator_stops
        self._demo: Demo | None = None
        self._told_stage: DemoStage | None = None

    @property
    def is_sped_up(self) -> bool:
        """Whether the throws come too quickly to be followed one by one."""
        return self._demo is not None and self._demo.stage == DemoStage.SPED_UP

    def advance(self) -> None:
        """Do whatever is due. Call this several times a second."""
        if not self.is_playing:
            return
        if self._demo is None:
            self._begin_once_connected()
            return
        self._demo.advance()
        self.is_playing = not self._demo.has_ended
        stage = self._demo.stage
        if stage == DemoStage.COMPLETE:
            self._on_complete()
        elif stage != self._told_stage:
            self._told_stage = stage
            self._tell(_MESSAGES[stage])

    def _begin_once_connected(self) -> None:
        experiment = self._experiment
        step = experiment.station.view.step
        was_stopped = experiment.operator_stops != self._stops_before
        if was_stopped or step == Step.DISCONNECTED or experiment.virtual is None:
            self.is_playing = False
        elif step == Step.NOT_READY:
            self._upload(self._request)
            if experiment.uploaded is None:
                self.is_playing = False  # The Set up page has said why.
            else:
                self._demo = Demo(experiment)
