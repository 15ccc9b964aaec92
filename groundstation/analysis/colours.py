"""One colour for each condition, in the window and in print, from Okabe and Ito's and Tol's colour-blind-safe sets."""

import zlib
from collections.abc import Collection, Iterable

_CLASSIC_LAW_COLOURS = {"tau_b": "#D55E00", "tau_1": "#009E73", "tau_2": "#0072B2", "tau_sat": "#CC79A7"}
_SPARE_COLOURS = ("#E69F00", "#882255", "#332288", "#999933", "#56B4E9", "#44AA99", "#8C5A2B", "#EE3377", "#117733")


def colour_of(name: str, all_names: Iterable[str] = ()) -> str:
    """Return the colour that a condition has among these others."""
    return colours_of([name, *all_names])[name]


def colours_of(names: Iterable[str], taken: Collection[str] = ()) -> dict[str, str]:
    """Return a distinct colour for each name, whatever their order, and none that is taken while others remain.

    Each of the four classic laws has its own. Any other name selects a spare colour by its checksum. If two names
    select the same one, the later in the alphabet gets the next that is free.
    """
    distinct_names = sorted(set(names))
    colours = {name: _CLASSIC_LAW_COLOURS[name] for name in distinct_names if name in _CLASSIC_LAW_COLOURS}
    used = {*taken, *colours.values()}

    displaced_names = []
    for name in distinct_names:
        if name in colours:
            continue
        first_choice = _preferences(name)[0]
        if first_choice in used:
            displaced_names.append(name)
        else:
            colours[name] = first_choice
            used.add(first_choice)

    for name in displaced_names:
        preferences = _preferences(name)
        colours[name] = next((colour for colour in preferences if colour not in used), preferences[0])
        used.add(colours[name])
    return colours


def _preferences(name: str) -> list[str]:
    """Return every colour, in the order in which this name would take them."""
    first = zlib.crc32(name.encode(errors="replace")) % len(_SPARE_COLOURS)
    return [*_SPARE_COLOURS[first:], *_SPARE_COLOURS[:first], *_CLASSIC_LAW_COLOURS.values()]
