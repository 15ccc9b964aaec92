"""The memory of what each drone has passed."""

from dataclasses import replace
from datetime import datetime, timedelta

import pytest

from groundstation.experiment.checklist import ChecklistStep, checklist_folder, read_checklist, record_result
from groundstation.link.drone import Identity

DRONE = Identity("radio://0/80/2M", "2026.08", "00000001-00000002-00000003", False, None, 0.12, "", ())


def test_a_pass_is_remembered_for_that_drone_alone_with_its_time_and_firmware():
    assert record_result(DRONE, ChecklistStep.DRY_RUN, has_passed=True) == ""
    checklist = read_checklist(replace(DRONE, uri="usb://0"))
    assert checklist.remaining == (ChecklistStep.BENCH, ChecklistStep.HOP, ChecklistStep.CALIBRATION)
    passed = checklist.passes[ChecklistStep.DRY_RUN]
    assert passed.firmware == "2026.08"
    assert abs(datetime.now().astimezone() - passed.at) < timedelta(hours=1)
    assert not read_checklist(replace(DRONE, serial="00000001-00000002-00000004")).passes


def test_a_failure_withdraws_that_pass_only():
    record_result(DRONE, ChecklistStep.BENCH, has_passed=True)
    record_result(DRONE, ChecklistStep.HOP, has_passed=True)
    record_result(DRONE, ChecklistStep.HOP, has_passed=False)
    assert list(read_checklist(DRONE).passes) == [ChecklistStep.BENCH]


def test_a_virtual_drone_with_the_same_serial_number_does_not_vouch_for_a_real_one():
    virtual = replace(DRONE, simulated=True)
    record_result(virtual, ChecklistStep.BENCH, has_passed=True)
    assert ChecklistStep.BENCH in read_checklist(virtual).passes
    assert not read_checklist(DRONE).passes


def test_drones_with_no_serial_number_do_not_vouch_for_each_other():
    nameless = replace(DRONE, serial="")
    assert "no serial number" in record_result(nameless, ChecklistStep.BENCH, has_passed=True)
    assert not read_checklist(nameless).passes


@pytest.mark.parametrize("content", [b"", b"\xff\x00", b"[]", b"{}", b'{"passed_at": 3, "firmware": ""}'])
def test_a_damaged_file_is_no_pass(content):
    record_result(DRONE, ChecklistStep.BENCH, has_passed=True)
    (checklist_folder(DRONE) / "bench.json").write_bytes(content)
    assert not read_checklist(DRONE).passes


def test_a_folder_that_cannot_be_written_gives_a_warning():
    folder = checklist_folder(DRONE)
    folder.parent.mkdir(parents=True)
    folder.touch()
    assert "could not be saved" in record_result(DRONE, ChecklistStep.BENCH, has_passed=True)
