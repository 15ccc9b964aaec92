"""Laws as a lab might write them, well or badly, each made from what `law new` writes."""

import re
from pathlib import Path

from groundstation.onboard.laws import NEW_LAW

_RETURN = "  return law_torque_nm(in, acceleration_rad_s2);"
_LEVEL = "q_error_rad(in->q, in->sigma) < 0.2f"


def write_law(path, before_return="", top=""):
    source = NEW_LAW.read_text(encoding="utf-8").replace(_RETURN, f"  {before_return}\n{_RETURN}")
    path.write_text(source.replace('#include "tumble_law.h"\n', f'#include "tumble_law.h"\n{top}\n'), encoding="utf-8")
    return path


def write_misbehaving(path, how, when=_LEVEL):
    statement = {
        "nan": "return (vec3f){NAN, 0.0f, 0.0f};",
        "absurd": "return (vec3f){0.0f, 1e6f, 0.0f};",
        "crash": "*(volatile float *)16 = 1.0f;",
        "hang": "for (volatile int ever = 1; ever;) {}",
    }[how]
    return write_law(path, f"if ({when}) {statement}")


def add_the_manuals_integrator(path):
    """Applies the diff that docs/own-law.md shows."""
    manual = (Path(__file__).parents[2] / "docs/own-law.md").read_text(encoding="utf-8")
    source = path.read_text(encoding="utf-8")
    for hunk in re.search(r"```diff\n(.*?)```", manual, re.DOTALL)[1].split("\n\n"):
        lines = hunk.strip("\n").split("\n")
        old = "\n".join(line[1:] for line in lines if not line.startswith("+"))
        assert source.count(old) == 1, old
        source = source.replace(old, "\n".join(line[1:] for line in lines))
    path.write_text(source, encoding="utf-8")
    return path


def write_preset(path, conditions, vehicle="field"):
    path.write_text(f"vehicle: {vehicle}\nconditions:\n" + "".join(f"  {line}\n" for line in conditions), "utf-8")
    return path
