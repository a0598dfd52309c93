import math
import pickle
from concurrent.futures import Future

import numpy as np
import pytest

from edge_mlu.alarms.codes import Alarm, Diagnosis, Status
from edge_mlu.config.load import build_station
from edge_mlu.station.station import Station
from tests.support.stations import head


def polled(uncertainty, **more):
    return {"unit": "kg/s", "uncertainty": uncertainty, **more}


def gathering(**options):
    """Drysdale's Figure 7, with the inlet as a meter of the station."""
    streams = {
        "A": {"to": "pipeline", "mass_flow": polled("2 %")},
        "B": {"to": "pipeline", "mass_flow": polled("2 %")},
        "inlet": {"from": "pipeline", "to": "plant", "meter": "FT1"},
        "sales": {"from": "plant", "mass_flow": polled("1 %")},
        "ngl": {"from": "plant", "mass_flow": polled("1 %")},
    }
    alarms = {"on_delay": "5 s", "off_delay": "5 s"}
    return {
        "meters": {"FT1": head("2 %", maintenance={})},
        "networks": {"N": {"window": "10 s", "alarms": alarms, "streams": streams, **options}},
    }


HEALTHY = {
    "N.A.mass_flow": 101.0,
    "N.B.mass_flow": 50.0,
    "FT1.mass_flow": 150.0,
    "N.sales.mass_flow": 130.0,
    "N.ngl.mass_flow": 19.0,
    "FT1.maintenance": 0.0,
}


class Rig:
    def __init__(self, tables=None, submit=None):
        self.station = Station(build_station(tables or gathering()), submit=submit)
        self.time, self.events = 0.0, []

    def run(self, scans, changes=None, base=HEALTHY):
        for _ in range(scans):
            self.time += 1
            self.scan = self.station.scan(self.time, base | (changes or {}))
            self.events += [(e.kind, e.name) for e in self.scan.events if e.owner == "N"]
        return self.scan.networks["N"]

    def tag(self, name):
        return self.scan.values[[tag.name for tag in self.station.tags].index(name)]


def test_nothing_is_known_until_the_window_is_full():
    rig = Rig()
    assert rig.run(9).status == Status.UNKNOWN
    assert all(
        math.isnan(value)
        for tag, value in zip(rig.station.tags, rig.scan.values, strict=True)
        if tag.owner == "N" and tag.type == "float32"
    )
    result = rig.run(1)
    assert (result.status, result.diagnosis) == (Status.OK, Diagnosis.HEALTHY)
    assert rig.tag("N.inlet.flow") == pytest.approx(149.6, abs=0.05)  # Figure 6
    assert rig.tag("N.pipeline.imbalance") == pytest.approx(1)
    assert (rig.tag("N.degrees_of_freedom"), rig.tag("N.suspect_count")) == (2, 0)


def test_a_biased_meter_is_named_left_out_and_cleared():
    rig = Rig()
    result = rig.run(20, {"FT1.mass_flow": 165.0})
    assert result.suspects == [["inlet"]]
    assert rig.tag("N.inlet.suspect") == 1
    assert rig.tag("N.inlet.flow") == pytest.approx(149.5, abs=0.1)
    assert result.status == Status.OUT_OF_SPEC
    assert "inlet reads 10.4 % high" in result.advice[Alarm.METERS_DISAGREE]
    assert rig.run(20).alarms == 0
    assert rig.events == [("alarm_raised", "meters_disagree"), ("alarm_cleared", "meters_disagree")]


def test_meters_that_cannot_be_told_apart_keep_intervals_that_hold_the_truth():
    result = Rig().run(20, {"N.A.mass_flow": 110.0})
    assert (result.suspects, result.leaks) == ([["A", "B"]], ["pipeline"])
    for name, true in (("A", 100), ("B", 50)):
        stream = result.streams[name]
        assert abs(stream.flow - true) < stream.flow * stream.flow_uncertainty / 100


@pytest.mark.parametrize(
    "failure", [{"FT1.mass_flow": math.nan}, {"FT1.maintenance": 1.0, "FT1.mass_flow": 5.0}]
)
def test_a_meter_that_fails_becomes_unmeasured(failure):
    rig = Rig()
    rig.run(10)
    result = rig.run(1, failure)
    inlet = result.streams["inlet"]
    assert (inlet.stream_class, result.degrees_of_freedom) == ("observable", 1)
    assert math.isnan(inlet.flow_measured)
    assert inlet.flow == pytest.approx(149.5, abs=0.1)
    assert result.status == Status.MAINTENANCE
    assert rig.run(20).streams["inlet"].stream_class == "redundant"
    assert rig.events == [("alarm_raised", "input_lost"), ("alarm_cleared", "input_lost")]


def test_unobservable_streams_have_no_number():
    result = Rig().run(10, {"N.A.mass_flow": math.nan, "N.B.mass_flow": math.nan})
    assert result.streams["A"].stream_class == "unobservable"
    assert math.isnan(result.streams["A"].flow)


def test_a_dropped_poll_leaves_every_mean_over_the_same_scans():
    rig = Rig(gathering(window="40 s"))
    rig.run(20)
    rig.run(2, {key: 3 * flow for key, flow in HEALTHY.items()} | {"N.A.mass_flow": math.nan})
    result = rig.run(18)
    assert [s.flow_measured for s in result.streams.values()] == pytest.approx(
        [101, 50, 150, 130, 19]
    )


