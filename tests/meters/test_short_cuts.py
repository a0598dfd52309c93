"""What is skipped for speed moves no result by over a hundredth of its uncertainty."""

import math

import pytest

from benchmarks import field, gas_run
from benchmarks.rig import FLUID
from edge_mlu.config.load import build_station
from edge_mlu.meters import tuning as of_meters
from edge_mlu.meters.dp import tuning as of_dps
from edge_mlu.meters.dp.checks.change import ChangeCheck
from edge_mlu.signals import tuning as of_signals
from edge_mlu.station.station import Station

ROWS = 1200
FIGURES = ("flow", "flow_snapshot", "flow_traditional", "energy_flow", "mass_total")


def gas(scan):
    names = [f"M.{name}" for name in gas_run.READINGS]
    rows = [
        {name: round(value, 3) for name, value in zip(names, readings, strict=True)}
        for _, readings in gas_run.rows(ROWS, scan, seed=11)
    ]
    return gas_run.table(), scan, rows


def in_the_field(seed, scan):
    rig = field.FieldRig(seed, scan)
    profile = field.field.random_profile(rig.full_flow, max(scan * ROWS, 3600), seed)
    rows = field.field.record(rig.meter, profile, FLUID, scan, ROWS, 0.0)
    return rig.table, scan, [dict(readings) for _, _, readings in rows]


def results(table, scan, rows):
    """`dp` reads 2 % high in the last quarter."""
    station = Station(build_station({"station": {"scan": f"{scan} s"}, "meters": {"M": table}}))
    for index, row in enumerate(rows):
        faulty = {"M.dp": row["M.dp"] * 1.02} if index > 0.75 * ROWS else {}
        yield station.scan(index * scan, row | faulty).meters["M"]


@pytest.mark.parametrize(
    "case",
    [(gas, 1), (gas, 60), (in_the_field, 101, 1.0), (in_the_field, 102, 60.0)],
    ids=["gas at 1 s", "gas at 60 s", "field at 1 s", "field at 60 s"],
)
def test_they_hardly_move_a_result_and_change_no_diagnosis(monkeypatch, case):
    recording = case[0](*case[1:])
    quick = list(results(*recording))
    for name in ("NEAR_DP", "NEAR_DIAMETER", "NEAR_BOX", "GUESS_TOLERANCE", "SLIGHT_SPREAD"):
        monkeypatch.setattr(of_dps, name, 1e-9)
    monkeypatch.setattr(of_dps, "ONE_STEP", 0.0)
    for name in ("BRIEF_DAMPING", "STEADY_FLOW"):
        monkeypatch.setattr(of_signals, name, 0.0)
    monkeypatch.setattr(of_meters, "NEAR_DENSITY", 0.0)
    monkeypatch.setattr(of_signals, "PLAIN_AFTER", math.inf)
    monkeypatch.setattr(ChangeCheck, "_could_reach", lambda *_: True)
    full = list(results(*recording))
    assert [(r.diagnosis, r.alarms) for r in quick] == [(r.diagnosis, r.alarms) for r in full]
    assert any(result.alarms for result in full)
    moved = []
    for one, other in zip(quick, full, strict=True):
        for name in FIGURES:
            stated = getattr(other, f"{name}_uncertainty")
            if stated > 0:
                moved.append(100 * abs(getattr(one, name) / getattr(other, name) - 1) / stated)
                moved.append(abs(getattr(one, f"{name}_uncertainty") / stated - 1))
    assert 0 < max(moved) < 0.01
