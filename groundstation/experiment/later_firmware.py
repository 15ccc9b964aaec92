"""A firmware release after the tested one is flown only after a passed bench check and an explicit choice."""

from pathlib import Path

from groundstation.errors import GroundstationError
from groundstation.experiment.checklist import ChecklistStep, checklist_folder, read_checklist
from groundstation.files.atomic import replace_text
from groundstation.link.drone import TESTED_RELEASE, Identity


def _choice_path(drone: Identity) -> Path:
    return checklist_folder(drone) / "accepted-firmware.txt"


def _has_passed_bench_check(drone: Identity) -> bool:
    passed = read_checklist(drone).passes.get(ChecklistStep.BENCH)
    return passed is not None and passed.firmware == drone.firmware


def _is_accepted(drone: Identity) -> bool:
    try:
        return _choice_path(drone).read_bytes() == drone.firmware.encode()
    except OSError:
        return False


def accept_firmware(drone: Identity) -> None:
    """Remember the operator's choice to fly this drone with its present firmware."""
    if not _has_passed_bench_check(drone):
        raise GroundstationError(f"Firmware {drone.firmware} was not accepted: it has to pass the bench check first.")
    replace_text(_choice_path(drone), drone.firmware)


def firmware_problem(drone: Identity | None) -> str | None:
    """Return why the drone may not be armed with its firmware release, or None if it may."""
    if drone is None or not drone.has_later_firmware:
        return None
    if _has_passed_bench_check(drone) and _is_accepted(drone):
        return None
    return (
        f"Firmware {drone.firmware} is later than {TESTED_RELEASE}, the only release that the module was tested in. "
        "To fly it at your own risk, disconnect, and pass `groundstation bench --uri URI --accept-firmware`."
    )
