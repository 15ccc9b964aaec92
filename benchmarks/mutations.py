"""Removes each safety rule on its own, in a copy of the project, and sees that a test fails.

Give words to try only the rules whose names hold one. All of them take about a quarter of an hour.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]


class Mutation(NamedTuple):
    rule: str
    file: str
    kept: str
    broken: str
    tests: str


def in_core(part, tests, rules):
    return [
        Mutation(rule, f"groundstation/onboard/core/{part}.c", kept, broken, f"tests/onboard/test_{tests}.py")
        for rule, (kept, broken) in rules.items()
    ]


def without(condition):
    return condition, "false"


def always(condition):
    return condition, "true"


MUTATIONS = [
    *in_core("tumble_detector", "start_conditions", {
        "start: launch speed": always("d->release_climb_m_s >= settings->launchSpeed"),
        "start: arm's reach": always("d->rise_m >= settings->armReach"),
        "start: free rise": always("d->rise_m - d->release_rise_m >= CLEARANCE_M"),
        "start: clear time": always("d->falling_s >= settings->clearTime"),
        "start: unbroken fall": always("d->unbroken_s >= RECHECK_S"),
        "start: slowed by gravity": ("slowed_by_gravity &&", ""),
        "start: no leak in the air": (" && !d->released ?", " ?"),
        "start: still rising": without("d->climb_m_s <= RISING_M_S"),
        "start: not caught again": ("if (d->falling_s == 0.0f ||", "if ("),
        "start: longest rise": without("d->falling_s > LONGEST_RISE_S"),
        "start: no blow": without("acc_g > STRIKE_G"),
        "start: a drop disarms": without("d->falling_s > DROP_AFTER_S"),
        "start: free fall": ("acc_g < FREE_FALL_G +", "acc_g < 0.6f +"),
    }),
    *in_core("tumble", "flight", {
        "start: still when armed": without("!tumble_estimator_is_still(&core->estimator)"),
        "start: heartbeat": without("core->since_beat_s > HEARTBEAT_S"),
        "start: limited wait": without("core->phase_s > core->config.settings.throwWait"),
        "start: a new number": always("arm != core->recorder.header.flight"),
        "start: rehearsal": ("} else if (!core->config.settings.rehearsal) {", "} else {"),
        "cut: stop": ("abort_flight(core, REASON_STOPPED);", ""),
        "cut: supervisor": ("} else if (!input->can_fly) {", "} else if (false) {"),
        "cut: bad reading": without("!isfinite(v_dot(w, w) + v_dot(input->acc_g, input->acc_g) + input->baro_m)"),
        "cut: stalled": ("if (stalled || ", "if ("),
    }),
    *in_core("tumble", "guards", {
        "start: weak motors": without("s->mass < TUMBLE_WEAKEST_MOTORS * lifted_kg"),
        "start: strong motors": without("s->mass > TUMBLE_STRONGEST_MOTORS * lifted_kg"),
        "takeover: time": without("core->phase_s > s->recoverTime"),
        "cut: no ground": without("core->phase_s > tumble_landing_limit_s(&core->config.settings)"),
        "cut: capsized": without("tumble_guard_capsized(&flight->guard, e->motion.q, dt_s)"),
        "landed: high ground": ("from_below || ", ""),
    }),
    *in_core("tumble_limits", "guards", {
        "takeover: ceiling": ("return REASON_CEILING;", "{}"),
        "takeover: floor": ("return REASON_FLOOR;", "{}"),
        "takeover: floor, when swinging": (" + FLOOR_PER_SWINGING_M_S * l->swinging_s", ""),
        "takeover: oscillation": ("return REASON_OSCILLATED;", "{}"),
        "takeover: tipped": ("? REASON_TIPPED_OVER", "? REASON_NONE"),
        "climb guard": without("estimated_m > GUARDED_ABOVE_M"),
        "climb guard: landing": (" || should_sink", ""),
        "hard ceiling": ("> HARD_CEILING_M", "> 1e9f"),
        "hard ceiling: barometer": ("greatest(estimated_m, barometric_m)", "estimated_m"),
    }),
    *in_core("tumble_guard", "guards", {
        "cut: impact": ("return REASON_IMPACT;", "{}"),
        "cut: pushed sideways": ("{acc_g.x, acc_g.y, along_g}", "{0.0f, 0.0f, along_g}"),
        "cut: pushed along": ("{acc_g.x, acc_g.y, along_g}", "{acc_g.x, acc_g.y, 0.0f}"),
        "cut: held": ("? REASON_CAUGHT :", "? REASON_NONE :"),
        "cut: propped": without("h_norm(uphill) > PROPPED_SINE"),
        "no cut: wind is no hand": ("MOST_AIR_LEVER_M));", "LEAST_AIR_LEVER_M));"),
        "landed: bump": without("height_m < TOUCHDOWN_BELOW_M"),
        "no cut: bump aloft": always("height_m < TOUCHDOWN_BELOW_M"),
        "landed: resting": without("asked_g < RESTING_THRUST_G"),
    }),
    *in_core("tumble_flight", "guards", {"ramp": ("least(ramp_n, most_n)", "most_n")}),
    *in_core("tumble_landing", "guards", {
        "landing: clear of the thrower": ("position_m, radius_m /", "position_m, 0.0f /"),
        "landing: not from overhead": without("l->flown_s < LONGEST_WAIT_S"),
        "landing: slow when low": ("speed_limit_m_s(height_m))", "HURRY_M_S)"),
    }),
]  # fmt: skip


def build(copy):
    command = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace", "--force"]
    subprocess.run(command, cwd=copy, check=True, capture_output=True, timeout=300)
    if not list(copy.glob("groundstation/_native*")):
        sys.exit("The copy does not compile.")


def tests_pass(copy, tests):
    command = [sys.executable, "-m", "pytest", "-x", "-q", *tests.split()]
    return subprocess.run(command, cwd=copy, capture_output=True, timeout=900).returncode == 0


def survives(copy, mutation):
    path = copy / mutation.file
    source = path.read_text(encoding="utf-8")
    if source.count(mutation.kept) != 1:
        sys.exit(f"{mutation.rule}: {mutation.kept!r} is not in {mutation.file} exactly once.")
    path.write_text(source.replace(mutation.kept, mutation.broken), encoding="utf-8")
    for library in copy.glob("groundstation/_native*"):
        library.unlink()
    build(copy)
    passed = tests_pass(copy, mutation.tests)
    path.write_text(source, encoding="utf-8")
    return passed


if __name__ == "__main__":
    chosen = [each for each in MUTATIONS if any(word in each.rule for word in sys.argv[1:] or [""])]
    with tempfile.TemporaryDirectory() as scratch:
        project = Path(shutil.copytree(ROOT, Path(scratch) / "copy", ignore=shutil.ignore_patterns(".*", "build")))
        build(project)
        if not tests_pass(project, " ".join({each.tests for each in chosen})):
            sys.exit("The tests fail with no rule removed.")
        survivors = 0
        for each in chosen:
            survivors += (survived := survives(project, each))
            print(f"{'SURVIVED' if survived else 'caught  '} {each.rule}", flush=True)
    print(f"{survivors} of {len(chosen)} survived")
    sys.exit(bool(survivors))
