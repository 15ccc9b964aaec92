"""Instructions and stack of the flight core's worst step, on an emulated Cortex-M4F."""

import tempfile
from pathlib import Path

from groundstation.onboard.tables import LAWS
from groundstation.onboard.wire import Phase
from testbed.cortex_m4 import cross_compile, measure

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        built = cross_compile(Path(scratch))
        for name in LAWS:
            flights = [measure(built, name, seed, Phase.DONE if seed == 0 else Phase.HOVERING) for seed in range(8)]
            print(
                f"{name}: worst step {max(f.worst_instructions for f in flights)} instructions, "
                f"stack {max(f.stack_bytes for f in flights)} bytes"
            )
