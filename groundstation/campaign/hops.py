"""A hop's folder, which holds `hop.yaml` and `samples.csv`. Hops are kept apart from trials, so none can count."""

from dataclasses import dataclass
from pathlib import Path

from groundstation.campaign.records import FieldError, check_format, parse_record, record_content
from groundstation.campaign.schema import FORMAT_VERSION, HopRecord
from groundstation.campaign.trial import SAMPLES_FILE
from groundstation.errors import InputError
from groundstation.files.yaml_files import read_document, write_mapping

HOPS_FOLDER = "hops"
HOP_FILE = "hop.yaml"


@dataclass(frozen=True, kw_only=True)
class Hop(HopRecord):
    """A hop and its folder. The schema's record declares and describes its stored fields."""

    folder: Path

    @property
    def samples_path(self) -> Path:
        """The path of the hop's samples."""
        return self.folder / SAMPLES_FILE

    def save(self) -> None:
        """Write hop.yaml. This may raise OSError."""
        write_mapping(self.folder / HOP_FILE, {"format": FORMAT_VERSION, **record_content(HopRecord, self)})


def hop_folders(campaign_folder: Path) -> list[Path]:
    """Return the folders of a campaign's hops, in the order in which they were flown."""
    numbered = [path for path in (campaign_folder / HOPS_FOLDER).glob("*") if path.name.isdecimal()]
    return sorted(numbered, key=lambda path: int(path.name))


def next_hop_place(campaign_folder: Path) -> tuple[Path, int]:
    """Return the folder and the number for a new hop."""
    number = max((int(path.name) for path in hop_folders(campaign_folder)), default=0) + 1
    return campaign_folder / HOPS_FOLDER / f"{number:04d}", number


def load_hop(folder: Path) -> Hop:
    """Read the hop in this folder, or raise InputError if it is damaged."""
    path = folder / HOP_FILE
    content = read_document(path).content
    check_format(path, content)
    try:
        return Hop(**vars(parse_record(HopRecord, content)), folder=folder)
    except FieldError as error:
        raise InputError(f"{path}: {error}. Restore it from a copy.") from error
