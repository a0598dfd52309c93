import tomllib

import openpyxl
import pytest
from typer.testing import CliRunner

from edge_mlu.cli.main import build_app
from edge_mlu.errors import InputError
from tests.support.replays import read_output, run_replay
from tests.support.stations import ROOT

STATION, CERTIFICATE = (
    ROOT / "examples/calibration" / n for n in ("station.toml", "certificate.csv")
)
CASE = ROOT.parent / "shared/cases/faults/trade/one-certificate-three-errors"
RIG = ("--rig-uncertainty", "0.3 %")


def run(*arguments):
    return CliRunner().invoke(
        build_app(), ["calibrate", *map(str, arguments)], catch_exceptions=False
    )


def test_only_the_lines_are_on_standard_output():
    result = run(STATION, "FT101", CERTIFICATE, *RIG)
    assert list(tomllib.loads(result.stdout)) == [
        *("discharge_coefficient", "recovery_coefficient", "loss_coefficient"),
        "calibration_uncertainty",
    ]
    assert "residual" in result.stderr
    assert "The flow, with these lines: ± 0.3" in result.stderr


@pytest.mark.parametrize("rig", [None, "0.3", "0 %", "-1 %", "30 %", "0,3 %", "nan %"])
def test_the_rigs_uncertainty_must_be_a_percentage(rig):
    with pytest.raises(InputError, match=r'--rig-uncertainty: .*like "0\.3 %"'):
        run(STATION, "FT101", CERTIFICATE, *(["--rig-uncertainty", rig] if rig else []))


def test_any_form_of_the_table_gives_the_same_lines(tmp_path):
    text, book = CERTIFICATE.read_text(), openpyxl.Workbook()
    header, *rows = (line.split(",") for line in text.splitlines())
    for row in [header, *([float(cell) for cell in row] for row in rows)]:
        book.active.append(row)
    book.save(tmp_path / "c.xlsx")
    european = "Certificate 17\n" + text.replace(",", ";").replace(".", ",")
    (tmp_path / "c.csv").write_text(european, encoding="utf-16")
    plain, sheet, titled = (
        run(STATION, "FT101", path, *RIG)
        for path in (CERTIFICATE, tmp_path / "c.xlsx", tmp_path / "c.csv")
    )
    assert plain.stdout == sheet.stdout == titled.stdout
    assert "above the header is not read (row 1)" in titled.stderr


def test_a_run_of_bad_quality_is_left_out_by_name(tmp_path):
    header, *rows = CERTIFICATE.read_text().splitlines()
    lines = [f"{header},quality", *(f"{row},Good" for row in rows), "1,2,3,4,998,1,Bad"]
    (tmp_path / "c.csv").write_text("\n".join(lines))
    result = run(STATION, "FT101", tmp_path / "c.csv", *RIG)
    assert result.stdout == run(STATION, "FT101", CERTIFICATE, *RIG).stdout
    assert "row 10: Left out" in result.stderr


@pytest.mark.skipif(not CASE.exists(), reason="needs the shared cases")
def test_one_certificate_is_one_error(tmp_path):
    station, data = tmp_path / "station.toml", tmp_path / "certificate.csv"
    lines = (CASE / "station.toml").read_text().splitlines(keepends=True)
    station.write_text("".join(line for line in lines if "_coefficient" not in line))
    data.write_text((CASE / "certificate.csv").read_text().replace("ref_flow", "mass_flow [kg/s]"))
    station.write_text(station.read_text() + run(station, "M", data, *RIG).stdout)
    run_replay(station, data, tmp_path / "out.csv")
    for point, row in zip(read_output(data), read_output(tmp_path / "out.csv"), strict=True):
        found = {heading.split()[0]: cell for heading, cell in row.items()}
        assert found["M.status"] == "ok"
        assert float(found["M.flow"]) == pytest.approx(float(point["mass_flow [kg/s]"]), rel=1e-3)
        assert 0.3 <= float(found["M.flow_uncertainty"]) < 0.35
