"""One colour for each law, in the window and in print, from Okabe and Ito's colour-blind-safe set."""

from groundstation.onboard.tables import LAWS

_PALETTE = ("#D55E00", "#009E73", "#0072B2", "#CC79A7", "#E69F00", "#56B4E9", "#777777")


def law_colour(law: str, all_laws: tuple[str, ...] = ()) -> str:
    """An imported law takes a spare colour, by its place in `all_laws`."""
    if law in LAWS:
        return _PALETTE[LAWS.index(law) % len(_PALETTE)]
    spare = _PALETTE[len(LAWS) :] or _PALETTE
    foreign = [other for other in (*all_laws, law) if other not in LAWS]
    return spare[foreign.index(law) % len(spare)]
