"""What C and Python must agree on: the phases, the numbers on the wire and the columns of samples.csv."""

import math
import re
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundstation.campaign import sample_file
from groundstation.campaign.sample_file import Extras, SampleJournal, read_journal, write_samples
from groundstation.control.constants import GRAVITY_M_S2
from groundstation.control.crossing import THRESHOLD_DEG
from groundstation.onboard import wire
from groundstation.onboard.binding import native
from groundstation.onboard.tables import CORE_FOLDER, ENUMERATED, HEADER, LOG, PHASES, PORT, SETTINGS, SLOTS
from groundstation.onboard.wire import Flag, Phase, Sample, Sensed

RELEASED_PHASES = ["IDLE", "ARMING", "ARMED", "THROWN", "RECOVERING", "HOVERING", "DESCENDING", "DONE", "ABORTED"]
# Each predicate holds for the released phases from the first to the last that is given here.
PREDICATES = {
    "is_active": (Phase.ARMING, Phase.DESCENDING),
    "is_armed": (Phase.ARMED, Phase.DESCENDING),
    "is_flying": (Phase.RECOVERING, Phase.DESCENDING),
    "is_measured": (Phase.RECOVERING, Phase.HOVERING),
    "is_before_release": (Phase.IDLE, Phase.ARMED),
    "is_release_to_hover": (Phase.THROWN, Phase.HOVERING),
    "is_past_window": (Phase.DESCENDING, Phase.ABORTED),
    "has_ended": (Phase.DONE, Phase.ABORTED),
}
LONGEST_FIRMWARE_NAME = 24  # with the group's
LOG_PACKET_BYTES = 26


def core_text(name):
    return (CORE_FOLDER / name).read_text(encoding="utf-8")


def test_released_phases_keep_their_numbers_and_their_order():
    for number, name in enumerate(RELEASED_PHASES):
        assert Phase[name] == number
        for other in RELEASED_PHASES:
            assert Phase[name].has_reached(Phase[other]) == (number >= Phase[other])


@pytest.mark.parametrize("predicate", PREDICATES)
def test_each_predicate_holds_for_the_right_released_phases(predicate):
    first, last = PREDICATES[predicate]
    holds_for = [name for name in RELEASED_PHASES if getattr(Phase[name], predicate)]
    assert holds_for == RELEASED_PHASES[first : last + 1]


def test_c_and_python_give_the_same_answers_about_every_phase(tmp_path):
    answers = {}
    for phase in Phase:
        for predicate in PREDICATES:
            answers[f"tumble_phase_{predicate}(PHASE_{phase.name})"] = getattr(phase, predicate)
        for target in Phase:
            answers[f"tumble_phase_has_reached(PHASE_{phase.name}, PHASE_{target.name})"] = phase.has_reached(target)
    prints = "".join(f'if ({question}) puts("{question}");\n' for question in answers)
    (tmp_path / "ask.c").write_text(f'#include <stdio.h>\n#include "tumble_phase.h"\nint main(void) {{\n{prints}}}\n')
    subprocess.run(["cc", "-std=c11", "-I", CORE_FOLDER, "ask.c", "-o", "ask"], cwd=tmp_path, check=True)
    true_in_c = subprocess.check_output([tmp_path / "ask"], text=True).splitlines()
    assert true_in_c == [question for question, answer in answers.items() if answer]


@pytest.mark.parametrize("phase", Phase, ids=lambda phase: phase.name)
def test_a_phase_has_no_traits_that_contradict_each_other(phase):
    assert phase.is_armed or not phase.is_flying
    assert phase.is_active or not phase.is_armed
    assert phase.is_flying or not phase.is_measured
    assert not (phase.is_active and phase.has_ended)
    assert not (phase.is_measured and phase.is_past_window)


def test_python_has_a_name_for_every_number_on_the_wire():
    assert {phase.name: phase for phase in Phase} == {name: entry.number for name, entry in PHASES.items()}
    named = {f"REASON_{reason.name}": reason for reason in wire.Reason}
    named |= {f"NEED_{need.name}": need for need in wire.Need}
    assert named == ENUMERATED
    assert wire.RecordHeader._fields == tuple(HEADER)


@pytest.mark.parametrize(("prefix", "setting"), [("LAW", "law"), ("SELECT", "selector")])
def test_c_and_python_number_the_choices_alike(prefix, setting):
    enumerators = re.findall(rf"\b{prefix}_(\w+)(?=,|\s+}})", core_text("tumble_types.h"))
    assert enumerators == [choice.upper() for choice in SETTINGS[setting].choices]


def test_c_and_python_lay_the_record_out_alike():
    ffi = native().ffi
    assert wire.SHORTFALL_LAYOUT.size == ffi.sizeof("tumble_shortfall")
    assert wire.TIMING_LAYOUT.size == ffi.sizeof("tumble_timing")
    assert wire.TIMING_AT + wire.TIMING_LAYOUT.size == native().lib.TUMBLE_RECORD_BYTES


