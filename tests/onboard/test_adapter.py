import re
import subprocess
from pathlib import Path

import pytest

from groundstation.errors import InputError
from groundstation.onboard.export import export_sources
from groundstation.onboard.tables import CORE_FOLDER
from groundstation.onboard.wire import Phase, Reason

HERE, SIM = Path(__file__).parent, CORE_FOLDER.parents[1] / "sim" / "c"
HEADERS = "FreeRTOS task app commander controller led log mem param platform_defaults pm stm32fxxx supervisor usec_time"
OPTIONS = {
    "CONTROLLER_OOT": 1,
    "APP_ENABLE": 1,
    "APP_PRIORITY": 1,
    "MOTORS_REQUIRE_ARMING": 1,
    "MOTORS_DEFAULT_IDLE_THRUST": 0,
    "PLATFORM_CF2": 1,
    "ENABLE_THRUST_BAT_COMPENSATED": 1,
}


def write_firmware_headers(folder, options):
    for name in HEADERS.split():
        (folder / f"{name}.h").write_text('#include "fake_firmware.h"\n')
    (folder / "autoconf.h").write_text(
        "".join(f"#define CONFIG_{k} {v}\n" for k, v in options.items() if v is not None)
    )


def compile_adapter(folder, options):
    export_sources(folder)
    write_firmware_headers(folder, options)
    command = ["cc", "-std=c11", "-Wall", "-Werror", "-I", HERE, "-c", "tumble_adapter.c"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@pytest.fixture(scope="module")
def flight(tmp_path_factory):
    folder = tmp_path_factory.mktemp("adapter")
    assert compile_adapter(folder, OPTIONS).stderr == ""
    parts = [SIM / f"{name}.c" for name in ("body", "sensors", "power", "supervisor")]
    sources = [HERE / "adapter_flight.c", folder / "tumble_adapter.o", *CORE_FOLDER.glob("*.c"), *parts]
    subprocess.run(
        ["cc", "-std=c11", "-I", SIM, "-I", CORE_FOLDER, *sources, "-lm", "-o", folder / "flight"], check=True
    )

    def fly(deselect_ms, slow_step_ms=99_000):
        return subprocess.check_output([folder / "flight", str(deselect_ms), str(slow_step_ms)], text=True).strip()

    return fly


def test_a_throw_through_the_adapter_lands_and_hands_the_supervisor_back(flight):
    expected = f"phase {Phase.DONE}, reason 0, crossed 1, upright 1, tumble check 1, supervisor 1, priority 1"
    assert flight(deselect_ms=99_000).startswith(expected)


@pytest.mark.parametrize("deselect_ms", [99_000, 5000])
def test_the_leds_flash_from_arming_to_the_end_and_at_no_other_time(flight, deselect_ms):
    found = re.search(r"live (\d+) ms, (\d+) flashes, 0 astray, green 0, blue 1", flight(deselect_ms))
    assert int(found[2]) == pytest.approx(int(found[1]) / 200, abs=1) and int(found[1]) > 3000


def test_samples_are_10_true_milliseconds_apart_although_the_firmwares_clock_is_slow(flight):
    assert flight(deselect_ms=99_000).endswith("samples in 20 s 1999")


@pytest.mark.parametrize(
    ("slow_step_ms", "expected"),
    [
        pytest.param(99_000, "longest 170 us, missed 0,", id="never"),
        pytest.param(3000, "longest 170 us, missed 0,", id="in the hand"),
        pytest.param(4200, "longest 3400 us, missed 2,", id="in flight"),
        pytest.param(19_000, "longest 170 us, missed 0,", id="after the landing"),
    ],
)
def test_the_record_has_the_longest_step_and_the_missed_steps_of_the_flight(flight, slow_step_ms, expected):
    assert expected in flight(deselect_ms=99_000, slow_step_ms=slow_step_ms)


def test_the_app_task_hands_it_back_if_the_controller_is_deselected(flight):
    report = flight(deselect_ms=5000)
    assert report.startswith(f"phase {Phase.ABORTED}, reason {Reason.STALLED},")
    assert re.search("tumble check 1, supervisor (1|32), priority 1", report)  # disarmed, either way up


@pytest.mark.parametrize(("option", "value"), [(name, None if value else 7000) for name, value in OPTIONS.items()])
def test_it_refuses_to_compile_without_each_option(tmp_path, option, value):
    result = compile_adapter(tmp_path, OPTIONS | {option: value})
    assert result.returncode and f"CONFIG_{option}=" in result.stderr
    assert f"CONFIG_{option}=" in (tmp_path / "README.md").read_text(encoding="utf-8")


def test_export_does_not_overwrite_a_users_change(tmp_path):
    export_sources(tmp_path)
    export_sources(tmp_path)
    (tmp_path / "tumble_laws.c").write_text("mine")
    with pytest.raises(InputError, match=r"tumble_laws\.c exists"):
        export_sources(tmp_path)
