"""A restart at any scan keeps a standing fault, of whichever kind."""

import functools
import json
import math
import random

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from benchmarks.rig import DENSITY, FLUID, FULL_FLOW, Rig
from edge_mlu.alarms.codes import Alarm, Diagnosis, Status
from edge_mlu.config.load import build_station
from edge_mlu.station.station import Station
from edge_mlu_sim.physics import FlowProfile, Hold, faults
from tests.meters.dp.test_uncertainty import stacked
from tests.station.test_networks import HEALTHY, gathering
from tests.support.stations import head

ONSET, SCANS, WATCHED = 300, 700, 120


def dp_meter(*its_faults, **after_onset):
    rig = Rig(3, faults=its_faults)
    profile = FlowProfile([Hold(0.93 * FULL_FLOW)], wander=0.03, seed=3)

    def read(time):
        readings = rig.meter.step(time, profile.at(time)[0], FLUID) | {"M.shut_in": 0.0}
        return readings | {f"M.{name}": x for name, x in after_onset.items() if time >= ONSET}

    return {"meters": {"M": rig.table}}, read


def jittering(meters, healthy, faulty, **exact):
    draws = random.Random(1)

    def read(time):
        values = healthy | faulty if time >= ONSET else healthy
        readings = {key: value * draws.gauss(1, 1e-3) for key, value in values.items()}
        return readings | ({f"M.{name}": x for name, x in exact.items()} if time >= ONSET else {})

    return meters if "meters" in meters else {"meters": meters}, read


def spiking():
    tables, read = dp_meter()

    def with_spikes(time):
        readings = read(time)
        readings["M.dp"] *= 0.5 if time >= ONSET and time % 20 == 0 else 1
        return readings

    return tables, with_spikes


def bias(name, size):
    return faults.Bias(input=name, size=size, start=ONSET)


def blocked(tap, fluctuation):
    return faults.BlockedLine(tap=tap, fluctuation=fluctuation, start=ONSET)


CHECKED_HEAD = head("0.5 %", check_mass_flow={"unit": "kg/s", "uncertainty": "0.5 %"})
COMPARED_HEAD = head("0.5 %", flow_computer={"flow": {"unit": "kg/s"}})
SOUNDED_HEAD = head("0.5 %", speed_of_sound={"unit": "m/s"}, composition={"C1": 1}, pressure="50 bara", temperature="20 degC")  # fmt: skip
SERIES = {"A": head("0.5 %"), "B": head("0.5 %"), "M": {"type": "series", "meters": ["A", "B"]}}
ONE, TWO = {"M.mass_flow": 10.0}, {"A.mass_flow": 10.0, "B.mass_flow": 10.0}
# fmt: off
KINDS = {
    "dp": (Alarm.TRANSMITTER_FAULT, lambda: dp_meter(bias("dp", 0.01))),
    "dp_loss": (Alarm.TRANSMITTER_FAULT, lambda: dp_meter(bias("dp_loss", -0.01))),
    "worn plate": (Alarm.METER_BODY_FAULT, lambda: dp_meter(faults.WornPlate(size=0.02, start=ONSET))),
    "two DPs": (Alarm.UNDETERMINED_FAULT, lambda: dp_meter(bias("dp", 0.02), dp_recovered=math.nan)),
    "upstream line": (Alarm.BLOCKED_LINE, lambda: dp_meter(blocked("upstream", 6e3))),
    "throat line": (Alarm.BLOCKED_LINE, lambda: dp_meter(blocked("throat", 2e3))),
    "frozen DP": (Alarm.FROZEN, lambda: dp_meter(dp=78.5e3)),
    "saturated": (Alarm.SATURATED, lambda: dp_meter(dp=103e3)),
    "out of range": (Alarm.OUT_OF_RANGE, lambda: dp_meter(dp=-9e3)),
    "spiking": (Alarm.SPIKING, spiking),
    "lost": (Alarm.INPUT_LOST, lambda: dp_meter(dp=math.nan)),
    "passing valve": (Alarm.FLOW_WHILE_SHUT_IN, lambda: dp_meter(shut_in=1.0)),
    "stacked pair": (Alarm.TRANSMITTER_FAULT, lambda: jittering({"M": stacked()}, {"M.dp": 3632, "M.dp_low_range": 3632, "M.density": DENSITY}, {"M.dp": 4400})),
    "frozen head": (Alarm.FROZEN, lambda: jittering({"M": head("1 %")}, ONE, {}, mass_flow=10.0)),
    "passing head": (Alarm.FLOW_WHILE_SHUT_IN, lambda: jittering({"M": head("1 %", shut_in={})}, ONE | {"M.shut_in": 0}, {}, shut_in=1)),
    "check path": (Alarm.METERS_DISAGREE, lambda: jittering({"M": CHECKED_HEAD}, ONE | {"M.check_mass_flow": 10}, {"M.mass_flow": 10.4})),
    "series": (Alarm.METERS_DISAGREE, lambda: jittering(SERIES, TWO, {"A.mass_flow": 10.4})),
    "member": (Alarm.MEMBER_FAULT, lambda: jittering(SERIES, TWO, {"A.mass_flow": math.nan})),
    "flow computer": (Alarm.FLOW_COMPUTER_DISAGREES, lambda: jittering({"M": COMPARED_HEAD}, ONE | {"M.flow_computer": 10}, {"M.flow_computer": 10.2})),
    "speed of sound": (Alarm.SPEED_OF_SOUND_DISAGREES, lambda: jittering({"M": SOUNDED_HEAD}, ONE | {"M.speed_of_sound": 433.5}, {"M.speed_of_sound": 440})),
    "network": (Alarm.METERS_DISAGREE, lambda: jittering(gathering(), HEALTHY, {"FT1.mass_flow": 170})),
}
# fmt: on


