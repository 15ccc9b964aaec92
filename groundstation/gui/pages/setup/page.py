"""The page for setting up: the drone, the preset and the campaign."""

import contextlib
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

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
from groundstation.campaign.folder import is_campaign, new_campaign_folder
from groundstation.campaign.plan import MAX_TRIALS_PER_LAW, ORDERS, Plan, unforeseen_seed
from groundstation.errors import InputError
from groundstation.experiment.experiment import Experiment, why_busy
from groundstation.experiment.request import RunRequest, make_request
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

_SEEDS = 2**31  # all that a spin box holds


class SetupPage(QWidget):
    def __init__(
        self,
        experiment: Experiment,
        theme: Theme,
        memory: QSettings,
        tell: Tell,
        on_started: Callable[[tuple[str, ...]], None],
    ) -> None:
        super().__init__()
        self._experiment, self._tell, self._on_started = experiment, tell, on_started
        self._preset_chosen = False  # until then it follows the kind of drone
        self._console_text = ""
        self._asked: tuple[RunRequest, Consent] | None = None  # a change that awaits the operator's consent
        self.expectation = ForecastPanel(lambda: (self.typed_preset(), self.laws.ticked), self._typed_plan, tell)
        self.drone = DronePanel(experiment, memory, tell)
        self.remote = RemotePanel(memory)
        self.console = QPlainTextEdit()
        self.console.setReadOnly(True)
        self.console.setPlaceholderText("Nothing yet.")
        self.console.setTabChangesFocus(True)
        left = column(self.drone, self.remote, (Section("Firmware console").fill(column(self.console)), 1))
        middle = self._build_preset(theme)
        self._campaign_box = self._build_campaign()
        right = scrolling(column(self._campaign_box, self.expectation, None))
        right.setFixedWidth(320)
        layout = row(holder(left, 262), (middle, 1), right)
        layout.setSpacing(12)
        layout.setContentsMargins(0, 6, 0, 6)
        self.setLayout(layout)
        self._show_preset(presets.vehicle_preset("field"))
        self._show_order(make_request(new_campaign_folder("campaign")))

    def _build_preset(self, theme: Theme) -> Section:
        self.form = PresetForm(presets.vehicle_preset("field"))
        self.form.edited.connect(self._on_edit)
        self.conditions = ConditionForm(theme, self._tell)
        self.conditions.edited.connect(self._on_conditions_edited)
        self.preset_tabs = QTabWidget()
        self.laws = LawBoxes()
        self.laws.toggled.connect(self.expectation.refresh_soon)
        self.preset_tabs.addTab(scrolling(column(self.laws, self.form, None)), "Laws and settings")
        self.preset_tabs.addTab(self.conditions, "Your own conditions")
        self.preset_tabs.currentChanged.connect(self._share_settings)
        self.shipped = QComboBox()
        self.shipped.addItems(presets.shipped_names())
        self.shipped.textActivated.connect(lambda name: self.load_preset(presets.PRESET_FOLDER / f"{name}.yaml"))
        mode = QFileDialog.FileMode
        self._preset_name = label(role="faint", wraps=True)
        open_file = button(
            "Open…", lambda: choose_path(self, "Open a preset", Path(), mode.ExistingFile, self.load_preset)
        )
        save = button(
            "Save as…",
            lambda: choose_path(self, "Save the preset", Path("preset.yaml"), mode.AnyFile, self.save_preset),
        )
        self._preset_tools = holder(row(self.shipped, open_file, save, (self._preset_name, 1)))
        return Section("2. Laws to compare, and their preset").fill(column(self._preset_tools, (self.preset_tabs, 1)))

    def _build_campaign(self) -> Section:
        self.folder = QLineEdit()
        browse = button(
            "…",
            lambda: choose_path(
                self, "A campaign's folder", Path(), QFileDialog.FileMode.Directory, self.choose_folder
            ),
        )
        browse.setFixedWidth(32)
        self.folder.editingFinished.connect(self._on_folder_typed)
        self.trials, self.seed, self.order = QSpinBox(), QSpinBox(), QComboBox()
        self.trials.setRange(1, MAX_TRIALS_PER_LAW)
        self.seed.setRange(0, _SEEDS - 1)
        self.order.addItems(ORDERS)
        form = QFormLayout()
        form.addRow("Throws a law", self.trials)
        form.setVerticalSpacing(3)
        ordering = holder(row(self.order, label("Seed"), (self.seed, 1)))
        self.asking = QuestionForm(form)
        self.laws.toggled.connect(lambda: self.asking.offer_laws(self.laws.ticked))
        self.asking.blind.clicked.connect(self._on_blind_clicked)
        self.asking.edited.connect(self.expectation.advise)
        self.trials.valueChanged.connect(self.expectation.advise)
        self.start_button = button("Upload and fly  (F4)", self.start, "main")
        self.question, self.consent_button = label(role="bad", wraps=True), button("", self._consent)
        self.consent_button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.new_button = button("New", self._name_a_new_folder)
        self.new_button.setFixedWidth(44)
        self.folder_note = label(role="faint", wraps=True)
        layout = column(
            row(self.folder, browse, self.new_button), self.folder_note, form, Fold("Order of the throws", ordering),
            ordering, self.start_button, self.question, self.consent_button,
        )  # fmt: skip
        layout.setSpacing(3)
        return Section("3. Campaign").fill(layout)

    def _name_a_new_folder(self) -> None:
        """The form keeps its choices, but a blind order is not used twice."""
        old = self._typed_folder().resolve()
        self.choose_folder(new_campaign_folder("campaign"))
        if self.asking.blind.isChecked():
            self.seed.setValue(unforeseen_seed())
        copies = [
            law.name
            for law in self._shown_preset.own_laws(self._shown_preset.names)
            if law.path and old in law.path.resolve().parents
        ]
        if copies:
            self._tell(
                f"{copies[0]} is the copy that the old campaign flew. To fly a newer one, open your preset again."
            )

    def _note_folder(self, view: View) -> str:
        folder, order = self._typed_folder(), self._shown_order
        if not is_campaign(folder):
            return "A new campaign, in this folder."
        flown = (
            len(view.campaign.trials) if view.campaign and self._experiment.is_flying(folder) else order.trials_so_far
        )
        return (
            f"Resumes after trial {flown}. New starts another." if folder == order.folder else "Resumes that campaign."
        )

    def typed_preset(self) -> presets.Preset:
        """Raises InputError for the first value that is wrong."""
        return replace(self.form.preset(), conditions=self.conditions.conditions())

    def _on_blind_clicked(self, is_blind: bool) -> None:
        if is_blind and self.seed.value() == 0:
            self.seed.setValue(unforeseen_seed())

    def _share_settings(self) -> None:
        with contextlib.suppress(InputError):
            self.conditions.show_shared(self.form.preset().settings)

    def _on_conditions_edited(self) -> None:
        """A condition that is new, or newly named, is ticked."""
        declared = self.conditions.names
        names = dict.fromkeys([*declared, *(law for law in LAWS if law not in map(str.lower, declared))])
        self.laws.offer(list(names), [*self.laws.ticked, *(name for name in declared if name not in self.laws.boxes)])
        self.laws.describe(self.conditions.lines)
        self.asking.offer_laws(self.laws.ticked)
        self._on_edit()

    def _show_preset(self, preset: presets.Preset) -> None:
        self.form.show_preset(preset)
        self.conditions.show_shared(preset.settings)
        self.conditions.show_conditions(preset.conditions)
        before = self.laws.ticked
        self.laws.offer(preset.names, preset.declared or before)
        self.laws.describe(self.conditions.lines)
        if self.laws.ticked != before:
            self.asking.offer_laws(self.laws.ticked)
        self.shipped.setPlaceholderText("stored" if preset.name == "preset" else preset.name)
        self.shipped.setCurrentIndex(self.shipped.findText(preset.name))
        self._preset_name.setText(f"For the {preset.vehicle} vehicle")
        self._shown_preset = preset
        self.expectation.refresh_soon()

    def _show_order(self, order: RunRequest) -> None:
        self._shown_order = order
        self.folder.setText(str(order.folder))
        self.trials.setValue(order.plan.trials_per_law)
        self.order.setCurrentText(order.plan.order)
        self.seed.setValue(order.plan.seed % _SEEDS)
        if order.preset:
            self._preset_chosen = True
            self._show_preset(order.preset)
        self.laws.offer(list(self.laws.boxes), order.plan.laws)
        self.asking.show_plan(order.plan)

    def _on_edit(self) -> None:
        self._preset_chosen = True
        self._preset_name.setText("Edited, and not yet uploaded")
        self.expectation.refresh_soon()

    def load_preset(self, path: Path) -> None:
        self._preset_chosen |= attempt(lambda: self._show_preset(presets.load_preset(path)), self._tell)

    def save_preset(self, path: Path) -> None:
        if attempt(lambda: presets.save_preset(self.typed_preset(), path), self._tell):
            self.load_preset(path)

    def _on_folder_typed(self) -> None:
        if self.folder.isModified():
            self.choose_folder(self._typed_folder())

    def choose_folder(self, folder: Path) -> bool:
        """An existing campaign brings its own plan and preset."""
        self.folder.setText(str(folder))
        return not is_campaign(folder) or attempt(lambda: self._show_order(make_request(folder)), self._tell)

    def _typed_folder(self) -> Path:
        return Path(self.folder.text().strip()).expanduser()

    def _typed_plan(self) -> Plan:
        stored, seed = self._shown_order.plan.seed, self.seed.value()
        seed = stored if seed == stored % _SEEDS else seed
        return self.asking.added_to(Plan(self.laws.ticked, self.trials.value(), self.order.currentText(), seed))

    def _typed_order(self) -> RunRequest:
        """Raises InputError for the first value that is wrong."""
        if not self.laws.ticked or not self.folder.text().strip():
            raise InputError("Tick at least one law, and name a folder.")
        shown, plan = self._shown_order, self._typed_plan()
        return replace(shown, folder=self._typed_folder(), plan=plan, preset=self.typed_preset(), consent=Consent.NONE)

    def start(self, order: RunRequest | None = None) -> None:
        """A campaign that the form is not showing yet is resumed as it is, whatever the form holds."""
        if order:
            self._show_order(order)
        showed_rehearsal = self.form.is_rehearsal
        if self._typed_folder() != self._shown_order.folder and not self.choose_folder(self._typed_folder()):
            return
        if showed_rehearsal and not self.form.is_rehearsal:
            self._tell("That campaign is no rehearsal: ITS MOTORS RUN. The form now shows it. Upload again to fly it.")
        else:
            attempt(self._begin_as_typed, self._tell)

    def _begin_as_typed(self) -> None:
        if edited := self.conditions.reread_files():
            raise InputError(f"{edited[0]} has been edited, and was read again. See Set up, and upload again.")
        self._begin(self._typed_order())

    def _begin(self, order: RunRequest) -> None:
        assert order.preset
        self._asked = None
        try:
            self._experiment.start(order, order.preset)
        except ConsentError as refusal:
            self._ask(order, refusal)
        else:
            self._preset_chosen, self._shown_order = True, order
            self._on_started(order.plan.laws)

    def _ask(self, order: RunRequest, refusal: ConsentError) -> None:
        self._asked, goes_live = (order, refusal.needed), refusal.needed == Consent.LIVE_MOTORS
        self.question.setText("This campaign is a rehearsal." if goes_live else "This campaign exists already.")
        self.consent_button.setText("Go live: run the motors" if goes_live else "Change the campaign")
        self._tell(
            f"Nothing was changed. “{self.consent_button.text()}”, under Set up, "
            f"would change {listed(refusal.changes)}."
        )

    def _consent(self) -> None:
        """To what was asked, and only if the form still says so."""
        if self._asked and self._still_asked():
            order, needed = self._asked
            attempt(lambda: self._begin(replace(order, consent=needed)), self._tell)

    def _still_asked(self) -> bool:
        with contextlib.suppress(InputError):
            return self._asked is not None and self._asked[0] == self._typed_order()
        return False

    def refresh(self, view: View) -> None:
        if (
            view.identity
            and not self._preset_chosen
            and self._shown_preset != (usual := presets.default_preset(view.identity.simulation))
        ):
            self._show_preset(usual)
        for part in (self.laws, self.form, self._preset_tools, self.conditions, self._campaign_box, self.remote):
            disable_with_reason(part, why_busy(view))
        if not self.isVisible():
            return
        for widget in (self.question, self.consent_button):
            widget.setVisible(self._still_asked())
        self.drone.refresh(view)
        self.folder_note.setText(self._note_folder(view))
        self.form.show_held({} if view.is_blind else view.held)
        if (text := "".join(self._experiment.station.console.copy())) != self._console_text:
            self._console_text = text
            self.console.setPlainText(text)
            self.console.moveCursor(self.console.textCursor().MoveOperation.End)
