import re
import subprocess

import yaml

from edge_mlu.alarms.codes import Alarm, Diagnosis, Status
from tests.support.peers import require_program
from tests.support.prometheus import DASHBOARDS, DEPLOY, RULES, filled_in

FOLDER = DEPLOY / "prometheus"
PANELS = [panel for dashboard in DASHBOARDS.values() for panel in dashboard["panels"]]


def promtool(*arguments):
    done = subprocess.run([require_program("promtool"), *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_promtool_passes_the_configuration_and_the_rule_tests():
    promtool("check", "config", FOLDER / "prometheus.yml")
    promtool("test", "rules", FOLDER / "rules_test.yml")


def test_every_rule_fires_in_a_test_and_is_documented():
    tests = yaml.safe_load((FOLDER / "rules_test.yml").read_text())["tests"]
    cases = [case for test in tests for case in test["alert_rule_test"]]
    documented = re.findall(r"EdgeMlu\w+", (DEPLOY.parent / "docs" / "monitoring.md").read_text())
    alerts = {rule["alert"] for rule in RULES}
    assert {case["alertname"] for case in cases if "exp_alerts" in case} == alerts
    assert set(documented) == alerts


def test_rules_name_only_alarms_that_exist():
    lists = [found for rule in RULES for found in re.findall(r'alarm\W+"(.*?)"', rule["expr"])]
    named = set("|".join(lists).upper().split("|"))
    assert {"FLOW_UNKNOWN"} < named <= set(Alarm.__members__)


def test_quotes_and_backslashes_in_a_name_stay_inside_the_dashboard_s_queries(tmp_path):
    queries = [target["expr"] for panel in PANELS for target in panel["targets"]]
    rules = [
        {"record": f"query_{index}", "expr": filled_in(query, "skid:9464", "4\" O'Neil \\ }")}
        for index, query in enumerate(queries)
    ]
    file = tmp_path / "queries.yml"
    file.write_text(yaml.safe_dump({"groups": [{"name": "queries", "rules": rules}]}))
    promtool("check", "rules", file)


def test_dashboards_have_a_word_for_every_code():
    mappings = {"Status": [], "Diagnosis": []}
    for panel in PANELS:
        if panel["title"] in mappings:
            mappings[panel["title"]] += panel["fieldConfig"]["defaults"]["mappings"]
        for override in panel["fieldConfig"]["overrides"]:
            for change in override["properties"]:
                if change["id"] == "mappings" and override["matcher"]["options"] in mappings:
                    mappings[override["matcher"]["options"]] += change["value"]
    for codes in (Status, Diagnosis):
        assert mappings[codes.__name__]
        for mapping in mappings[codes.__name__]:
            words = {int(code): shown["text"] for code, shown in mapping["options"].items()}
            assert {code: word.upper().replace(" ", "_") for code, word in words.items()} == {
                code.value: code.name for code in codes
            }


def test_a_present_figure_is_never_the_last_one_of_a_range():
    present = [panel for panel in PANELS if panel["type"] in ("stat", "table")]
    assert present
    assert all(target.get("instant") for panel in present for target in panel["targets"])
