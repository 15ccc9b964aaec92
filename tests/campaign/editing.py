"""Ways in which the tests open and edit a stored campaign."""

from dataclasses import replace

from groundstation.campaign.changes import CampaignConfig, Consent
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.writer import CampaignWriter


def config_of(folder, settings=None, **plan):
    """Return the campaign's own configuration, with these settings and fields of the plan changed."""
    campaign = read_campaign(folder)
    preset = campaign.stored_preset()
    preset = replace(preset, settings={**preset.settings, **(settings or {})})
    return CampaignConfig(replace(campaign.plan, **plan), preset, campaign.simulated)


def resume(folder, settings=None, keep_open_trial=False, **plan):
    return CampaignWriter(folder, config_of(folder, settings, **plan), Consent.PLAN, keep_open_trial)


def edit(path, old, new):
    """Replace some text in a file, as a user would."""
    data = path.read_bytes()
    assert old.encode() in data
    path.write_bytes(data.replace(old.encode(), new.encode(), 1))


def append(path, text, encoding="utf-8"):
    with path.open("ab") as file:
        file.write(text.encode(encoding))


def text_of(path):
    return path.read_text(encoding="utf-8")
