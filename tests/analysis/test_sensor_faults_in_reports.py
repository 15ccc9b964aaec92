"""The report accounts for a throw that a sensor fault ended, and holds it against no controller."""

from dataclasses import replace

import pytest

from groundstation.analysis.report.results import tabulate
from groundstation.analysis.study import load_study
from groundstation.campaign.folder import read_campaign
from groundstation.campaign.scoring import EndingCode, Outcome
from groundstation.campaign.trial import write_review


def change_first(folder, **fields):
    trial = replace(read_campaign(folder).trials[0], **fields)
    trial.save()
    return trial


@pytest.fixture
def faulty(campaign):
    return change_first(campaign, outcome=Outcome.ABORTED, reason_code=EndingCode.BARO_FROZEN)


def flow_of(results, law):
    table = results.page_tables.flow
    [row] = [row for row in table.rows if row.cells[0].text == law]
    return [int(cell.text) for cell in row.cells[1:7]]


def test_a_sensor_fault_is_in_the_flow_the_warnings_the_methods_and_the_table(campaign, faulty):
    results = tabulate(load_study([campaign]))
    assert flow_of(results, faulty.law) == [4, 0, 0, 0, 1, 0]
    assert f"A sensor fault ended 1 throw of {faulty.law}." in results.conclusion
    assert "1 ended in a sensor fault and 0 ended otherwise" in results.methods and "same rule" in results.methods
    assert [row["trial"] for row in results.trials if row["sensor_fault"]] == [1]


def test_a_sensor_fault_is_no_failure_in_the_strict_recount(campaign, faulty):
    study = load_study([campaign])
    assert [group.strict_outcomes(study.metric).failures for group in study.groups] == [0, 0]


@pytest.mark.parametrize(
    ("review", "flow"),
    [({"excluded": "sun"}, [4, 0, 1, 0, 0, 0]), ({"reclassified": "video", "outcome": "failed"}, [4, 0, 0, 0, 0, 0])],
)
def test_a_reviewed_sensor_fault_is_in_only_one_column_of_the_flow(campaign, faulty, review, flow):
    write_review(faulty, review)
    assert flow_of(tabulate(load_study([campaign])), faulty.law) == flow


@pytest.mark.parametrize("module_version", [1, 3, 4])
def test_mixing_modules_with_and_without_sensor_checks_is_cautioned(campaign, module_version):
    change_first(campaign, module_version=module_version)
    assert ("version 4 or later" in tabulate(load_study([campaign])).conclusion) == (module_version < 4)
