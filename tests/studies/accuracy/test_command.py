import base64
import json
import os
import re
import signal
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from edge_mlu.cli.main import build_app
from edge_mlu.errors import InputError
from tests.support import networks
from tests.support.accuracy import EXAMPLE_1, GAS_PLANT, save_example_2

cli = networks.cli
HEADER = "stream,from,to,flow,uncertainty,failure_rate,repair_time,bias_sigma\n"
AWKWARD = HEADER + (
    "<b>$a$</b>,,n1,100,2 %,0.01,1,3\n"
    "checked,n1,n2,100,2 %,0.01,1,3\n"
    "shut,,n1,0,2 %,,,\n"
    "alone,n2,,40,1 %,1e-6,1,3\n"
    "left,n2,,,,,,\n"
    "right,n2,,,,,,\n"
)


def run(streams, *flags, horizon="365 d", runs=200):
    arguments = ["accuracy", streams, "--horizon", horizon, "--runs", runs, *flags]
    result = CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def words(text):
    return " ".join(text.split())


@pytest.fixture
def awkward(tmp_path):
    (tmp_path / "awkward.csv").write_text(AWKWARD)
    return tmp_path / "awkward.csv"


def test_json():
    targets = "--target", "s3=0.9 %", "--target", "S1=9", "--target", "S2=1"
    result = run(EXAMPLE_1, "--json", *targets, horizon="5 y", runs=2000)
    document = json.loads(result.stdout)
    s1, s2, s3 = document["streams"].values()
    assert (result.stderr, document["horizon_days"]) == ("", 1826.25)
    assert s3["precision"] == pytest.approx(1.2247, abs=1e-4)
    assert s3["accuracy"] == pytest.approx(3.08, abs=3 * s3["standard_error"])
    assert sum(s3["costs"].values()) == pytest.approx(s3["accuracy"] - s3["precision"])
    assert s3["precision"] < s3["percentiles"]["5"] < s3["accuracy"] < s3["percentiles"]["95"]
    assert len(s3["over_time"]) == len(document["times_days"])
    assert s3["maintenance"]["target"] == pytest.approx(2.7)
    assert s3["maintenance"]["interval_days"] == pytest.approx(210, abs=30)
    assert (s1["maintenance"]["interval_days"], s1["maintenance"]["beyond_horizon"]) == (1826.25, True)  # fmt: skip
    assert s2["maintenance"]["interval_days"] == 0


def test_text_gives_the_plan():
    targets = "--target", "sales=0.4 t/h", "--target", "south=2 %", "--target", "fuel=9"
    text = words(run(GAS_PLANT, *targets, horizon="2 y", runs=100).stdout)
    intervals = re.findall(r"t/h, service all meters every (\d+) d", text)
    assert len(intervals) == 2
    assert f"A service every {min(map(int, intervals))} d meets every target." in text
    assert "For south, the meter on south costs most" in text
    assert "fuel stays within 9.000 t/h for the whole horizon" in text


def test_what_is_unknown_is_never_a_number(awkward):
    document = json.loads(run(awkward, "--json", runs=1).stdout)
    streams = document["streams"]
    assert streams["left"] == dict.fromkeys(streams["checked"])
    assert streams["checked"]["standard_error"] is streams["alone"]["worst_case"] is None
    assert streams["checked"]["worst_case"] > streams["checked"]["precision"]
    assert list(document["meters"]) == ["<b>$a$</b>", "checked", "alone"]
    text = words(run(awkward).stdout)
    assert "left" + " unknown" * 7 in text
    assert "do not give the flow of left and right" in text
    assert "No balance checks alone" in text
    assert "too few failures of alone" in text


