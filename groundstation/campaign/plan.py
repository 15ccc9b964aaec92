"""Which condition flies next."""

import random
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from groundstation.errors import InputError

ORDERS = ("shuffled", "back-to-back")
MAX_TRIALS_PER_LAW = 10_000
USUAL_DIFFERENCE_S, DIFFERENCES_S = 0.1, (0.001, 2.0)
HIDDEN = "hidden"  # stands for the condition's name in a blind campaign


def unforeseen_seed() -> int:
    """For a blind campaign: whoever has flown the usual seed knows its order."""
    return random.randrange(1, 10**9)


@dataclass(frozen=True)
class Plan:
    laws: tuple[str, ...]  # the conditions' names
    trials_per_law: int = 25
    order: str = "shuffled"
    seed: int = 0
    primary: tuple[str, ...] = ()  # the two whose comparison matters most
    difference_s: float | None = None  # the least that matters
    blind: bool = False

    def __post_init__(self) -> None:
        if not self.laws or not 1 <= self.trials_per_law <= MAX_TRIALS_PER_LAW or self.order not in ORDERS:
            raise InputError(
                f"A campaign needs at least one law, 1 to {MAX_TRIALS_PER_LAW} trials a law, "
                f"and the order {' or '.join(ORDERS)}."
            )
        if self.primary and (len(set(self.primary) & set(self.laws)) != 2 or len(self.primary) != 2):
            raise InputError(f"The primary comparison needs two of the campaign's laws: {', '.join(self.laws)}.")
        if self.difference_s is not None and not DIFFERENCES_S[0] <= self.difference_s <= DIFFERENCES_S[1]:
            raise InputError("Give the difference that matters in seconds, from {:g} to {:g}.".format(*DIFFERENCES_S))
        if self.blind and self.order != "shuffled":
            raise InputError("A blind campaign must be shuffled, or the thrower could tell the law by counting.")

    @property
    def total(self) -> int:
        return len(self.laws) * self.trials_per_law

    def sequence(self) -> Iterator[str]:
        """Shuffled blocks hold each law once, so that a draining battery favours none."""
        if self.order == "back-to-back":
            yield from (law for law in self.laws for _ in range(self.trials_per_law))
            return
        rng = random.Random(self.seed)
        left = self.trials_per_law
        while left:
            # Blind blocks are longer and vary, or each one's last throw would be known.
            repeats = min(2 + int(3 * rng.random()), left) if self.blind else 1
            yield from sorted(self.laws * repeats, key=lambda _: rng.random())  # only random() is stable across Pythons
            left -= repeats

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
