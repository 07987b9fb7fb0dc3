"""`pnsup simulate` in virtual time, as a user runs it."""

import json

from tests.simulation.sites import CONFIG, copy_of, site_path
from tests.support.programs import pnsup


def test_with_no_scenario_a_train_passes_from_each_side_and_nothing_is_written(tmp_path):
    site = copy_of("molino", tmp_path)
    result = pnsup("simulate", site, "--seed", "3")
    assert result.returncode == 0 and "--seed changes nothing without --days" in result.stderr
    for words in ("pn.restablecido", "passes spn-a, which shows protected", "passes spn-b"):
        assert words in result.stdout
    assert list(tmp_path.iterdir()) == [site]


def test_its_events_are_those_that_an_audit_finds_in_its_log(tmp_path):
    site, log, report = site_path("molino"), tmp_path / "log.csv", tmp_path / "report.html"
    result = pnsup("simulate", site, "--format", "jsonl", "--log", log, "--report", report)
    events = [json.loads(line) for line in result.stdout.splitlines()]
    assert [int(event["sequence"]) for event in events] == list(range(1, len(events) + 1))
    passages = [event["data"] for event in events if event["type"] == "pn.passage"]
    # 1685 m from the strike-in point to the island, at 120 km/h.
    assert [(each["side"], round(each["warning_s"])) for each in passages] == [("a", 50), ("b", 50)]
    audit = pnsup("audit", site, log, "--format", "jsonl")
    found = [json.loads(line) for line in audit.stdout.splitlines()]
    assert [event["data"] for event in found if event["type"] == "pn.passage"] == passages
    assert audit.returncode == 0
    assert "Camino del Molino" in report.read_text("utf-8")


def test_a_failed_expectation_or_a_poor_design_is_exit_1(tmp_path):
    scenario = tmp_path / "scenario.toml"
    scenario.write_text('format = 1\n[[expect]]\nat_s = 1\nroad = "shut"')
    result = pnsup("simulate", site_path("molino"), scenario)
    assert result.returncode == 1 and "the road is not shut" in result.stdout
    result = pnsup("simulate", copy_of("molino", tmp_path, ("= 1700", "= 1300")))
    assert result.returncode == 1 and "the law asks for 45 s or more" in result.stdout


def test_a_scenario_of_another_site_or_a_log_over_the_site_is_exit_2(tmp_path):
    result = pnsup("simulate", site_path("rural"), CONFIG / "scenarios/redcar-2024.toml")
    assert result.returncode == 2 and "'pn-42' is not a crossing here" in result.stderr
    site = copy_of("rural", tmp_path)
    text = site.read_text("utf-8")
    assert pnsup("simulate", site, "--log", site).returncode == 2
    assert site.read_text("utf-8") == text
