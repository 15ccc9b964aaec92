"""What a campaign stores: its plan, preset, trials and samples, and how a trial is scored."""
