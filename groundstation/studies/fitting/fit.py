"""From flights to a vehicle file, a report and a figure."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from groundstation.errors import InputError
from groundstation.files.yaml_files import check_replaceable
from groundstation.onboard.binding import native
from groundstation.sim.vehicle_file import save_vehicle, shipped_vehicle
from groundstation.studies.fitting.findings import THRUST_OVER_WEIGHT, Finding, Posterior
from groundstation.studies.fitting.model import Model
from groundstation.studies.fitting.segments import FlightData, gather
from groundstation.studies.fitting.solver import MOST_STEPS, Problem
from groundstation.studies.fitting.validation import AXES, BAND_HZ, explained_shares, predict, save_predictions

_HEADING = "Written by groundstation fit."
_HELD_BACK = slice(1, None, 3)
_LEAST_EXPLAINED = 0.3
# For what the model gets wrong. These cover the errors on simulated throws, and the scatter among IMRC's flights.
_LEAST_DOUBT_OF_THROWS, _LEAST_DOUBT_OF_LOGS = 0.06, 0.2


@dataclass(frozen=True)
class Fit:
    findings: list[Finding]
    explained: dict[str, float]  # by axis, on flight that was held back
    simulated: bool
    lines: list[str]
    figure: Path


def _check_explained(explained: dict[str, float]) -> None:
    if not (share := (explained["roll"] + explained["pitch"]) / 2) >= _LEAST_EXPLAINED:
        raise InputError(
            f"The best model explains only {max(share, 0):.0%} of the roll and pitch in flight that it was not fitted "
            "to, so nothing was written. Give livelier flight of one drone, with a Crazyflie's axes and motor order."
        )


def _report(
    evidence: FlightData, findings: list[Finding], undetermined: list[str], explained: dict[str, float]
) -> list[str]:
    is_throws = evidence.pieces[0].q is not None
    held_back = len(evidence.pieces[_HELD_BACK])
    shares = ", ".join(f"{max(share, 0):.0%} in {axis}" for axis, share in explained.items())
    return [
        f"{'SIMULATED. ' * evidence.simulated}Fitted to {len(evidence.pieces)} "
        f"{'throws' if is_throws else 'stretches of flight'}. Margins are two standard errors.",
        *map(str, findings),
        f"Fitted without {held_back} of them, it explains their angular acceleration "
        f"from {BAND_HZ[0]} to {BAND_HZ[1]} Hz: {shares}.",
        *[f"The data cannot determine {', '.join(undetermined)}. The file keeps field's values there."]
        * bool(undetermined),
        *["In gentle flight, less lag and more inertia look much alike. Throws tell them apart."] * (not is_throws),
        *evidence.notes,
    ]


def fit(sources: Sequence[Path], out: Path, mass_kg: float | None, on_progress: Callable[[float], object]) -> Fit:
    """`on_progress` gets the share done, and may raise to cancel. Nothing is written before the end."""
    native()
    check_replaceable(out, _HEADING)
    evidence, steps = gather(sources, mass_kg), itertools.count()
    vehicle = shipped_vehicle("field").changed(mass_kg=evidence.mass_kg, full_thrust_n=evidence.full_thrust_n)

    def on_step() -> None:
        on_progress(min(next(steps) / (2 * MOST_STEPS), 1.0))

    fewer = list(evidence.pieces)
    del fewer[_HELD_BACK]
    model = Model(vehicle, Problem(vehicle, fewer, on_step).solve().values)
    predictions = [predict(model, piece) for piece in evidence.pieces[_HELD_BACK]]
    explained = dict(zip(AXES, explained_shares(predictions).tolist(), strict=True))
    _check_explained(explained)

    least_doubt = _LEAST_DOUBT_OF_LOGS if evidence.pieces[0].q is None else _LEAST_DOUBT_OF_THROWS
    belief = Posterior(Problem(vehicle, evidence.pieces, on_step).solve(), least_doubt)
    if explained["yaw"] < _LEAST_EXPLAINED:
        belief.doubt_yaw()
    findings = belief.findings(vehicle)
    if any(each.name == THRUST_OVER_WEIGHT and each.value < 1 for each in findings):
        raise InputError("The best model could not lift itself, so nothing was written. Give flights of one drone.")
    lines = _report(evidence, findings, belief.undetermined, explained)
    on_progress(1.0)
    out.parent.mkdir(parents=True, exist_ok=True)
    save_vehicle(replace(vehicle, ranges=belief.applied_to(vehicle)), out, [_HEADING, *lines])
    figure = out.with_name(f"{out.stem}-fit.png")
    save_predictions(predictions, figure, evidence.simulated)
    return Fit(findings, explained, evidence.simulated, lines, figure)
