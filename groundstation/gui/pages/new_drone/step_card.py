"""One step of the guide: what to do, whether the drone has passed it, and the button that starts it."""

from collections.abc import Callable
from typing import NamedTuple

from groundstation.experiment.checklist import ChecklistStep
from groundstation.gui.widgets.builders import Section, button, column, disable_with_reason, label, row, set_role

_BUTTON_WIDTH_PX = 150
_BUTTON_HEIGHT_PX = 32


class _Wording(NamedTuple):
    propellers: str
    instructions: str
    action: str


_WORDING = {
    ChecklistStep.BENCH: _Wording(
        "propellers off",
        "Leave the drone still on a firm, level surface. No motor turns.",
        "Run bench check",
    ),
    ChecklistStep.DRY_RUN: _Wording(
        "propellers off",
        "Arm on the Fly page, and throw the drone over a cushion until the throw is detected. No motor turns.",
        "Start dry run",
    ),
    ChecklistStep.HOP: _Wording(
        "propellers on",
        "Put the drone on level ground in still air, and stand back. It takes off, rises about 1 m and lands.",
        "Hop…",
    ),
    ChecklistStep.CALIBRATION: _Wording(
        "propellers on or off",
        "Turn it in your hands as the banner says. No motor turns.",
        "Calibrate",
    ),
}


class StepCard(Section):
    """Shows one step. `start` is called when its button is pressed."""

    def __init__(self, step: ChecklistStep, start: Callable[[], object]) -> None:
        wording = _WORDING[step]
        number = list(ChecklistStep).index(step) + 1
        super().__init__(f"{number}. {step.label}: {wording.propellers}")
        self.advice = f"Press “{wording.action}”, with the {wording.propellers}."
        self.state = label()
        self.button = button(wording.action, start)
        self.button.setFixedSize(_BUTTON_WIDTH_PX, _BUTTON_HEIGHT_PX)
        layout = column(label(wording.instructions, wraps=True), row((self.state, 1), self.button))
        layout.setSpacing(2)
        self.fill(layout)

    def show_day(self, day_passed: str, is_known: bool) -> None:
        """Show the day on which the drone passed, which is empty if it has not."""
        if day_passed:
            self.state.setText(f"✓  Passed on {day_passed}")
        else:
            self.state.setText("○  Not passed yet" if is_known else "")
        set_role(self.state, "good" if day_passed else "faint")

    def offer(self, why_not: str, is_next: bool) -> None:
        """Disable the button if there is a reason, and make it stand out if this step comes next."""
        disable_with_reason(self.button, why_not)
        set_role(self.button, "main" if is_next else "")
