"""Instructions and stack of the flight core's worst step, on an emulated Cortex-M4F."""

import tempfile
from pathlib import Path

from groundstation.onboard.arm_image import Image, build_image
from groundstation.onboard.call_chain import deepest_chain
from groundstation.onboard.laws import our_law
from groundstation.onboard.tables import LAWS
from groundstation.onboard.wire import Phase
from testbed.cortex_m4 import measure

THROWS = 8


def report(image: Image, law: str) -> None:
    """Print the law's worst step. Only the first throw is flown to the ground, since every law lands alike."""
    budgets = [measure(image, law, seed=0, until=Phase.DONE)]
    for seed in range(1, THROWS):
        budgets.append(measure(image, law, seed, until=Phase.HOVERING))
    instructions = max(budget.worst_instructions for budget in budgets)
    stack_bytes = max(budget.stack_bytes for budget in budgets)
    chain_bytes = deepest_chain(image, our_law(law)).stack_bytes
    print(f"{law}: worst step {instructions} instructions, stack {stack_bytes} bytes, chain {chain_bytes} bytes")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        image = build_image(Path(scratch))
    for law in LAWS:
        report(image, law)


if __name__ == "__main__":
    main()
