"""The cursor, and what is read from the store after it. These need no broker."""

from edge_mlu.config.load import load_station
from edge_mlu.publish.sparkplug.backlog import read_backlog
from edge_mlu.publish.sparkplug.cursor import FILE_NAME, Cursor, Position, read_cursor, write_cursor
from edge_mlu.publish.sparkplug.layout import layout_of
from edge_mlu.publish.sparkplug.progress import Progress
from edge_mlu.station.station import Station
from tests.support.records import at, running, save_station, steady
from tests.support.sparkplug import table_for


def test_a_cursor_with_any_bit_flipped_or_cut_short_is_never_another(tmp_path):
    cursor = Cursor("here", 7, Position(1_800_000_000, {"hourly/A": (3, 1_800_000_000.0)}))
    write_cursor(tmp_path, cursor)
    assert read_cursor(tmp_path) == cursor
    whole = (tmp_path / FILE_NAME).read_bytes()
    for index, byte in enumerate(whole):
        flips = [whole[:index] + bytes([byte ^ 1 << bit]) + whole[index + 1 :] for bit in range(8)]
        for damaged in (whole[:index], *flips):
            (tmp_path / FILE_NAME).write_bytes(damaged)
            assert read_cursor(tmp_path) in (cursor, Cursor())


def test_a_position_settles_only_at_an_answer_that_is_asked_for_a_margin_later():
    progress = Progress(Position(60))
    progress.sent = Position(120)
    assert not progress.needs_receipt(0, 45)
    progress.sent = Position(180)
    assert not progress.needs_receipt(44, 45)
    assert progress.needs_receipt(45, 45)
    assert progress.settled == Position(60)
    progress.note_receipt()
    assert progress.needs_receipt(89, 45)
    progress.rewind()
    progress.note_receipt()
    assert progress.sent == progress.settled == Position(120)


async def test_records_follow_the_cursor_unless_it_is_of_another_store(tmp_path):
    def after(mark):
        parts = read_backlog(config, Position(now, {"hourly/A": mark}), now, now)
        return [record.number for part in parts for record, _ in part.records]

    async with running(save_station(tmp_path, {"A": steady(1)}, scan="10 min")) as run:
        await run.scan(6 * 5 + 2)
    tables = {"publish": table_for(1883, back_fill="3 h")}
    config, now = (
        load_station(save_station(tmp_path, {"A": steady(1)}, tables, scan="10 min")),
        int(at("2026-03-02T15:10Z")),
    )
    assert after((4, at("2026-03-02T14:00Z"))) == [5]
    assert after((5, at("2026-03-02T15:00Z"))) == []
    for mark in [(4, at("2025-01-01T00:00Z")), (90, now), (1, at("2026-03-02T11:00Z"))]:
        assert after(mark) == [3, 4, 5]
    # Minutes between two slow scans are no outage.
    parts = read_backlog(config, Position(now - 3600), now, now)
    assert [point.flow for part in parts for _, _, point in part.points] == [1] * 5


def test_a_network_is_a_device_whose_streams_make_no_folders(tmp_path):
    streams = {"in/1": {"to": "n", "meter": "A"}, "out": {"from": "n", "meter": "B"}}
    tables = {"networks": {"NET": {"streams": streams}}}
    config = load_station(save_station(tmp_path, {"A": steady(1), "B": steady(1)}, tables))
    layout = layout_of(config, Station(config).tags)
    assert (set(layout.live), layout.meters) == ({"A", "B", "NET"}, {"A", "B"})
    assert {"global_test", "in%2F1.flow", "n.leak"} < {
        metric.name for _, metric in layout.live["NET"]
    }
