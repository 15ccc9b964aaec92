"""One colour for each condition, in the window and in print, from Okabe and Ito's and Tol's colour-blind-safe sets."""

from collections.abc import Sequence

_CLASSIC_LAW_COLOURS = {"tau_b": "#D55E00", "tau_1": "#009E73", "tau_2": "#0072B2", "tau_sat": "#CC79A7"}
_SPARE_COLOURS = ("#E69F00", "#882255", "#332288", "#999933", "#56B4E9", "#44AA99", "#8C5A2B", "#EE3377", "#117733")


def colour_of(name: str, all_names: Sequence[str] = ()) -> str:
    """Return a condition's colour. Any but the four classic laws takes a spare one, by its position in `all_names`."""
    if name in _CLASSIC_LAW_COLOURS:
        return _CLASSIC_LAW_COLOURS[name]
    other_names = [other for other in (*all_names, name) if other not in _CLASSIC_LAW_COLOURS]
    return _SPARE_COLOURS[other_names.index(name) % len(_SPARE_COLOURS)]
