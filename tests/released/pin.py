"""Pins a release: its interface, files that it wrote, and the figures that it gave for them. All flight is simulated.

Run `python tests/released/pin.py FOLDER` once, with that release on PYTHONPATH. Never run it again on the same folder.
"""

import importlib
import inspect
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import click

from groundstation import __version__, api
from groundstation.cli import groundstation
from groundstation.onboard import tables

IS_FIRST = __version__.startswith("0.1.")
TABLES = ("trials.csv", "summary.csv", "comparison.csv")
PRESET = "vehicle: stock\nkTheta: 700\nhoverTime: 1\n"
CONDITIONS = """vehicle: field
hoverTime: 1
conditions:
  soft: {law: tau_2, kTheta: 200, kOmega: 25}
  curve: {shape: "1.2 * tanh(theta / 2)"}
  mine: {law: mine.c}
"""
VEHICLE = "base: field\nmass_kg: 0.031\nrotor_lag_s: {from: 0.064, to: 0.088}\n"


def _commands(command, words):
    """A line for each command, flag and choice."""
    yield " ".join(words)
    for parameter in command.params:
        for flag in parameter.opts if isinstance(parameter, click.Option) else ():
            yield " ".join([*words, flag])
            yield from (" ".join([*words, flag, str(choice)]) for choice in getattr(parameter.type, "choices", ()))
    for name, part in getattr(command, "commands", {}).items():
        yield from _commands(part, [*words, name])


def _api():
    for name in api.__all__:
        yield name
        thing = getattr(api, name)
        if not (inspect.isclass(thing) and issubclass(thing, Exception)):
            for place, each in enumerate(inspect.signature(thing).parameters.values()):
                yield f"{name}({each.name})" + f" at {place}" * (each.kind != each.KEYWORD_ONLY)


def _onboard():
    for kind, variables in (("param", {**tables.SETTINGS, **tables.PORT}), ("log", tables.LOG)):
        for variable in variables.values():
            yield f"{kind} {variable.full_name} {variable.c_type}"
            yield from (
                f"{variable.full_name} {at} is {name}" for at, name in enumerate(getattr(variable, "choices", ()))
            )


def interface():
    return {
        "commands": list(_commands(groundstation, ["groundstation"])),
        "api": list(_api()),
        "onboard": list(_onboard()),
    }


def _run(folder, *arguments):
    subprocess.run([sys.executable, "-m", "groundstation", *map(str, arguments)], cwd=folder, check=True, timeout=300)


def _write_campaigns(folder):
    (folder / "preset.yaml").write_text(PRESET if IS_FIRST else CONDITIONS)
    flying = ["run", "--uri", "virtual", "--speed", 20, "--preset", "preset.yaml", "--out", "flown"]
    if IS_FIRST:
        _run(folder, *flying, "--laws", "tau_b,tau_sat", "--trials", 2)
    else:
        (folder / "vehicle.yaml").write_text(VEHICLE)
        _run(folder, "law", "new", "mine")
        _run(folder, *flying, "--trials", 1, "--vehicle", "vehicle.yaml", "--wind", 1, "--blind", "--difference", 0.2)
        _run(folder, *flying, "--difference", 0.3)
        _run(folder, "reclassify", "flown", 2, "failed", "--reason", "to pin this")
    (folder / "flown/trials/0001/review.yaml").write_text("note: a note\nexcluded: to pin this\n")
    rows = "".join(f"{10 * row},{max(90 - 3.1 * row, 1):.1f},0,1\n" for row in range(40))
    (folder / "log.csv").write_text("Timestamp,stabilizer.roll,stabilizer.pitch,simulated\n" + rows)
    _run(folder, "import", "log.csv", "--law", "theirs", "--out", "imported")


def pin(folder):
    folder.mkdir()
    _write_campaigns(folder)
    for campaign in ("flown", "imported"):
        with tempfile.TemporaryDirectory() as out:
            _run(folder, "export", campaign, "--out", out)
            (figures := folder / f"{campaign}-figures").mkdir()
            for table in TABLES:
                shutil.copy(Path(out, table), figures)
    for lock in folder.rglob(".lock"):
        lock.unlink()
    presets = importlib.import_module(f"groundstation.{'trials' if IS_FIRST else 'campaign'}.presets")
    stored = {name: presets.load_preset(name).settings for name in presets.shipped_names()}
    stored["preset.yaml"] = presets.load_preset(folder / "preset.yaml").settings
    (folder / "interface.json").write_text(json.dumps(interface(), indent=1) + "\n")
    (folder / "presets.json").write_text(json.dumps(stored, indent=1) + "\n")


if __name__ == "__main__":
    pin(Path(sys.argv[1]).resolve())
