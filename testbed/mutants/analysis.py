"""The rules of the statistics, of reclassification, and of what an export may replace."""

from testbed.mutants.mutation import ever, in_python, never

MUTATIONS = [
    *in_python("analysis/reclassifying", {
        "reclassify: a reason": never("not reason.strip()", "test_outcomes"),
        "reclassify: a real flight": never("Outcome(wanted).counts", "test_outcomes"),
    }),
    *in_python("analysis/stats/verdicts", {
        "verdict: corrected for the pairs": ("statistics.holm(p_values)", "list(p_values)", "as_corrected"),
        "verdict: the others are corrected": ("statistics.holm(secondary)", "secondary", "primary_pair_needs_less"),
        "verdict: the others' share": ("p / (1 - PRIMARY_WEIGHT)", "p", "primary_pair_needs_less"),
        "verdict: not on time alone": never("is_bought_with_failures(quicker, slower)", "not_called_faster"),
        "verdict: many more failures": ("slower.throws) < ALPHA", "slower.throws) < 0", "significantly_more_often"),
        "verdict: the lead survives trimming": ("not is_still_ahead", "False", "failing_the_slow_throws"),
        "verdict: failures are tested": never("failure_p < ALPHA", "faster_and_more_reliable"),
        "verdict: the same t = 0 to adjust": ever("a.start_timing == b.start_timing", "at_different_times"),
        "verdict: one covariate for both": ("label in pair if", "label in [group.label] if", "by_the_same_predictions"),
    }),
    *in_python("analysis/report/conclusion", {
        "verdict: none while incomplete": ever("not study.remaining", "incomplete_campaign"),
    }),
    *in_python("analysis/report/page_tables", {
        "report: no differences while incomplete": ever("not study.remaining", "incomplete_campaign"),
    }),
    *in_python("analysis/report/findings", {
        "verdict: must survive": (
            "self.strict_verdict.faster)", "self.verdict.faster)", "what_was_left_out"),
        "verdict: the best beats every other": ("len(wins) == len(groups) - 1", "wins", "no_controller_is_the_best"),
    }),
    *in_python("analysis/report/destination", {
        "export: not into another campaign": ever("folder.samefile(campaign.folder)", "into_another_campaign"),
        "export: an edited index is kept": (
            "write_index(campaign, campaign.trials)", "(campaign.folder / INDEX_FILE).unlink()", "index_is_kept_by"
        ),
        "export: only an export is backed up": ever("len(signed_files) >= _MIN_SIGNED_FILES", "two_tables_copied"),
    }),
    *in_python("files/manifest", {
        "export: only our files are replaced": ever("_has_checksum(folder / file, {sha256, *ours})", "ours_is_written"),
        "export: only our files are deleted": (
            "if _has_checksum(path, {version.sha256 for version in versions})", "if True", "an_obsolete_file"),
        "export: a link is the user's": never("path.is_symlink()", "a_link_or_a_folder"),
        "export: a manifest names no other file": ever("_is_possible_name(version.file, name)", "another_file_deleted"),
    }),
]  # fmt: skip
