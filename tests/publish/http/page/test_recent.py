from edge_mlu.meters.results import Scan
from edge_mlu.publish.http.page.recent import RecentFlows
from edge_mlu.station.station import Station
from tests.support.live import constant_station


def feed(recent, flows, times, **settings):
    tags = Station(constant_station(flows, {}, **settings)).tags
    recent.adopt(list(flows), tags)
    for time in times:
        recent.add(Scan(time, [flows[tag.owner] for tag in tags], {}, []))
    return recent


def flows_of(recent, meter):
    return [row[:2] for row in recent.rows(meter, 0)]


def test_it_keeps_one_scan_a_second_for_ten_minutes():
    recent = feed(RecentFlows(), {"A": 1}, [tenth / 10 for tenth in range(7001)])
    assert [row[0] for row in recent.rows("A", 0)] == list(range(100, 701))


def test_a_clock_set_back_leaves_no_point_in_the_future():
    recent = feed(RecentFlows(), {"A": 1}, [10, 11, 5000, 5001, 12])
    assert flows_of(recent, "A") == [(12, 1)]


def test_a_reload_keeps_each_meter_s_own_past():
    recent = feed(RecentFlows(), {"A": 1, "B": 2}, [10])
    feed(recent, {"C": 3, "B": 4}, [11])
    assert (flows_of(recent, "B"), flows_of(recent, "C")) == ([(10, 2), (11, 4)], [(11, 3)])


def test_a_change_of_unit_starts_afresh():
    recent = feed(RecentFlows(), {"A": 1}, [10])
    feed(recent, {"A": 36}, [11], units={"mass_flow": "t/h"})
    assert flows_of(recent, "A") == [(11, 36)]
