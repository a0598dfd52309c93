"""Which edits make a meter another meter."""

import copy

import pytest

from benchmarks.rig import FULL_FLOW, SPANS, Rig, reference_table
from edge_mlu.config import meters
from edge_mlu.config.definition import definition_of
from edge_mlu.config.load import build_station
from edge_mlu.config.tables import Incidental
from edge_mlu.station.station import Station

DEVICES = {"fc": {"protocol": "modbus-tcp", "address": "127.0.0.1:5020"}}


def definition(**edits):
    table = copy.deepcopy(reference_table())
    table["dp"] |= {"device": "fc", "register": 0}
    for key, edit in edits.items():
        table[key] = table[key] | edit if key in table else edit
    return definition_of(build_station({"devices": DEVICES, "meters": {"M": table}}).meters["M"])


@pytest.mark.parametrize(
    "edit",
    [
        {"dp": {"zero_clamp": True}},
        {"dp": {"unit": "kPa"}},
        {"dp": {"scale": 0.1}},
        {"dp": {"offset": 3.0}},
        {"dp": {"loop_range": [0.0, 1e5]}},
        {"dp": {"byte_order": "CDAB"}},
        {"dp": {"type": "int32"}},
        {"dp": {"register": 2}},
        {"dp": {"damping": "1 s"}},
        {"bore_diameter": {"value": "50.81 mm"}},
        {"taps": "corner"},
    ],
    ids=str,
)
def test_what_changes_a_reading_or_its_error_counts(edit):
    assert definition(**edit) != definition()


@pytest.mark.parametrize(
    "edit",
    [
        {"slot": 7},
        {"alarms": {"on_delay": "1 min"}},
        {"limits": {"box_4_x": "1 %"}},
        {"low_flow_cutoff": "100 Pa"},
        {"smallest_change": "1 %"},
        {"maintenance": {}},
        {"dp": {"typical": "50 kPa", "bad_values": [9999.0], "span": "1 bar"}},
        {"bore_diameter": {"value": 2, "unit": "in"}},
    ],
    ids=str,
)
def test_what_has_opted_out_or_says_the_same_does_not(edit):
    assert definition(**edit) == definition()


def test_a_new_key_counts_unless_it_opts_out_and_only_once_it_is_used(monkeypatch):
    class Later(meters.DpOptions):
        drain_hole: float = 0.0
        colour: Incidental[str] = "grey"

    released = definition()
    monkeypatch.setattr(meters, "DpOptions", Later)
    assert definition() == definition(colour="red") == released != definition(drain_hole=2.0)


def test_zeros_that_were_wrongly_learned_go_when_the_clamp_is_stated():
    rig = Rig(4)
    rig.hold(0.0, 300, shut_in=True, **dict.fromkeys(SPANS, 0.0))
    assert rig.hold(0.15 * FULL_FLOW, 3).flow_uncertainty < 0.8
    saved = rig.station.save_state("M")
    for name in SPANS:
        rig.table[name]["zero_clamp"] = True
    rig.station = Station(build_station({"meters": {"M": rig.table}}))
    assert not rig.station.restore_state("M", saved)
    assert rig.step(0.15 * FULL_FLOW).flow_uncertainty > 1.4
