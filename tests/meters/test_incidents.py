"""Incidents against a twin meter that has the same errors and noise, and no fault."""

import json
import math
import random

import pytest

from benchmarks import incidents as benchmark
from benchmarks.rig import FLUID, FULL_FLOW, Rig
from edge_mlu.config.load import build_station
from edge_mlu.station.station import Station
from edge_mlu_sim.physics import FlowProfile, Hold, faults
from tests.support.records import at
from tests.support.stations import head

START = at("2026-03-02T23:40Z")
SETTINGS = {"price": {"value": 0.5, "per": "Sm3", "currency": "EUR"}}


class Story:
    """A station on some readings, with the incidents and events that it has given."""

    def __init__(self, meters, read, **settings):
        self.tables, self.read, self.time = {"station": settings, "meters": meters}, read, 0
        self.station, self.closed, self.events = Station(build_station(self.tables)), [], []

    def until(self, end, scan=1):
        while self.time < end:
            done = self.station.scan(START + self.time, self.read(self.time))
            self.closed += done.incidents
            self.events += done.events
            self.time += scan
        self.result = done.meters["M"]
        return self

    @property
    def incidents(self):
        return self.closed + self.station.open_incidents()

    def restart(self):
        saved = json.dumps(
            {n: self.station.save_state(n) for n in self.tables["meters"]}, allow_nan=False
        )
        self.station = Station(build_station(self.tables))
        for name, state in json.loads(saved).items():
            self.station.restore_state(name, state)
        return self

    def reload(self):
        running, self.station = self.station, Station(build_station(self.tables))
        self.station.continue_from(running)
        return self


def dp_story(*its_faults, seed=3, lost=()):
    rig = Rig(seed, faults=its_faults)
    profile = FlowProfile([Hold(0.85 * FULL_FLOW)], wander=0.03, seed=seed)
    table = rig.table | {"standard_density": "0.8 kg/m3", "heating_value": "50 MJ/kg"}

    def read(time):
        readings = rig.meter.step(time, profile.at(time)[0], FLUID) | {"M.shut_in": 0.0}
        return {key: x for key, x in readings.items() if key[2:] not in lost}

    return Story({"M": {key: x for key, x in table.items() if key not in lost}}, read, **SETTINGS)


def missed(story, **twin):
    return (
        dp_story(**twin).until(story.time).result.mass_total_traditional
        - story.result.mass_total_traditional
    )


def low(name="dp", **when):
    return faults.Bias(input=name, size=-0.03, **({"start": 600} | when))


def test_a_step_is_one_incident_with_its_start_its_end_and_its_cost_by_day():
    story = dp_story(low(end=1800)).until(2600)
    (incident,) = story.closed
    assert not story.station.open_incidents()
    assert (incident.diagnosis, incident.ending, incident.is_bounded) == (
        "dp_transmitter",
        "mended",
        False,
    )
    assert (incident.start - START, incident.end - START) == pytest.approx((600, 1800), abs=4)
    assert incident.earliest < START + 600 < incident.latest < incident.detected
    mass = incident.whole["mass"]
    assert abs(mass.difference - missed(story)) < mass.uncertainty < 0.1 * mass.difference
    assert mass.difference / mass.recorded == pytest.approx(0.97**-0.5 - 1, rel=0.03)
    for name, size in (("standard_volume", 1.25), ("energy", 50e6), ("money", 0.625)):
        assert incident.whole[name] == pytest.approx([size * number for number in mass])
    assert list(incident.days) == ["2026-03-02", "2026-03-03"]
    assert [
        day["mass"].difference / mass.difference for day in incident.days.values()
    ] == pytest.approx([0.5, 0.5], abs=0.03)


def test_the_usual_offset_between_the_flows_is_no_part_of_it():
    for seed in range(4):
        story = dp_story(low("dp_loss"), seed=seed).until(1000)
        (incident,) = story.incidents
        assert abs(story.result.mass_difference) > 0.1
        assert incident.whole["mass"][1:] == (0, 0)
        assert (incident.start - START, math.isnan(incident.end)) == (
            pytest.approx(600, abs=5),
            True,
        )


@pytest.mark.parametrize(
    ("fault", "twin"),
    [
        (faults.WornPlate(size=0.03, start=600), {}),
        (low(), {"lost": ["dp_recovered", "recovery_coefficient"]}),
    ],
)
def test_a_fault_that_can_only_be_bounded_gives_bounds_that_hold_it(fault, twin):
    story = dp_story(fault, **twin).until(1500)
    (incident,) = story.incidents
    mass = incident.whole["mass"]
    assert incident.is_bounded
    assert abs(mass.difference - missed(story, **twin)) < mass.uncertainty
    assert abs(mass.difference) > 0.8 * mass.uncertainty  # they lie to one side, and say which
    assert incident.start - START == pytest.approx(600, abs=10)


def test_a_frozen_dp_has_nothing_recorded_and_the_others_correct_it():
    story = dp_story(faults.Frozen(size=1, start=600)).until(1200)
    (incident,) = story.incidents
    assert incident.whole["mass"].difference == pytest.approx(missed(story), rel=0.005)
    assert "held value" in incident.method


