"""The question that is asked before each hop. It is no dialog, which could cover Stop or take the keyboard."""

from collections.abc import Callable

from PyQt5.QtCore import Qt
from PyQt5.QtWidgets import QWidget

from groundstation.experiment.objections import Objection
from groundstation.gui.widgets.builders import button, column, disable_with_reason, label, row

_CONDITIONS = (
    "The propellers are on, each on a motor of its own direction.",
    "The drone stands on level ground, in still air, and nobody holds it.",
    "There is 3 m of clear space above it.",
    "Everyone stands 5 m away, and wears eye protection.",
)


class HopQuestion(QWidget):
    """Only a click can answer yes, as neither button takes the keyboard's focus."""

    def __init__(self, confirm: Callable[[], None], cancel: Callable[[], None]) -> None:
        super().__init__()
        heading = label("The motors will start with no throw, and the drone will take off.", "bad", wraps=True)
        heading.setStyleSheet("font-size: 20px")
        conditions = [label(f"•  {condition}", wraps=True) for condition in _CONDITIONS]
        self.mass = label(wraps=True)
        self.why_not = label(role="bad", wraps=True)
        how_to_stop = label("A countdown comes first. Any key or STOP cancels it, or stops the motors.", wraps=True)
        self.confirm_button = button("Start the countdown", confirm, "main")
        self.cancel_button = button("Cancel", cancel)
        for widget in (self.confirm_button, self.cancel_button):
            widget.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            widget.setMinimumSize(170, 36)
        buttons = row(self.cancel_button, self.confirm_button, None)
        layout = column(heading, label("Check that:"), *conditions, self.mass, how_to_stop, buttons, self.why_not, None)
        layout.setSpacing(10)
        self.setLayout(layout)

    def show_mass(self, mass_kg: float) -> None:
        self.mass.setText(
            f"•  The drone weighs {1000 * mass_kg:.3g} g. If not, cancel, and give its mass under Set up."
        )

    def show_objection(self, objection: Objection | None) -> None:
        """Show why the drone cannot hop yet, and offer the countdown only if there is no reason."""
        reason = (objection.detail or objection.headline) if objection else ""
        self.why_not.setText(reason)
        disable_with_reason(self.confirm_button, reason)
