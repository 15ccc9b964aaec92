"""The folder that an export is written to, and what it may replace there."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from groundstation.analysis.study import Study
from groundstation.campaign.folder import INDEX_FILE, Campaign, is_campaign
from groundstation.campaign.generated_files import write_index
from groundstation.errors import InputError
from groundstation.files import manifest
from groundstation.files.edited_copies import copy_warnings, replace_generated
from groundstation.files.manifest import Published

# An export's table of trials has the name of a campaign's index, and all of its columns.
TRIALS_FILE = INDEX_FILE

# How every release has begun these files. The first two releases kept no manifest, so their exports are known by these.
_FILE_SIGNATURES = {
    "summary.csv": b"law,n,recovered,mean_s,",
    "comparison.csv": b"law_a,law_b,difference_s,",
    "summary.tex": b"% Written by groundstation ",
    "report.html": b"Throw-recovery report</title>",
}
_SIGNATURE_WITHIN_BYTES = 500
# The user may have deleted or rewritten one of the four, or have copied one or two into a folder of their own.
_MIN_SIGNED_FILES = 3


def check_destination(study: Study, folder: Path) -> None:
    """Raise InputError if the folder is a campaign whose index would be replaced by a table of other trials."""
    if is_campaign(folder) and not all(folder.samefile(campaign.folder) for campaign in study.campaigns):
        raise InputError(
            f"{folder} is a campaign, and this export has trials of another campaign, which would replace those in "
            f"{folder / TRIALS_FILE}. Nothing was written. Choose a folder that is not a campaign."
        )


def publish_export(study: Study, drafts: Path, folder: Path, all_names: Collection[str]) -> Published:
    """Copy the drafts of an export into its folder. `all_names` are those of every file that an export can have."""
    notices = []
    if _holds_export_without_manifest(folder):
        notices.append(manifest.move_to_backup(folder, manifest.unrecorded_files(folder, all_names)))

    if is_campaign(folder):
        own_campaign = study.campaigns[0]  # `check_destination` allows no other
        _replace_index(own_campaign, drafts / TRIALS_FILE)
        (drafts / TRIALS_FILE).unlink()
        notices.extend(warning for warning in copy_warnings(own_campaign.folder) if warning not in study.warnings)

    published = manifest.publish(drafts, folder, obsolete=all_names)
    return replace(published, notices=(*notices, *published.notices))


def _replace_index(campaign: Campaign, trials_table: Path) -> None:
    """Put an export's table of trials in place of the campaign's index, as the station would.

    The station writes this file too, so it goes by the index's own checksum and not by the manifest. Each of the two
    then replaces the other's version without a word, and keeps a copy of a version that was edited.
    """
    write_index(campaign, campaign.trials)  # this keeps the copy, so that what is replaced below is surely generated
    replace_generated(campaign.folder / INDEX_FILE, trials_table.read_bytes().decode(), looks_generated=lambda: True)


def _holds_export_without_manifest(folder: Path) -> bool:
    signed_files = [path for path in manifest.unrecorded_files(folder, _FILE_SIGNATURES) if _has_signature(path)]
    return len(signed_files) >= _MIN_SIGNED_FILES


def _has_signature(path: Path) -> bool:
    with path.open("rb") as file:
        return _FILE_SIGNATURES[path.name] in file.read(_SIGNATURE_WITHIN_BYTES)