def saved_by(station):
    config = station.config
    meters = {name: station.save_state(name) for name in config.meters}
    networks = {name: station.save_network(name) for name in config.networks}
    return json.dumps([meters, networks], allow_nan=False)


def restarted(config, saved):
    station, (meters, networks) = Station(config), json.loads(saved)
    assert all(station.restore_state(name, state) for name, state in meters.items())
    for name, state in networks.items():
        station.restore_network(name, state)
    return station


def watched(scan):
    return scan.networks["N"] if scan.networks else scan.meters["M"]


@functools.cache
def uninterrupted(kind):
    """The readings, and the result and saved state at each scan with the fault standing."""
    alarm, make = KINDS[kind]
    tables, read = make()
    config = build_station(tables)
    station, readings, standing = Station(config), [], {}
    for time in range(SCANS + WATCHED):
        readings.append(read(time))
        result = watched(station.scan(time, readings[-1]))
        if result.alarms >> alarm & 1:
            standing[time] = result, saved_by(station)
    assert ONSET <= min(standing) < SCANS - 100
    assert len(standing) == SCANS + WATCHED - min(standing)
    return config, readings, standing


@pytest.mark.parametrize("kind", KINDS)
@settings(derandomize=True, deadline=None, max_examples=12, phases=[Phase.generate])
@given(st.floats(0, 1), st.sampled_from([0, 5, 3600]))
def test_a_restart_at_any_scan_keeps_a_standing_fault(kind, when, outage):
    config, readings, standing = uninterrupted(kind)
    stop = round(min(standing) + when * (SCANS - 1 - min(standing)))
    station = restarted(config, standing[stop][1])
    for time in range(stop + 1, stop + WATCHED):
        result = watched(station.scan(time + outage, readings[time]))
        assert result.alarms >> KINDS[kind][0] & 1, f"lost at {time}"
        assert result.status != Status.OK
        named = standing[time][0].diagnosis
        if named > Diagnosis.NO_FLOW and kind != "network":  # whose window must fill again
            assert result.diagnosis == named


def test_every_alarm_that_rests_on_history_is_among_the_kinds():
    of_this_scan_alone = {
        *(Alarm.FLOW_UNKNOWN, Alarm.OUTSIDE_LIMITS_OF_USE),
        *(Alarm.UNDER_MAINTENANCE, Alarm.STORE_FAULT, Alarm.SERVICE_FAULT),
    }
    assert {alarm for alarm, _ in KINDS.values()} == set(Alarm) - of_this_scan_alone


@pytest.mark.parametrize("kind", ["dp", "upstream line", "frozen DP", "series", "network"])
def test_a_fault_that_was_mended_during_the_outage_clears(kind):
    config, readings, standing = uninterrupted(kind)
    station = restarted(config, standing[SCANS][1])
    for time in range(ONSET):
        result = watched(station.scan(SCANS + 60 + time, readings[time]))
    assert (result.alarms, result.status) == (0, Status.OK)
