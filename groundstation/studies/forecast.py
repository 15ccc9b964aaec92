"""Predicts by simulation what a preset will do on a real drone, before anyone throws with it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from groundstation.campaign.presets import Preset
from groundstation.errors import GroundstationError, NoCompilerError
from groundstation.onboard.laws import Law
from groundstation.sim.law_build import allow
from groundstation.sim.vehicle import IDEALISED, Vehicle
from groundstation.sim.vehicle_file import shipped_vehicle
from groundstation.studies.assumed_vehicle import plausible_vehicle
from groundstation.studies.stability import THIN_MARGIN_DEG, assess_stability
from groundstation.studies.throws import Summary, ThrowResult, fly_throws, is_unsafe, summarize

_THROWS = 40


class Batch(NamedTuple):
    """The simulated throws of one condition, and its onboard parameters."""

    settings: Mapping[str, float]
    throws: Sequence[ThrowResult]
    calm_throws: Sequence[ThrowResult] = ()  # the same ones with no wind, for the power analysis


@dataclass(frozen=True)
class Forecast:
    """What to expect of some conditions, and whether they may be flown."""

    lines: tuple[str, ...]  # the prediction, in plain words
    warning: str = ""  # empty unless the settings are unsafe on a real drone
    harmless_on: str | None = None  # an idealised virtual drone that copes with them all the same
    cautions: tuple[str, ...] = ()  # about formulas
    refusal: str = ""  # why a law cannot be flown at all
    flown: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # each condition's summary
    theory: tuple[str, ...] = ()  # for control engineers
    batches: Mapping[str, Batch] = field(default_factory=dict)

    def must_ask(self, simulation: str) -> bool:
        """Return whether the operator must accept the warning before this drone is armed.

        `simulation` is what a virtual drone says that it is, and is empty for a real one.
        """
        return bool(self.warning) and simulation != self.harmless_on


class ShapeNotes(NamedTuple):
    """A sentence on each formula: among the notes if all is well with it, and otherwise among the cautions."""

    notes: list[str]
    cautions: list[str]


def shape_notes(preset: Preset, names: Sequence[str]) -> ShapeNotes:
    """Return what there is to say about those of the named conditions that are formulas."""
    notes = []
    cautions = []
    for name in names:
        shape = preset.condition(name).shape
        if shape is None:
            continue
        sentence = f"{name}: {shape.verdict} {shape.coarseness}".strip()
        if shape.instability or shape.coarseness:
            cautions.append(sentence)
        else:
            notes.append(sentence)
    return ShapeNotes(notes, cautions)


@lru_cache(maxsize=32)
def _simulate_condition(law: Law, setting_items: tuple[tuple[str, float], ...], idealised: str | None) -> Batch:
    """Return one condition's throws. The settings come as a tuple so that the result can be cached."""
    settings = dict(setting_items)

    def fly(vehicle: Vehicle) -> tuple[ThrowResult, ...]:
        return tuple(fly_throws(vehicle, law, settings, _THROWS, seed=0))

    if idealised:
        return Batch(settings, fly(shipped_vehicle(idealised)))
    vehicle = plausible_vehicle(settings)
    return Batch(settings, fly(vehicle), fly(vehicle.in_wind(0)))


def _simulate(preset: Preset, names: Sequence[str], idealised: str | None = None) -> dict[str, Batch]:
    """Return each condition's throws on realistic drones, or on the idealised vehicle of this name."""
    batches = {}
    for name in names:
        setting_items = tuple(preset.settings_for(name).items())
        batches[name] = _simulate_condition(preset.condition(name).law, setting_items, idealised)
    return batches


def _is_harmless_on(simulation: str, preset: Preset, names: Sequence[str]) -> bool:
    """Return whether this is an idealised virtual drone that copes with the conditions.

    Such a drone is there to fly the paper's gains, so it is judged by itself.
    """
    if simulation not in IDEALISED:
        return False
    batches = _simulate(preset, names, simulation)
    return not any(is_unsafe(summarize(batch.throws)) for batch in batches.values())


