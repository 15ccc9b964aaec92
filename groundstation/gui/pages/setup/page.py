"""The page for setting up: the drone, the preset and the campaign."""

import contextlib
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from PyQt5.QtCore import QSettings, Qt
from PyQt5.QtWidgets import (
    QComboBox,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QPlainTextEdit,
    QSpinBox,
    QTabWidget,
    QWidget,
)

from groundstation.campaign import presets
from groundstation.campaign.changes import Consent, ConsentError, listed
from groundstation.campaign.folder import is_campaign, new_campaign_folder, trial_folders
from groundstation.campaign.plan import MAX_TRIALS_PER_LAW, ORDERS, Plan, random_seed
from groundstation.errors import InputError
from groundstation.experiment.experiment import Experiment, why_busy
from groundstation.experiment.request import (
    PresetSource,
    RunRequest,
    check_motors_were_shown,
    make_request,
    needs_new_seed,
)
from groundstation.gui.pages.setup.condition_form import ConditionForm
from groundstation.gui.pages.setup.drone_panel import DronePanel
from groundstation.gui.pages.setup.forecast_panel import ForecastPanel
from groundstation.gui.pages.setup.law_boxes import LawBoxes
from groundstation.gui.pages.setup.preset_form import PresetForm
from groundstation.gui.pages.setup.question_form import QuestionForm
from groundstation.gui.remote.panel import RemotePanel
from groundstation.gui.theme import Theme
from groundstation.gui.widgets.builders import (
    Fold,
    Section,
    Tell,
    attempt,
    button,
    choose_path,
    column,
    disable_with_reason,
    holder,
    label,
    row,
    scrolling,
)
from groundstation.onboard.tables import LAWS
from groundstation.station.view import View

_SEED_MODULUS = 2**31  # A spin box holds no larger number.


def typed_path(text: str) -> Path:
    """Return the path in a text field, with `~` for the home folder."""
    path = Path(text.strip())
    with contextlib.suppress(RuntimeError):  # `~name` is an ordinary name if there is no such user.
        return path.expanduser()
    return path


class _ConsentQuestion(NamedTuple):
    """An upload that would change a campaign, and the consent that it waits for."""

    request: RunRequest
    needed: Consent


