"""Which condition flies next."""

import random
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from groundstation.errors import InputError

ORDERS = ("shuffled", "back-to-back")
MAX_TRIALS_PER_LAW = 10_000


@dataclass(frozen=True)
class Plan:
    laws: tuple[str, ...]  # the conditions' names
    trials_per_law: int = 25
    order: str = "shuffled"
    seed: int = 0

    def __post_init__(self) -> None:
        if not self.laws or not 1 <= self.trials_per_law <= MAX_TRIALS_PER_LAW or self.order not in ORDERS:
            raise InputError(
                f"A campaign needs at least one law, 1 to {MAX_TRIALS_PER_LAW} trials a law, "
                f"and the order {' or '.join(ORDERS)}."
            )

    @property
    def total(self) -> int:
        return len(self.laws) * self.trials_per_law

    def sequence(self) -> Iterator[str]:
        """Shuffled blocks hold each law once, so that a draining battery favours none."""
        if self.order == "back-to-back":
            yield from (law for law in self.laws for _ in range(self.trials_per_law))
            return
        rng = random.Random(self.seed)
        for _ in range(self.trials_per_law):
            yield from sorted(self.laws, key=lambda _: rng.random())  # only random() is stable across Pythons

    def next_condition(self, counted: Mapping[str, int]) -> str | None:
        """A throw that did not count is made again."""
        planned: Counter[str] = Counter()
        for law in self.sequence():
            planned[law] += 1
            if planned[law] > counted.get(law, 0):
                return law
        return None

    def remaining(self, counted: Mapping[str, int]) -> int:
        return sum(max(self.trials_per_law - counted.get(law, 0), 0) for law in self.laws)
