"""The rules of scoring, storing and changing a campaign."""

from testbed.mutants.mutation import in_python, never

_HELD = "test_it_must_hold_for_half_a_second"
_CROSSING = "test_only_a_crossing_that_holds"
_STARTED = "test_once_the_rotors_have_started"
_SEEN = "test_without_the_drones_record_only_what_was_seen"
_LIVE = "test_a_rehearsal_goes_live_only"
_ANY_WRITE = "test_any_write_makes_a_campaign_format_2"
_MAY_COUNT = "test_the_gains_cannot_change_under_a_trial"

MUTATIONS = [
    *in_python("campaign/changes", {
        "campaign: going live": never("change.code == ChangeCode.WENT_LIVE", _LIVE),
        "campaign: consent": ("return Consent.PLAN", "return Consent.NONE", "test_no_term_changes_without_consent"),
    }),
    *in_python("campaign/writer", {
        "campaign: counted gains stay": never("change.code == ChangeCode.SETTING", "test_a_campaign_keeps_to_its"),
        "campaign: an open trial may count": ("open_trial is None or open_trial.is_rehearsal", "True", _MAY_COUNT),
        "campaign: a finished trial stays": ("if not trial.finished:", "if True:", "test_closing_does_not_rewrite_one"),
        "campaign: the lock is released": ("self._folder_lock.release()", "pass", "test_the_lock_is_released_whatever"),
    }),
    *in_python("campaign/trial", {
        "format: raised by a trial": ("raise_format(self.campaign_folder)", "pass", _ANY_WRITE),
    }),
    *in_python("campaign/review", {
        "format: raised by a review": ("raise_format(folder.parent.parent)", "pass", _ANY_WRITE),
    }),
    *in_python("campaign/records", {
        "format: a later one is refused": (" and int(number[0]) in READABLE_FORMATS", "", "test_an_unknown_format_is"),
        "format: unknown keys survive": ("{**stored.content, **changes}", "changes", "test_unknown_keys_survive"),
        "edits: comments are kept": never("stored.has_remarks", "test_comments_in_the_plan_are_kept"),
        "edits: no garbled text is written": never("document.has_guessed_text", "test_a_review_in_a_legacy_code_page"),
    }),
    *in_python("files/edited_copies", {
        "edits: the index is kept": never("_is_edited(path, looks_generated)", "test_an_edited_index_is_kept"),
    }),
    *in_python("campaign/scoring", {
        "score: held for 0.5 s": ("HELD_FOR_S = 0.5 ", "HELD_FOR_S = 0.05 ", _HELD),
        "score: held no longer": ("HELD_FOR_S = 0.5 ", "HELD_FOR_S = 0.6 ", _HELD),
        "score: the hover ended": ("_DESCENDING in phase and ", "", _CROSSING),
        "score: an ending fails": ("Outcome = Outcome.FAILED", "Outcome = Outcome.ABORTED", _STARTED),
        "score: a stop does not": ('operator", in_window=Outcome.ABORTED', 'operator"', _STARTED),
        "score: a takeover fails": ("if result.taken_over:", "if False:", _STARTED),
        "score: no stop after the window": ("if result.hover_ended:", "if False:", _CROSSING),
        "score: rehearsal": ("if rehearsal:", "if False:", _STARTED),
        "score: never started": ("if not started:", "if False:", _STARTED),
    }),
    *in_python("campaign/closing", {
        "score: unconfirmed settings": never("started and not trial.settings_checksum", "test_a_flight_whose_settings"),
        "score: a gap at the end": never("last + 1 not in samples", _SEEN),
        "score: a gap in a recovery": ("if not result.held:", "if True:", _SEEN),
        "score: stored outcomes stay": ("if trial.settings_checksum:", "if True:", "killed_in_the_descent_had"),
    }),
]  # fmt: skip