class SetupPage(QWidget):
    """The Set up page. It calls `on_uploaded` after each successful upload."""

    def __init__(
        self,
        experiment: Experiment,
        theme: Theme,
        memory: QSettings,
        tell: Tell,
        on_uploaded: Callable[[RunRequest], None],
    ) -> None:
        super().__init__()
        self._experiment = experiment
        self._tell = tell
        self._on_uploaded = on_uploaded
        self._is_preset_chosen = False  # Until it is, the preset follows the kind of drone that is connected.
        self._console_text = ""
        self._question: _ConsentQuestion | None = None

        self.expectation = ForecastPanel(lambda: (self.typed_preset(), self.laws.ticked), self._typed_plan, tell)
        self.drone = DronePanel(experiment, memory, tell)
        self.remote = RemotePanel(memory)
        left = column(self.drone, self.remote, (self._build_console(), 1))
        middle = self._build_preset(theme)
        self._campaign_box = self._build_campaign()
        right = scrolling(column(self._campaign_box, self.expectation, None))
        right.setFixedWidth(320)
        layout = row(holder(left, 262), (middle, 1), right)
        layout.setSpacing(12)
        layout.setContentsMargins(0, 6, 0, 6)
        self.setLayout(layout)
        self._show_preset(presets.vehicle_preset("field"))
        self.show_request(make_request(new_campaign_folder("campaign")))

    def _build_console(self) -> Section:
        self.console = QPlainTextEdit()
        self.console.setReadOnly(True)
        self.console.setPlaceholderText("Nothing yet.")
        self.console.setTabChangesFocus(True)
        return Section("Firmware console").fill(column(self.console))

    def _build_preset(self, theme: Theme) -> Section:
        self.form = PresetForm(presets.vehicle_preset("field"))
        self.form.edited.connect(self._on_preset_edited)
        self.conditions = ConditionForm(theme, self._tell)
        self.conditions.edited.connect(self._on_conditions_edited)
        self.laws = LawBoxes()
        self.laws.toggled.connect(self.expectation.refresh_soon)
        self.preset_tabs = QTabWidget()
        self.preset_tabs.addTab(scrolling(column(self.laws, self.form, None)), "Laws and settings")
        self.preset_tabs.addTab(self.conditions, "Your own conditions")
        self.preset_tabs.currentChanged.connect(self._share_settings)

        self.shipped = QComboBox()
        self.shipped.addItems(presets.shipped_names())
        self.shipped.textActivated.connect(lambda name: self.load_preset(presets.PRESET_FOLDER / f"{name}.yaml"))
        self._preset_note = label(role="faint", wraps=True)
        open_button = button("Open…", self._ask_for_preset)
        save_button = button("Save as…", self._ask_where_to_save)
        self._preset_tools = holder(row(self.shipped, open_button, save_button, (self._preset_note, 1)))
        return Section("2. Laws to compare, and their preset").fill(column(self._preset_tools, (self.preset_tabs, 1)))

    def _build_campaign(self) -> Section:
        self.folder = QLineEdit()
        self.folder.editingFinished.connect(self._on_folder_typed)
        browse_button = button("…", self._ask_for_folder)
        browse_button.setFixedWidth(32)
        self.new_button = button("New", self._name_a_new_folder)
        self.new_button.setFixedWidth(44)
        self.folder_note = label(role="faint", wraps=True)

        self.trials = QSpinBox()
        self.trials.setRange(1, MAX_TRIALS_PER_LAW)
        self.trials.valueChanged.connect(self.expectation.advise)
        form = QFormLayout()
        form.setVerticalSpacing(3)
        form.addRow("Throws a law", self.trials)
        self.asking = QuestionForm(form)
        self.asking.blind.clicked.connect(self._on_blind_clicked)
        self.asking.edited.connect(self.expectation.advise)
        self.laws.toggled.connect(lambda: self.asking.offer_laws(self.laws.ticked))

        self.order = QComboBox()
        self.order.addItems(ORDERS)
        self.seed = QSpinBox()
        self.seed.setRange(0, _SEED_MODULUS - 1)
        ordering = holder(row(self.order, label("Seed"), (self.seed, 1)))

        self.start_button = button("Upload and fly  (F4)", self.start, "main")
        self.question = label(role="bad", wraps=True)
        self.consent_button = button("", self._consent)
        self.consent_button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        layout = column(
            row(self.folder, browse_button, self.new_button),
            self.folder_note,
            form,
            Fold("Order of the throws", ordering),
            ordering,
            self.start_button,
            self.question,
            self.consent_button,
        )
        layout.setSpacing(3)
        return Section("3. Campaign").fill(layout)

    # Reading the form. Each method raises InputError for the first value that is wrong.

    def typed_preset(self) -> presets.Preset:
        return replace(self.form.preset(), conditions=self.conditions.conditions())

    def _typed_plan(self) -> Plan:
        seed = self.seed.value()
        stored_seed = self._shown_request.plan.seed
        if seed == stored_seed % _SEED_MODULUS:
            seed = stored_seed  # The box shows only part of a large seed.
        plan = Plan(self.laws.ticked, self.trials.value(), ORDERS[self.order.currentIndex()], seed)
        return self.asking.apply_to(plan)

    def typed_request(self) -> RunRequest:
        """Return the campaign that the form shows. It carries no consent to change an existing one."""
        if not self.laws.ticked or not self.folder.text().strip():
            raise InputError("Tick at least one law, and name a folder.")
        folder = typed_path(self.folder.text())
        return RunRequest(folder, self._typed_plan(), self.typed_preset(), Consent.NONE, PresetSource.FORM)

    # Filling the form.

    def _show_preset(self, preset: presets.Preset) -> None:
        self._shown_preset = preset
        self.form.show_preset(preset)
        self.conditions.show_shared(preset.settings)
        self.conditions.show_conditions(preset.conditions)
        ticked_before = self.laws.ticked
        self.laws.offer(preset.names, preset.declared or ticked_before)
        self.laws.describe(self.conditions.lines)
        if self.laws.ticked != ticked_before:
            self.asking.offer_laws(self.laws.ticked)
        self.shipped.setPlaceholderText("stored" if preset.name == "preset" else preset.name)
        self.shipped.setCurrentIndex(self.shipped.findText(preset.name))
        self._preset_note.setText(f"For the {preset.vehicle} vehicle")
        if preset.warnings:
            self._tell(" ".join(preset.warnings))
        self.expectation.refresh_soon()

    def show_request(self, request: RunRequest) -> None:
        """Fill the form. Nothing is uploaded."""
        self._shown_request = request
        self.folder.setText(str(request.folder))
        self.trials.setValue(request.plan.trials_per_law)
        self.order.setCurrentIndex(ORDERS.index(request.plan.order))
        self.seed.setValue(request.plan.seed % _SEED_MODULUS)
        if request.preset:
            self._is_preset_chosen = True
            self._show_preset(request.preset)
        self.laws.offer(list(self.laws.boxes), request.plan.laws)
        self.asking.show_plan(request.plan)

    def show_uploaded(self) -> None:
        """Discard every change that has been made to the form since the last upload."""
        if self._experiment.uploaded:
            self.show_request(self._experiment.uploaded)

    def load_preset(self, path: Path) -> None:
        if attempt(lambda: self._show_preset(presets.load_preset(path)), self._tell):
            self._is_preset_chosen = True

    def save_preset(self, path: Path) -> None:
        if attempt(lambda: presets.save_preset(self.typed_preset(), path), self._tell):
            self.load_preset(path)

    def choose_folder(self, folder: Path) -> bool:
        """Show that folder, with its plan and preset if it is a campaign. Return False if it cannot be read."""
        self.folder.setText(str(folder))
        if not is_campaign(folder):
            return True
        return attempt(lambda: self.show_request(make_request(folder)), self._tell)

    # The operator's edits.

    def _ask_for_preset(self) -> None:
        choose_path(self, "Open a preset", Path(), QFileDialog.FileMode.ExistingFile, self.load_preset)

    def _ask_where_to_save(self) -> None:
        choose_path(self, "Save the preset", Path("preset.yaml"), QFileDialog.FileMode.AnyFile, self.save_preset)

    def _ask_for_folder(self) -> None:
        choose_path(self, "A campaign's folder", Path(), QFileDialog.FileMode.Directory, self.choose_folder)

    def _on_folder_typed(self) -> None:
        if self.folder.isModified():
            self.choose_folder(typed_path(self.folder.text()))

    def _name_a_new_folder(self) -> None:
        """Start another campaign with the same choices."""
        old_folder = Path(os.path.realpath(typed_path(self.folder.text())))
        self.choose_folder(new_campaign_folder("campaign"))
        for law in self._shown_preset.all_own_laws:
            if law.path and old_folder in law.path.resolve().parents:
                self._tell(
                    f"{law.name} is the copy that the old campaign flew. To fly a newer one, open your preset again."
                )
                break

    def _on_blind_clicked(self, is_blind: bool) -> None:
        if is_blind and self.seed.value() == 0:
            self.seed.setValue(random_seed())

    def _share_settings(self) -> None:
        with contextlib.suppress(InputError):
            self.conditions.show_shared(self.form.preset().settings)

    def _on_preset_edited(self) -> None:
        self._is_preset_chosen = True
        self._preset_note.setText("Edited, and not yet uploaded")
        self.expectation.refresh_soon()

    def _on_conditions_edited(self) -> None:
        """Offer the conditions as they are now named, and tick any that is new."""
        declared = self.conditions.names
        taken = {name.lower() for name in declared}
        bare_laws = [law for law in LAWS if law not in taken]
        new_names = [name for name in declared if name not in self.laws.boxes]
        self.laws.offer(list(dict.fromkeys([*declared, *bare_laws])), [*self.laws.ticked, *new_names])
        self.laws.describe(self.conditions.lines)
        self.asking.offer_laws(self.laws.ticked)
        self._on_preset_edited()

    # Uploading.

    def start(self, request: RunRequest | None = None) -> None:
        """Upload the form, after filling it with the request if one is given."""
        if request:
            self.show_request(request)
        showed_rehearsal = self.form.is_rehearsal
        folder = typed_path(self.folder.text())
        # A campaign that the form is not showing yet is resumed as it is, whatever the form holds.
        if folder != self._shown_request.folder and not self.choose_folder(folder):
            return
        attempt(lambda: self._upload_as_typed(showed_rehearsal), self._tell)

    def _upload_as_typed(self, showed_rehearsal: bool) -> None:
        if edited := self.conditions.reread_files():
            raise InputError(f"{edited[0]} has been edited, and was read again. See Set up, and upload again.")
        if needs_new_seed(self.typed_request(), self._shown_request):
            self.seed.setValue(random_seed())
        request = self.typed_request()
        check_motors_were_shown(showed_rehearsal, request)
        self._upload(request)

    def _upload(self, request: RunRequest) -> None:
        self._question = None
        try:
            self._experiment.upload(request)
        except ConsentError as refusal:
            self._ask_for_consent(request, refusal)
            return
        self._is_preset_chosen = True
        self._shown_request = request
        self._preset_note.setText(f"For the {self._shown_preset.vehicle} vehicle")
        self._on_uploaded(request)

    def _ask_for_consent(self, request: RunRequest, refusal: ConsentError) -> None:
        self._question = _ConsentQuestion(request, refusal.needed)
        if refusal.needed == Consent.LIVE_MOTORS:
            self.question.setText("This campaign is a rehearsal.")
            action = "Go live: run the motors"
        else:
            self.question.setText("This campaign exists already.")
            action = "Change the campaign"
        self.consent_button.setText(action)
        self._tell(f"Nothing was changed. “{action}”, under Set up, would change {listed(refusal.changes)}.")

    def _open_question(self) -> _ConsentQuestion | None:
        """Return the question that was asked, if the form still shows what it was about."""
        with contextlib.suppress(InputError):
            if self._question and self._question.request == self.typed_request():
                return self._question
        return None

    def _consent(self) -> None:
        if question := self._open_question():
            attempt(lambda: self._upload(replace(question.request, consent=question.needed)), self._tell)

    # Each refresh.

    def _folder_note(self, view: View) -> str:
        folder = typed_path(self.folder.text())
        if not is_campaign(folder):
            return "A new campaign, in this folder."
        if view.campaign and self._experiment.is_flying(folder):
            return f"Resumes after trial {len(view.campaign.trials)}. New starts another."
        return f"Resumes after trial {len(trial_folders(folder))}. New starts another."

    def refresh(self, view: View) -> None:
        if view.identity and not self._is_preset_chosen:
            default = presets.default_preset(view.identity.simulation)
            if default != self._shown_preset:
                self._show_preset(default)
        for part in (self.laws, self.form, self._preset_tools, self.conditions, self._campaign_box, self.remote):
            disable_with_reason(part, why_busy(view))
        if not self.isVisible():
            return

        is_asking = self._open_question() is not None
        self.question.setVisible(is_asking)
        self.consent_button.setVisible(is_asking)
        self.drone.refresh(view)
        self.folder_note.setText(self._folder_note(view))
        # Before a blind campaign is uploaded again, the drone may still hold the next condition's gains.
        is_blind = view.is_blind or self.asking.blind.isChecked()
        self.form.show_held({} if is_blind else view.held)
        console_text = "".join(self._experiment.station.console.copy())
        if console_text != self._console_text:
            self._console_text = console_text
            self.console.setPlainText(console_text)
            self.console.moveCursor(self.console.textCursor().MoveOperation.End)
