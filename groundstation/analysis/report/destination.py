"""The folder that an export is written to, and what it may replace there."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from groundstation.analysis.study import Study
from groundstation.campaign.folder import INDEX_COLUMNS, Campaign, index_row, is_campaign
from groundstation.errors import InputError
from groundstation.files import manifest
from groundstation.files.csv_writing import write_rows
from groundstation.files.manifest import Published

# In a campaign's own folder, this is also the name of the station's index.
TRIALS_FILE = "trials.csv"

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
    replaceable = []
    if is_campaign(folder) and _has_unedited_index(study.campaigns[0]):
        replaceable.append(TRIALS_FILE)

    notices = []
    if _holds_export_without_manifest(folder):
        names = [name for name in all_names if name not in replaceable]
        notices.append(manifest.move_to_backup(folder, manifest.unrecorded_files(folder, names)))

    published = manifest.publish(drafts, folder, obsolete=all_names, replaceable=replaceable)
    return replace(published, notices=(*notices, *published.notices))


def _has_unedited_index(campaign: Campaign) -> bool:
    """Return whether the campaign's trials.csv is as the station writes it. An export's has all of its columns."""
    index = campaign.folder / TRIALS_FILE
    with manifest.draft_folder() as drafts:
        write_rows(drafts / TRIALS_FILE, INDEX_COLUMNS, map(index_row, campaign.trials))
        return index.is_file() and index.read_bytes() == (drafts / TRIALS_FILE).read_bytes()


def _holds_export_without_manifest(folder: Path) -> bool:
    signed_files = [path for path in manifest.unrecorded_files(folder, _FILE_SIGNATURES) if _has_signature(path)]
    return len(signed_files) >= _MIN_SIGNED_FILES


def _has_signature(path: Path) -> bool:
    with path.open("rb") as file:
        return _FILE_SIGNATURES[path.name] in file.read(_SIGNATURE_WITHIN_BYTES)
