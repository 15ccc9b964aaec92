import json

import pytest

from groundstation.analysis.log_metrics import describe_log
from groundstation.errors import InputError
from groundstation.readers.options import ReadOptions
from groundstation.readers.reader import read_log

KEYS = {
    "tilt": ("peak_tilt_deg", "peak_time_s", "tilt_below_s", "tilt_settled_s"),
    "angle_from_identity": ("peak_theta_e_deg", "theta_e_peak_time_s", "theta_e_below_s", "theta_e_settled_s"),
}


def test_every_real_log_gives_its_reference_figures(real_logs):
    files = json.loads((real_logs / "expected.json").read_text())["files"]
    assert files
    for name, expected in files.items():
        if not expected["attitude"]:
            with pytest.raises(InputError, match="holds no attitude"):
                read_log(real_logs / name, ReadOptions())
        for place, attitude in enumerate(expected["attitude"] or ()):
            options = ReadOptions(attitude=",".join(attitude["columns"]) if place else None)
            found = describe_log(read_log(real_logs / name, options))
            assert found["attitude_source"].startswith(", ".join(attitude["columns"])), name
            for angle, keys in KEYS.items():
                figures = attitude.get(angle) or {}
                times = [
                    figures.get(key) for key in ("peak_time_s", "next_below_15_after_peak_s", "stays_below_15_from_s")
                ]
                assert found[keys[0]] == pytest.approx(figures.get("peak_deg"), abs=0.01), name
                assert [found[key] for key in keys[1:]] == pytest.approx(times, abs=0.001), name


@pytest.mark.parametrize(
    ("name", "recovered"), [("sztaki_backflip_ends_inverted.csv", False), ("sd_legacy_backflip.bin", True)]
)
def test_a_backflip_that_ends_upside_down_is_no_recovery(real_logs, name, recovered):
    found = describe_log(read_log(real_logs / name, ReadOptions()))
    assert found["tilt_below_s"] is not None
    assert found["recovered"] is recovered and (found["stabilization_s"] is not None) is recovered