def test_persistent_errors_stay_and_noise_averages_away():
    def uncertainty(window):
        flow = polled("1 %", noise="2 %")
        streams = {"a": {"to": "x", "mass_flow": flow}, "b": {"from": "x", "mass_flow": flow}}
        rig = Rig({"networks": {"N": {"window": f"{window} s", "streams": streams}}})
        return (
            rig.run(window, base={"N.a.mass_flow": 10.0, "N.b.mass_flow": 10.0})
            .streams["a"]
            .flow_uncertainty
        )

    for window in (1, 4, 100):
        assert uncertainty(window) == pytest.approx(math.sqrt((1 + 4 / window) / 2))


def test_one_densitometer_behind_two_meters_is_not_checked_by_their_balance():
    def result(second_column):
        def meter(column):
            density = {"column": column, "unit": "kg/m3", "uncertainty": "1 %"}
            volume = {"unit": "m3/s", "uncertainty": "0.2 %"}
            return {"type": "ultrasonic", "volume_flow": volume, "density": density}

        streams = {"a": {"to": "x", "meter": "P"}, "b": {"from": "x", "meter": "Q"}}
        tables = {
            "meters": {"P": meter("rho"), "Q": meter(second_column)},
            "networks": {"N": {"window": "10 s", "streams": streams}},
        }
        readings = {"P.volume_flow": 1.0, "Q.volume_flow": 1.0, "P.density": 50, "Q.density": 50}
        return Rig(tables).run(10, base=readings)

    shared, apart = result("rho"), result("other")
    assert shared.streams["a"].flow_uncertainty == pytest.approx(math.sqrt(1 + 0.04 / 2), rel=1e-3)
    assert apart.streams["a"].flow_uncertainty == pytest.approx(math.sqrt(1.04 / 2), rel=1e-3)
    assert shared.nodes["x"].imbalance_limit == pytest.approx(
        50 * 0.002 * 2**0.5 * 2.576 / 1.96, rel=1e-3
    )


def test_stated_intervals_cover_the_true_flow():
    rng = np.random.default_rng(4)
    true = np.array([100.0, 50, 150])
    flow = polled("1 %", noise="3 %")
    ends = {"a": {"to": "x"}, "b": {"to": "x"}, "c": {"from": "x"}}
    streams = {name: {**end, "mass_flow": flow} for name, end in ends.items()}
    config = build_station({"networks": {"N": {"window": "9 s", "streams": streams}}})
    covered = []
    for _ in range(400):
        station = Station(config)
        readings = true * (1 + rng.normal(0, 0.01 / 1.96, 3) + rng.normal(0, 0.03 / 1.96, (9, 3)))
        for time, row in enumerate(readings):
            scan = station.scan(
                time,
                dict(zip(("N.a.mass_flow", "N.b.mass_flow", "N.c.mass_flow"), row, strict=True)),
            )
        found = scan.networks["N"].streams["c"]
        covered.append(abs(found.flow / 150 - 1) < found.flow_uncertainty / 100)
    assert 0.92 < np.mean(covered) < 0.98


def test_a_stopped_plant_has_no_flow_and_no_alarm():
    result = Rig().run(20, base=dict.fromkeys(HEALTHY, 0.0))
    assert (result.diagnosis, result.alarms) == (Diagnosis.NO_FLOW, 0)


def test_a_slow_solve_is_not_waited_for_and_its_old_result_is_not_shown():
    jobs = []

    def submit(job):
        jobs.append((job, Future()))
        return jobs[-1][1]

    def finish():
        job, future = jobs[-1]
        future.set_result(job())

    rig = Rig(submit=submit)
    assert rig.run(12).status == Status.UNKNOWN
    assert len(jobs) == 1
    finish()
    assert rig.run(1).status == Status.OK
    stale = rig.run(6)
    assert (stale.status, len(jobs)) == (Status.FAILURE, 2)
    assert math.isnan(rig.tag("N.inlet.flow"))
    finish()
    assert rig.run(1).status == Status.FAILURE
    finish()
    assert rig.run(1).status == Status.OK


def test_a_gap_empties_the_window():
    rig = Rig()
    rig.run(10)
    rig.time += 3600
    assert rig.run(1).status == Status.UNKNOWN


@pytest.mark.parametrize("scans", [3, 13])
def test_a_pickled_or_reloaded_station_goes_on_alike(scans):
    rig, pickled, reloaded = Rig(), Rig(), Rig()
    fault = {"N.A.mass_flow": 110.0}
    rig.run(scans, fault)
    pickled.station = pickle.loads(pickle.dumps(rig.station))
    reloaded.station.continue_from(pickle.loads(pickle.dumps(rig.station)))
    pickled.time = reloaded.time = rig.time
    for _ in range(12):
        for each in (rig, pickled, reloaded):
            each.run(1, fault)
        np.testing.assert_array_equal(pickled.scan.values, rig.scan.values)
        np.testing.assert_array_equal(reloaded.scan.values, rig.scan.values)


def test_registers_stay_where_they_are_when_a_stream_is_added():
    def places(tables):
        tags = Station(build_station(tables)).tags
        return {tag.name: (tag.unit_id, tag.register) for tag in tags if tag.owner == "N"}

    tables = gathering()
    before = places(tables)
    tables["networks"]["N"]["streams"]["flare"] = {"from": "pipeline"}
    after = places(tables)
    assert before.items() <= after.items()
    assert len(set(after.values())) == len(after)
    assert (before["N.status"], before["N.B.flow"], before["N.plant.imbalance"]) == (
        (101, 20),
        (101, 240),
        (101, 340),
    )


def test_flows_are_published_in_the_stations_unit():
    rig = Rig(gathering() | {"station": {"units": {"mass_flow": "t/h"}}})
    rig.run(10)
    assert rig.tag("N.B.flow_measured") == pytest.approx(180)
