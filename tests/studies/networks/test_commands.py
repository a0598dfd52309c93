import json
import math
import random

import pytest

from tests.support import networks
from tests.support.networks import EXAMPLES, edited

cli = networks.cli
PIPELINE = EXAMPLES / "pipeline.csv"


def document(cli, *arguments):
    status, output, errors = cli(*arguments, "--json")
    assert status == 0, errors
    return json.loads(output, parse_constant=pytest.fail)


def test_json_has_the_published_keys(cli):
    result = document(cli, "reconcile", PIPELINE)
    stream = result["streams"]["A"]
    assert (stream["measured"], stream["class"]) == (110, "redundant")
    assert (stream["reconciled"], stream["uncertainty"]) == pytest.approx(
        (102.80, 1.275), abs=0.005
    )
    assert result["global_test"] == pytest.approx(
        {"statistic": 62.3, "critical": 5.99, "degrees_of_freedom": 2, "passed": False}, abs=0.05
    )
    assert (result["suspects"][0], result["leaks"]) == (["A", "B"], ["pipeline"])


def test_elimination_gives_the_result_without_the_group(cli):
    result = document(cli, "reconcile", PIPELINE, "--eliminate")
    assert (result["suspects"], result["global_test"]["passed"]) == ([["A", "B"]], True)
    stream = result["streams"]["A"]
    assert (stream["reconciled"], stream["uncertainty"], stream["class"]) == (
        None,
        None,
        "unobservable",
    )
    assert stream["bias"] == pytest.approx(160 - result["streams"]["inlet"]["reconciled"])


def test_a_network_with_nothing_to_test_does_not_pass(cli, tmp_path):
    path = edited(tmp_path, "wells.csv", ("700,1 %", ","))
    result = document(
        cli, "reconcile", path, "--principal-components", "--report", tmp_path / "r.html"
    )
    assert result["global_test"] == {
        "statistic": None,
        "critical": None,
        "degrees_of_freedom": 0,
        "passed": None,
    }
    assert result["streams"]["export"]["reconciled"] == 600
    assert "cannot be tested" in cli("reconcile", path)[1]


def test_a_negative_flow_is_warned_of(cli, tmp_path):
    path = edited(tmp_path, "pipeline.csv", ("130,1 %", "170,1 %"), ("19,1 %", ","))
    status, _, errors = cli("reconcile", path, "--json")
    assert status == 0
    assert "ngl is negative" in errors


def test_bad_input_exits_with_2_and_leaves_no_report(cli, tmp_path):
    path = edited(tmp_path, "pipeline.csv", ("B,", "A,"))
    status, output, errors = cli("reconcile", path, "--report", tmp_path / "r.html")
    assert (status, output) == (2, "")
    assert "row 3" in errors
    assert list(tmp_path.iterdir()) == [path]
    assert "overwrite" in cli("reconcile", path, "--report", path)[2]


def test_names_stay_text(cli, tmp_path):
    path = edited(
        tmp_path, "pipeline.csv", ("A,", "<script>$x^$[/b]\x1b[2J,"), ("pipeline", "<img src=x>")
    )
    _, output, _ = cli("reconcile", path, "--principal-components", "--report", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text()
    assert "<script>$x^$[/b]" in output
    assert "\x1b" not in output
    assert "&lt;script&gt;" in page
    assert "<script" not in page
    assert "<img src=x" not in page
    assert page.count("data:image/svg+xml") == 4  # three plots and the flowsheet


def test_compositions_are_shown_and_listed(cli):
    arguments = (
        "reconcile",
        EXAMPLES / "gas_system.csv",
        "--compositions",
        EXAMPLES / "gas_compositions.csv",
        "--eliminate",
    )
    assert "Removed Charlie" in cli(*arguments)[1]
    result = document(cli, *arguments)
    assert result["suspects"] == [["Charlie"]]
    assert sum(
        each["reconciled"] for each in result["compositions"]["inlet"].values()
    ) == pytest.approx(1)
    assert result["streams"]["vent"]["class"] == "observable"


def test_a_flash_lists_coefficients_that_keep_mass(cli):
    pytest.importorskip("thermo")
    result = document(
        cli,
        "reconcile",
        EXAMPLES / "flash.csv",
        "--compositions",
        EXAMPLES / "flash_fluids.csv",
        "--flash",
    )
    assert [sum(each.values()) for each in result["flash"]["transfer"].values()] == pytest.approx(
        [1] * 18
    )


def test_allocation_alone_and_side_by_side(cli):
    wells = EXAMPLES / "wells.csv"
    alone = document(cli, "allocate", wells, "--method", "by-difference", "--difference", "Well 1")
    assert alone["streams"]["well 1"] == {
        "measured": 100,
        "allocated": 200,
        "uncertainty": pytest.approx(math.hypot(20, 22.5, 7.5, 7)),  # of the other four meters
        "factor": 2,
    }
    assert len(document(cli, "allocate", wells)["methods"]) == 4
    _, table, warnings = cli("allocate", wells)
    assert "well 2 200.00 300.00 1.5000 233.33 1.1667 237.65 1.1882 235.99 1.1799" in " ".join(
        table.split()
    )
    assert "went to well 2" in warnings


def test_pro_rata_needs_no_uncertainty_but_refuses_a_recycle(cli, tmp_path):
    path = tmp_path / "plain.csv"
    path.write_text("stream,from,to,flow\na,,x,1\nb,,x,3\nc,x,y,\nd,y,,8\n")
    assert document(cli, "allocate", path, "--method", "pro-rata")["streams"]["b"]["allocated"] == 6
    assert cli("allocate", path, "--method", "uncertainty")[0] == 2
    path.write_text(path.read_text() + "e,y,x,1\n")
    assert "recycles" in cli("allocate", path, "--method", "pro-rata")[2]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    "command",
    [
        "allocate phases.csv",
        "allocate battery_streams.csv --daily battery_days.csv --each-period --nonnegative --method all",
        "reconcile battery_streams.csv --daily battery_days.csv --each-period --nonnegative --eliminate",
        "reconcile terminal.csv --correlations terminal_correlations.csv --balances terminal_balances.csv --eliminate --principal-components",
        "reconcile daily_streams.csv --compositions daily_components.csv --daily daily.csv --eliminate",
    ],
)
def test_spoiled_cells_give_a_result_or_a_message(cli, tmp_path, command, seed):
    draw = random.Random(seed)
    cells = ["", "", "0", "0", "-1", "1e25", "1e-25", "x", "5 %", "100", "platform", "treater"]
    for _ in range(8):
        words = command.split()
        for at, name in enumerate(words):
            if name.endswith(".csv"):
                rows = [line.split(",") for line in (EXAMPLES / name).read_text().splitlines()]
                for row in draw.choices(rows[1:], k=draw.choice([0, 0, 1, 3])):
                    row[draw.randrange(1, len(row))] = draw.choice(cells)
                words[at] = tmp_path / name
                words[at].write_text("\n".join(map(",".join, rows)))
        status, output, errors = cli(*words)
        assert (status, bool(output)) in {(0, True), (2, False)}, errors
        assert "nan" not in output.split()
