"""The manual's examples work, and its links lead somewhere. test_guides.py has the guides."""

import re

import pytest

from edge_mlu.alarms.codes import Alarm, Diagnosis
from edge_mlu.config.load import load_station
from edge_mlu.station.preview import preview
from edge_mlu.station.station import Station
from edge_mlu_sim.scenario.load import load_scenario
from tests.support.manual import GUIDES, PAGES, blocks, shell
from tests.support.peers import require_program
from tests.support.stations import ROOT


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "sh") and page not in GUIDES]
)
def test_commands_run(page, tmp_path):
    # CI itself is the run of the make targets and of the install.
    lines = [
        line
        for block in blocks(page, "sh")
        for line in block.splitlines()
        if not line.startswith(("make", "pip"))
    ]
    script = "\n".join(lines).replace("/tmp/", f"{tmp_path}/")
    if "promtool" in script:
        require_program("promtool")
    assert shell(script, ROOT).stdout or not lines


@pytest.mark.parametrize(
    "text", [pytest.param(text, id=page) for page in PAGES for text in blocks(page, "toml")]
)
def test_station_files_load_and_give_a_flow(text, tmp_path):
    (tmp_path / "station.toml").write_text(text)
    config = load_station(tmp_path / "station.toml")
    for name in config.meters:
        assert preview(config, name).levels[0].result.flow_uncertainty > 0


@pytest.mark.parametrize(
    "text",
    [pytest.param(text, id=page) for page in PAGES for text in blocks(page, "toml scenario")],
)
def test_scenarios_load(text, tmp_path):
    (tmp_path / "scenario.toml").write_text(text)
    assert load_scenario(tmp_path / "scenario.toml").meters


@pytest.mark.parametrize(
    "text", [pytest.param(text, id=page) for page in PAGES for text in blocks(page, "python")]
)
def test_python_runs(text, capsys):
    exec(text, {})
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!http)([^)]+)\)", PAGES[page]):
        name, _, anchor = target.partition("#")
        path = (ROOT / page).parent / name if name else ROOT / page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text(encoding="utf-8"))
            assert anchor in [
                re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
            ], target


def test_every_page_tag_and_code_is_listed():
    assert all(f"({page})" in PAGES["README.md"] for page in PAGES if page != "README.md")
    for tag in Station(load_station(ROOT / "edge_mlu/config/sample.toml")).tags:
        assert f"| {tag.register} | `{tag.field}` | {tag.type} |" in PAGES["docs/tags.md"]
    for page, codes in (("docs/alarms.md", Alarm), ("docs/tags.md", Diagnosis)):
        for code in codes:
            assert f"| {code.value} | `{code.name.lower()}` |" in PAGES[page]