def test_a_fault_from_the_start_says_that_it_may_be_older():
    story = dp_story(faults.Bias(input="dp", size=-0.08)).until(400)
    (incident,) = story.incidents
    assert incident.start - START < 5
    assert "may have begun earlier" in incident.method
    assert (
        abs(incident.whole["mass"].difference - missed(story)) < incident.whole["mass"].uncertainty
    )


@pytest.mark.parametrize("when", [500, 615, 700, 1215, 1400])
@pytest.mark.parametrize("how", ["restart", "reload"])
def test_it_survives_a_restart_or_a_reload_at_any_stage(how, when):
    story = dp_story(low(end=1200)).until(when)
    story.tables["station"] = SETTINGS | {"name": "renamed"}
    (incident,) = getattr(story, how)().until(2000).incidents
    assert (incident.start - START, incident.end - START) == pytest.approx((600, 1200), abs=20)
    mass = incident.whole["mass"]
    assert mass.difference / mass.recorded == pytest.approx(0.97**-0.5 - 1, rel=0.05)
    assert incident.ending == "mended"


def test_a_fault_that_comes_and_goes_is_one_incident_and_a_later_one_another():
    story = dp_story(low(end=800, every=400)).until(1700)
    assert len(story.incidents) == 1
    story = dp_story(low(end=800), low("dp_loss", start=1700)).until(2000)
    assert [each.diagnosis for each in story.incidents] == ["dp_transmitter", "dp_loss_transmitter"]


@pytest.mark.parametrize("how", ["reset", "changed", "maintenance"])
def test_a_reset_never_logs_a_standing_fault_as_cleared(how):
    story = dp_story(faults.WornPlate(size=0.015, start=600)).until(900)
    if how == "changed":
        story.tables["meters"]["M"]["standard_density"] = "0.81 kg/m3"
        story.reload()
    elif how == "maintenance":
        story.station.set_maintenance("M", True)
        assert math.isnan(story.until(1600).restart().until(1700).incidents[0].end)
    if how != "changed":
        story.station.reset_baseline("M")
        story.until(story.time + 5).station.set_maintenance("M", False)
    (incident,) = story.until(2500).closed
    assert incident.ending == how.replace("maintenance", "reset")
    assert [e.kind for e in story.events if e.name == "meter_body_fault"] == [
        "alarm_raised",
        "alarm_withdrawn",
    ]


def heads(names, wrong):
    draws = random.Random(1)
    meters = {name: head("0.3 %") for name in names} | {
        "M": {"type": "series", "meters": list(names)}
    }

    def read(time):
        flows = {
            name: 10 * (1 + 0.001 * at) * draws.gauss(1, 1e-3) for at, name in enumerate(names)
        }
        flows[wrong] *= 0.97 if time >= 600 else 1
        return {f"{name}.mass_flow": flow for name, flow in flows.items()}

    return Story(meters, read).until(1600)


def test_meters_in_series():
    (first,), (other,), (either,) = (
        heads(*each).incidents for each in (("ABC", "A"), ("ABC", "C"), ("AB", "A"))
    )
    assert first.whole["mass"].difference == pytest.approx(300, rel=0.01)
    assert other.whole["mass"].difference == 0
    middle, half = either.whole["mass"][1:]
    assert (either.is_bounded, middle - half < 0, 300 < middle + half < 340) == (True, True, True)
    assert [each.start - START for each in (first, other, either)] == pytest.approx(
        [600] * 3, abs=5
    )


def test_a_flow_computer_s_fault_is_reckoned_on_its_own_figure():
    draws = random.Random(2)

    def read(time):
        flow = 10 * draws.gauss(1, 1e-3)
        return {"M.mass_flow": flow, "M.flow_computer": flow * (1.005 if time >= 600 else 1)}

    (incident,) = (
        Story({"M": head("1 %", flow_computer={"flow": {"unit": "kg/s"}})}, read)
        .until(1600)
        .incidents
    )
    assert (incident.diagnosis, incident.start - START) == (
        "flow_computer_disagrees",
        pytest.approx(600, abs=5),
    )
    assert incident.whole["mass"][:2] == pytest.approx((10050, -50), rel=0.01)


def test_a_lone_reading_that_fails_has_an_unknown_cost_and_a_glitch_is_no_incident():
    def read(time):
        return {"M.mass_flow": 99 if 100 <= time < 110 or time >= 600 else 10 + 1e-3 * (time % 7)}

    table = {
        "type": "coriolis",
        "mass_flow": {"unit": "kg/s", "uncertainty": "1 %", "span": "20 kg/s"},
    }
    (incident,) = Story({"M": table}, read).until(900).incidents
    assert (incident.diagnosis, incident.start - START) == ("saturated", pytest.approx(600, abs=2))
    assert math.isnan(incident.whole["mass"].difference)


def test_a_step_of_the_clock_dates_the_past_again():
    story = dp_story(low()).until(800)
    story.station.scan(START + 800 + 86400, story.read(800), elapsed=1.0)
    assert story.incidents[0].start - START == pytest.approx(86400 + 600, abs=5)


def test_a_few_field_meters_are_placed_and_their_twins_have_no_incident():
    runs = [benchmark.judge(seed, 2.0, 900, None) for seed in range(900, 908)]
    assert [(judged.incidents, healthy) for judged, healthy in runs] == [(1, 0)] * 8
    assert sum(judged.error <= 1 for judged, _ in runs) >= 7