def test_c_and_python_have_the_same_gravity_and_threshold():
    """`control` lies below `onboard`, and so cannot read the numbers from the C."""
    gravity_m_s2 = re.search(r"#define TUMBLE_GRAVITY_DOUBLE_M_S2 ([\d.]+)", core_text("tumble_math.h"))[1]
    threshold_rad = re.search(r"#define TUMBLE_STABLE_RAD ([\d.]+)", core_text("tumble_types.h"))[1]
    assert float(gravity_m_s2) == GRAVITY_M_S2
    assert math.degrees(float(threshold_rad)) == pytest.approx(THRESHOLD_DEG, abs=1e-6)


def test_the_tables_fit_the_firmwares_limits():
    assert max(len("tumble" + name) for name in (*SETTINGS, *PORT, *LOG)) <= LONGEST_FIRMWARE_NAME
    assert all(setting.highest == len(setting.choices) - 1 for setting in SETTINGS.values() if setting.choices)
    assert wire.SAMPLE_LAYOUT.size + native().ffi.sizeof("uint16_t") <= LOG_PACKET_BYTES  # with the flight number


def test_the_firmware_lists_a_parameter_for_every_slot():
    numbers = re.findall(r"TUMBLE_SLOT\((\d+)\)", core_text("tumble_tables.def"))
    assert [f"slot{number}" for number in numbers] == [slot.name for slot in SLOTS]


def test_a_columns_name_ends_in_its_unit():
    suffix_of_unit = {"": "", "s": "_s", "°": "_deg", "rad/s": "_rad_s", "m": "_m", "g": "_g", "V": "_v"}
    for column in (*sample_file.JOURNAL_COLUMNS, *sample_file.FETCHED_COLUMNS):
        assert column.name.endswith(suffix_of_unit[column.unit])
    assert len(set(sample_file.COLUMNS)) == len(sample_file.COLUMNS)


RELEASED_FILE = (
    "t_s,phase,qw,qx,qy,qz,sigma,theta_e_deg,wx_rad_s,wy_rad_s,wz_rad_s,m1_share,m2_share,m3_share,m4_share,height_m,"
    "saturated,gyro_clipped,simulated,sample,climb_guard,taken_over,"
    "ax_g,ay_g,az_g,battery_v,law_sum,baro_jumped,baro_m\n"
    "-0.01,thrown,1.00000,0.00000,0.00000,0.00000,1,0.000,0.000,0.000,0.000,0.000,0.000,0.000,0.000,0.00,"
    "0,1,1,6,0,1,,,,,,0,\n"
    "0.00,recovering,0.50002,-0.50002,0.50002,0.50002,-1,240.000,1.000,-2.000,0.001,1.000,0.200,0.000,0.004,-1.23,"
    "1,0,1,7,1,0,0.010,-0.020,1.500,3.700,0.1235,0,2.50\n"
)


def test_the_file_is_written_exactly_as_released(tmp_path):
    thrown = [6, 32767, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, Phase.THROWN, Flag.GYRO_CLIPPED | Flag.TAKEN_OVER]
    flags = Flag.SIGMA_NEGATIVE | Flag.SATURATED | Flag.CLIMB_GUARD
    recovering = [7, 16384, -16384, 16384, 16384, 900, -1800, 1, -123, 255, 51, 0, 1, Phase.RECOVERING, flags]
    samples = {6: Sample.decode(thrown), 7: Sample.decode(recovering)}
    extras = Extras({"sum": [0.123456]}, {7: Sensed.decode([10, -20, 1500, 3700, 250])})
    write_samples(tmp_path / "samples.csv", samples, 7, True, extras)
    assert (tmp_path / "samples.csv").read_text(encoding="utf-8") == RELEASED_FILE


def test_a_released_file_is_read_back_without_its_damaged_rows(tmp_path):
    path = tmp_path / "samples.csv"
    last_row = RELEASED_FILE.splitlines()[-1]
    lacks_attitude = last_row.replace("recovering,0.50002", "recovering,").replace(",7,", ",8,")
    path.write_text(f"{RELEASED_FILE}{lacks_attitude}\n0.02,hovering\n{last_row.replace(',7,', ',10,')}")
    samples, extras = read_journal(path)
    assert list(samples) == [6, 7]
    assert list(extras.sensed) == [7]
    assert extras.sensed[7].battery_v == 3.7


@given(st.binary(min_size=wire.SAMPLE_LAYOUT.size, max_size=wire.SAMPLE_LAYOUT.size), st.sampled_from(Phase))
def test_the_journal_gives_back_every_column_without_loss(tmp_path_factory, packet, phase):
    values = dict(zip(LOG, wire.SAMPLE_LAYOUT.unpack(packet), strict=True))
    values["phase"] = phase
    sample = Sample.decode(list(values.values()))
    path = tmp_path_factory.getbasetemp() / "journal.csv"
    path.unlink(missing_ok=True)
    journal = SampleJournal(path, simulated=False)
    journal.add(3, sample, zero=None)
    journal.close()

    found = read_journal(path)[0][3]
    assert found.by_column() == sample.by_column()
    assert (found.phase, found.sigma) == (phase, sample.sigma)
