"""Replays of inputs that were made by others, where those are at hand, and of sparse rows."""

import shutil

import pytest

from tests.support.replays import START, read_output, run_replay, save_station
from tests.support.stations import ROOT, edge_mlu

CASES = ROOT.parent / "shared" / "cases"
needs_cases = pytest.mark.skipif(
    not CASES.exists(), reason="the cases are not beside this checkout"
)


def replayed(folder, station, data, *flags):
    said = run_replay(station, data, folder / "out.csv", "--timezone", "UTC", *flags).output
    return read_output(folder / "out.csv"), " ".join(said.split())


def case(folder, name, *flags, added=""):
    source = CASES / "faults" / "signals" / name
    station = folder / "station.toml"
    shutil.copyfile(source / "station.toml", station)
    station.write_text(station.read_text() + added)
    return replayed(folder, station, next(source.glob("*.csv")), *flags)


def holds(row, tag, true):
    return abs(1 - true / float(row[tag])) <= float(row[f"{tag}_uncertainty"]) / 100


@needs_cases
@pytest.mark.parametrize(
    ("name", "tag", "true", "widest"),
    [
        ("calculated-dp", "FT.flow", 0.6442, 1.3),
        ("damped-total", "FT.mass_total", 463.8, 0.8),
        ("day-night", "FT.flow", 0.9663, 0.7),
        ("frozen-coarse-reading", "M.mass_total", 1064, 0.5),
        ("loss-ratio-with-flow", "FT.flow", 1.6106, 0.56),
        ("passing-valve", "FT.flow", 0.4832, 1.6),
        ("rounded-readings", "FT.mass_total", 579, 0.7),
        ("sound-wide-orifice", "FT.flow", 87.75, 0.7),
        ("step-then-ramp", "M.flow", 2.566, 0.56),
        ("total-from-spot-samples", "M.mass_total", 342000, 35),
    ],
)
def test_a_healthy_case_raises_nothing_and_holds_its_truth(tmp_path, name, tag, true, widest):
    rows, _ = case(tmp_path, name)
    assert {row[f"{tag.partition('.')[0]}.status"] for row in rows} == {"ok"}
    assert holds(rows[-1], tag, true)
    assert float(rows[-1][f"{tag}_uncertainty"]) < widest


@needs_cases
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("calculated-dp", "dp_recovered is only calculated"),
        ("hourly-means", "averaged DPs bias the total"),
        ("line-pack", "line pack"),
        ("total-from-spot-samples", "too sparse for the flow"),
        ("wet-from-start", "could hide an error of about 1"),
    ],
)
def test_what_cannot_be_mended_is_said(tmp_path, name, words):
    assert words in case(tmp_path, name)[1]


@needs_cases
def test_the_cases_that_need_more_to_be_stated_or_end_in_maintenance(tmp_path):
    rows, _ = case(tmp_path, "line-pack", added='hold_up = "60 s"\n')
    assert {row["LINE.alarms"] for row in rows} == {"0"}
    rows, _ = case(tmp_path, "hourly-means", "--rows-are", "means")
    assert holds(rows[-1], "FT.mass_total", 1.691 * 23 * 3600)
    last = case(tmp_path, "spare-run-isolated")[0][-1]
    assert (holds(last, "G.mass_total", 133), last["G.status"]) == (True, "maintenance")


def heads(folder, columns, uncertainty, more=""):
    path = folder / "station.toml"
    reading = f'unit = "kg/s", uncertainty = "{uncertainty}"'
    path.write_text(
        "".join(
            f'[meters.M{n}]\ntype = "coriolis"\nmass_flow = {{ column = "{column}", {reading} }}\n'
            for n, column in enumerate(columns)
        )
        + more
    )
    return path


@needs_cases
@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("pump_loop_counts", ["Volume Flow RateRMS"]),
        ("compressor_one_second", ["UTGCA_1231_FIT_201_A", "UTGCA_1231_PIT_204_A"]),
    ],
)
def test_coarse_and_interpolated_recordings_raise_nothing(tmp_path, name, columns):
    rows, _ = replayed(
        tmp_path, heads(tmp_path, columns, "1 %"), CASES / f"real-signals/{name}.csv"
    )
    for n in range(len(columns)):
        assert ({row[f"M{n}.alarms"] for row in rows}, float(rows[-1][f"M{n}.gap_time"])) == ({"0"}, 0)  # fmt: skip


@needs_cases
@pytest.mark.parametrize(("pumps", "factor"), [("two", 1.0163), ("four", 1.0531)])
def test_the_pipeline_s_spikes_are_named_and_not_totalled(tmp_path, pumps, factor):
    series = '[meters.G]\ntype = "series"\nmeters = ["M0", "M1"]\n'
    station = heads(tmp_path, ["flow1", "flow2"], "4 %", series)
    rows, said = replayed(tmp_path, station, CASES / f"real-signals/pipeline_{pumps}_pumps.csv")
    assert "spiking: 1 time" in said
    assert {row["M0.alarms"] for row in rows} == {"0"}
    ratio = float(rows[-1]["M0.mass_total"]) / float(rows[-1]["M1.mass_total"])
    assert ratio == pytest.approx(factor, abs=0.003)


def dp_rows(folder, spacing, shares):
    path = folder / "data.csv"
    lines = [
        f"{START + spacing * row},{8e4 * x},{8e4 * x * 0.2664},{8e4 * x * 0.7336}"
        for row, x in enumerate(shares)
    ]
    path.write_text("\n".join(["time,FT1.dp,FT1.dp_recovered,FT1.dp_loss", *lines]) + "\n")
    return path


@pytest.mark.parametrize(
    ("spacing", "flags", "asks", "warns", "is_wide"),
    [
        (1, [], False, False, False),
        (60, [], False, False, False),
        (60, ["--rows-are", "means"], False, False, False),
        (3600, [], True, True, False),
        (3600, ["--rows-are", "samples"], False, False, False),
        (3600, ["--rows-are", "means"], False, True, True),
    ],
)
def test_replay_asks_what_a_row_is_only_where_it_matters(tmp_path, spacing, flags, asks, warns, is_wide):  # fmt: skip
    data = dp_rows(tmp_path, spacing, [0.5 + 0.001 * (row % 3) for row in range(30)])
    rows, said = replayed(tmp_path, save_station(tmp_path), data, *flags)
    assert ("samples or means?" in said, "averaged DPs" in said) == (asks, warns)
    assert (float(rows[-1]["FT1.mass_total_uncertainty"]) > 10) == is_wide


def test_check_says_what_could_hide(tmp_path):
    said = " ".join(edge_mlu("check", save_station(tmp_path)).stdout.split())
    assert "there from the start can hide an error of up to" in said
    assert "comes later" in said