def _prediction_line(name: str, summary: Summary) -> str:
    line = f"Simulated {name}: recovers in {summary['recovered']} of {_THROWS} throws"
    if summary["recovered"]:
        line += f", in about {summary['mean_s']:.2f} s"
    return f"{line}."


def _remarks(preset: Preset, names: Sequence[str], min_margin_deg: float) -> list[str]:
    """Return the lines that need no simulation."""
    lines = []
    if min_margin_deg <= 0:
        lines.append("These gains are unstable on some drones: it may shake itself over.")
    elif min_margin_deg < THIN_MARGIN_DEG:
        lines.append("With these gains some drones wobble before they settle.")
    if any(preset.condition(name).law.name == "tau_sat" for name in names):
        lines.append("tau_sat is ours, not the paper's, and is tested in simulation only.")
    return lines


def _unsafe_warning(why: str) -> str:
    return f"These settings are UNSAFE on a real drone: {why}. The field preset is tuned for one."


def _warning_from_simulation(summaries: Mapping[str, Summary]) -> str:
    """Return the warning about the conditions that are unsafe, or nothing if none is."""
    dangers = []
    for name, summary in summaries.items():
        if is_unsafe(summary):
            failures = _THROWS - summary["recovered"]
            dangers.append(f"{name} fails {failures} of {_THROWS} throws and lands {summary['hard_landings']} hard")
    if not dangers:
        return ""
    return _unsafe_warning(f"in simulation, {'; '.join(dangers)}")


def _warning_without_simulation(preset: Preset, names: Sequence[str], min_margin_deg: float) -> str:
    """Return the warning, if any, for a computer that cannot simulate."""
    if own_laws := preset.own_laws(names):
        return f"{own_laws[0].name} has not been tried in simulation, and may be UNSAFE on a real drone."
    if min_margin_deg <= 0:
        return _unsafe_warning("they leave no phase margin")
    return ""


def forecast(preset: Preset, names: Sequence[str], simulation: str = "") -> Forecast:
    """Simulate the named conditions, which takes about 0.5 s each, and return what to expect of them.

    `simulation` is what a virtual drone says that it is, and is empty for a real one.
    This runs a lab's own laws, and raises for one that does not compile, crashes or hangs.
    """
    for law in preset.own_laws(names):
        allow(law)
    if preset.settings["rehearsal"]:
        return Forecast(("This is a rehearsal: the motors stay at zero.",))

    stability = assess_stability(preset, names)
    formulas = shape_notes(preset, names)
    theory = (*stability.lines, *formulas.notes)
    remarks = _remarks(preset, names, stability.min_margin_deg)
    try:
        batches = _simulate(preset, names)
    except NoCompilerError as error:
        return Forecast(
            lines=(*remarks, f"No simulated prediction. {error}"),
            warning=_warning_without_simulation(preset, names, stability.min_margin_deg),
            cautions=tuple(formulas.cautions),
            theory=theory,
        )

    summaries = {name: summarize(batch.throws) for name, batch in batches.items()}
    predictions = [_prediction_line(name, summary) for name, summary in summaries.items()]
    warning = _warning_from_simulation(summaries)
    harmless_on = None
    if warning and _is_harmless_on(simulation, preset, names):
        harmless_on = simulation
    return Forecast(
        lines=(*predictions, *remarks),
        warning=warning,
        harmless_on=harmless_on,
        cautions=tuple(formulas.cautions),
        flown=summaries,
        theory=theory,
        batches=batches,
    )


def forecast_or_refusal(preset: Preset, names: Sequence[str], simulation: str = "") -> Forecast:
    """Return the forecast, or one that holds only a refusal if it could not be made."""
    try:
        return forecast(preset, names, simulation)
    except GroundstationError as error:
        return Forecast((), refusal=str(error))
