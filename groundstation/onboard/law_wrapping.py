"""The C around a lab's own law, which makes a `tumble_law` of it for the simulator or the firmware."""

from collections.abc import Sequence

from groundstation.onboard.laws import Law


def _layout_assertion(struct: str, macro: str, fields: Sequence[str]) -> str:
    """Return C that compiles only if the struct has exactly these float fields, in this order."""
    conditions = [f"sizeof({struct}) / sizeof(float) == {len(fields)}"]
    for place, name in enumerate(fields):
        conditions.append(f"offsetof({struct}, {name}) == {place} * sizeof(float)")
    all_conditions = " && ".join(conditions)
    return f'_Static_assert({all_conditions},\n  "{struct} must hold every {macro}, and nothing else");'


def checked(law: Law, body: str) -> str:
    """Return `body`, followed by C that has the compiler check that the law's declarations were read rightly.

    `body` is the law's source, or an #include of it.
    """
    setting_names = [setting.name for setting in law.settings]
    settings_check = _layout_assertion("law_settings", "SETTING", setting_names)
    records_check = _layout_assertion("law_record", "RECORD", law.records)
    return f"{body}\n\n{settings_check}\n{records_check}"


def wrapped(c_name: str, law: Law, body: str) -> str:
    """Return C that defines a `tumble_law` called `c_name` from the law's functions in `body`."""
    lines = [
        f"#define LAW_NAME {c_name}",
        f"#define LAW_SOURCE {law.checksum:#010x}u",
        body,
        '#include "tumble_law_wrap.h"',
    ]
    return "\n".join(lines) + "\n"
