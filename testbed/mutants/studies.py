"""The rules on when a law is blamed, on the adjustment, and on keeping the user's files."""

from testbed.mutants.mutation import ever, in_python, never

MUTATIONS = [
    *in_python(
        "isolation",
        {
            "isolation: a crash is blamed on the law": never("crashed and culprit is not None", "crash_is_blamed"),
            "isolation: a kill is not blamed on the law": (
                "crashed and culprit is not None",
                "culprit is not None",
                "killed_from_outside",
            ),
            "isolation: a crash with no law blames none": ("crashed and culprit is not None", "crashed", "blames_none"),
            "isolation: a hang is blamed on the law": never("hang_s is not None", "computing_without_a_result"),
            "isolation: a hang needs processor time": ever("cpu_s >= hang_s", "starved_worker"),
            "isolation: a job with no law cannot hang": (
                "None if culprit is None else HANG_S",
                "HANG_S",
                "long_computing",
            ),
        },
    ),
    *in_python(
        "studies/adjustment/models",
        {
            "adjustment: a throw is predicted from the other fold": (
                "other_fold(index) for",
                "index % 2 for",
                "other_fold",
            )
        },
    ),
    *in_python(
        "studies/adjustment/adjust",
        {
            "adjustment: a poor fit is not used": never("not fit.is_good", "poor_fit_falls_back"),
            "adjustment: a fit is of one drone": ("differing_property(powered)", "None", "throws_of_two"),
        },
    ),
    *in_python(
        "studies/result_files",
        {
            "results: an edited file is refused": ever("is_unedited(path)", "refuses_to_replace_its_edited"),
            "results: another's file is refused": ever("file.read(len(expected)) == expected", "it_did_not_write"),
            "results: a file written meanwhile is kept": ever("_is_empty_file(main_file)", "written_during_a_long"),
        },
    ),
]