def test_the_report_is_one_file_in_which_names_stay_text(awkward, tmp_path):
    flags = "--target", "<b>$a$</b>=1.5", "--target", "shut=1", "--test-every", "20 d"
    run(awkward, *flags, "--report", tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text()
    assert "<b>" not in page and "Stream &lt;b&gt;$a$&lt;/b&gt;" in page
    assert "held at 0" in page and "--seed 0" in page
    sources = re.findall(r'(?:src|href)="([^"]*)"', page)
    assert len(sources) == 3
    plot = base64.b64decode(sources[0].removeprefix("data:image/svg+xml;base64,"))
    labels = [text.strip() for text in ElementTree.fromstring(plot).itertext()]
    assert "<b>$a$</b>" in labels and any(text.startswith("service every") for text in labels)


def test_a_report_when_nothing_ever_fails(tmp_path):
    (tmp_path / "sound.csv").write_text(HEADER + "a,,n,0,1,0,,\nb,n,,0,1,0,,\n")
    run(tmp_path / "sound.csv", "--report", tmp_path / "out.html", runs=1)
    assert "accuracy equals precision" in (tmp_path / "out.html").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--horizon", "365"], '--horizon.*"365 d"'),
        (["--horizon", "0 d"], "--horizon.*between"),
        (["--test-every", "-3 d"], "--test-every.*between"),
        (["--target", "2.7"], "not a stream and its limit"),
        (["--target", "alone=0"], "not a stream and its limit"),
        (["--target", "alone=2 kg/s"], "not a stream and its limit"),
        (["--target", "alome=2"], 'Did you mean "alone"'),
        (["--target", "alone=2", "--target", "Alone=3"], "two targets"),
        (["--target", "left=2"], "do not give the flow"),
        (["--report", "awkward.csv"], "overwrite"),
    ],
)
def test_bad_flags(awkward, monkeypatch, flags, message):
    monkeypatch.chdir(awkward.parent)
    with pytest.raises(InputError, match=message):
        run(awkward, *flags)
    assert awkward.read_text() == AWKWARD


@pytest.fixture(scope="module")
def shared_out(tmp_path_factory):
    """Runs three batches, the last of them short, and gives what one process makes of them."""
    streams = save_example_2(tmp_path_factory.mktemp("accuracy"))

    def with_flags(*flags):
        return run(streams, "--json", *flags, horizon="5 d", runs=520).stdout

    return with_flags, with_flags("--seed", 7)


def test_the_seed_alone_settles_the_result(shared_out):
    with_flags, expected = shared_out
    assert with_flags("--seed", 7, "--workers", 2) == expected
    assert json.loads(with_flags("--seed", 8))["streams"] != json.loads(expected)["streams"]


def test_a_cluster_gives_the_same_bytes(shared_out, tmp_path):
    with_flags, expected = shared_out
    with pytest.importorskip("distributed").LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=tmp_path,
    ) as cluster:
        assert with_flags("--seed", 7, "--scheduler", cluster.scheduler_address) == expected


def test_a_long_request_says_so_and_ctrl_c_stops_it(tmp_path):
    flags = "--horizon", "5 y", "--runs", "1000000000", "--report", tmp_path / "out.html"
    with subprocess.Popen(
        [sys.executable, "-m", "edge_mlu", "accuracy", EXAMPLE_1, *flags],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            warning = process.stderr.readline()
            os.kill(process.pid, signal.SIGINT)
            output, errors = process.communicate(timeout=20)
        finally:
            process.kill()
    assert re.match(r"warning: This will take about [\d.,]+ [hd] ", warning)
    assert (process.returncode, output, list(tmp_path.iterdir())) == (130, "", [])
    assert "Traceback" not in errors


def test_the_limit_of_reconcile_gives_the_largest_bias_that_it_misses(cli, tmp_path):
    def table(reading):
        rows = [
            f"in{n},,n{n},{100 if n else reading},1,0.01,1,4\nout{n},n{n},,100,1,0,,"
            for n in range(10)
        ]
        head = "stream,from,to,flow,sigma,failure_rate,repair_time,bias_sigma"
        (tmp_path / "pairs.csv").write_text("\n".join([head, *rows]))
        return tmp_path / "pairs.csv"

    arguments = "accuracy", table(100), "--horizon", "1 y", "--runs", 20
    assert "1.96 standard deviations, the paper's" in " ".join(cli(*arguments)[1].split())
    assert cli(*arguments, "--test-limit", "95")[0] == 2
    paper = json.loads(cli(*arguments, "--json")[1])
    ours = json.loads(cli(*arguments, "--json", "--test-limit", "reconcile")[1])
    assert (paper["test_limit"], ours["test_limit"]) == (1.96, paper["reconcile_test_limit"])
    stream = ours["streams"]["in0"]
    assert stream["accuracy"] > paper["streams"]["in0"]["accuracy"]
    bias = 2 * (stream["worst_case"] - stream["precision"])  # half of it reaches the flow
    for share, is_found in ((0.999, False), (1.001, True)):
        found = json.loads(cli("reconcile", table(100 + share * bias), "--json")[1])
        assert bool(found["suspects"]) == is_found
