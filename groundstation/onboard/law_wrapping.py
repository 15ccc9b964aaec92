"""The C around a lab's own law, which makes a `tumble_law` of it for the simulator or the firmware."""

from groundstation.onboard.laws import Law


def checked(law: Law, body: str) -> str:
    """`body` is its source, or an #include of it. The compiler checks that we have read its declarations rightly."""
    checks = []
    for kind, macro, names in (
        ("law_settings", "SETTING", [setting.name for setting in law.settings]),
        ("law_record", "RECORD", law.records),
    ):
        conditions = [f"sizeof({kind}) / sizeof(float) == {len(names)}"]
        conditions += [f"offsetof({kind}, {name}) == {place} * sizeof(float)" for place, name in enumerate(names)]
        checks.append(
            f'_Static_assert({" && ".join(conditions)},\n  "{kind} must hold every {macro}, and nothing else");'
        )
    return "\n".join([body, "", *checks])


def wrapped(c_name: str, law: Law, body: str) -> str:
    head = f"#define LAW_NAME {c_name}\n#define LAW_SOURCE {law.checksum:#010x}u"
    return f'{head}\n{body}\n#include "tumble_law_wrap.h"\n'
