"""Each guide is followed as a reader would follow it, and gives what it says it gives."""

import csv
import re
import shlex
import socket
import time
from contextlib import contextmanager, suppress

import pytest

from edge_mlu.config.load import load_station
from edge_mlu.station.station import Station
from edge_mlu.store.books import Books
from edge_mlu.store.writer import Writer
from tests.support.manual import GUIDES, PAGES, blocks, on_free_ports, running, shell, wait_for
from tests.support.records import at
from tests.support.stations import ROOT

NUMBER = r"\d[\d,]*\.\d+"


def plain(text):
    return " ".join(text.split())


def shows(output, quote):
    """A decimal may differ in its last digit or its fifth, as it may on another processor."""
    quoted = re.findall(NUMBER, quote)
    pattern = f"({NUMBER})".join(map(re.escape, re.split(NUMBER, plain(quote))))
    return any(
        all(map(_agree, found.groups(), quoted)) for found in re.finditer(pattern, plain(output))
    )


def _agree(found, quoted):
    digit = 10 ** -len(quoted.partition(".")[2])
    found, quoted = (float(number.replace(",", "")) for number in (found, quoted))
    return found == pytest.approx(quoted, rel=1e-4, abs=1.5 * digit)


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


class Guide:
    """Runs a guide's `sh` blocks at once, and its `console` lines when it is told to."""

    def __init__(self, name, folder):
        self.page, self.folder = f"docs/guide-{name}.md", folder
        (folder / "examples").symlink_to(ROOT / "examples")
        self.output = ""
        self.waiting = [
            line.removeprefix("$ ")
            for block in blocks(self.page, "console")
            for line in block.splitlines()
        ]
        self.run("".join(blocks(self.page, "sh")))

    def _here(self, text):
        return text.replace("/tmp/", f"{self.folder}/")

    def run(self, script):
        done = shell(self._here(script), self.folder)
        self.output += done.stdout + done.stderr
        return done.stdout

    def run_next(self):
        return self.run(self.waiting.pop(0))

    def start_next(self):
        return running(self.folder, *shlex.split(self._here(self.waiting.pop(0)))[1:])

    def says(self, words):
        return words in plain(PAGES[self.page])

    def finish(self, *files):
        """Every command has been run, and every quoted line was printed or is in these files."""
        assert not self.waiting
        known = "\n".join([self.output, *((self.folder / file).read_text() for file in files)])
        quotes = "".join(blocks(self.page, "(?:text|csv)")).splitlines()
        assert quotes
        assert [line for line in quotes if not shows(known, line)] == [], self.output


@contextmanager
def simulated(folder):
    """Serves a template's scenario, and gives the port that its station's page will have."""
    files = folder / "station.toml", folder / "scenario.toml"
    texts, ports = on_free_ports([file.read_text() for file in files])
    for file, text in zip(files, texts, strict=True):
        file.write_text(text)
    with running(folder, "simulate", "scenario.toml"):
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline:
            with suppress(OSError), socket.create_connection(("127.0.0.1", int(ports["5020"]))):
                break
            time.sleep(0.1)
        yield ports["9464"]


def test_a_gas_run(tmp_path):
    guide = Guide("gas-run", tmp_path)
    last = rows_of(tmp_path / "gas/tags.csv")[-1]
    assert (last["FT101.status"], last["FT101.diagnosis"]) == ("maintenance", "healthy")
    with simulated(tmp_path / "gas") as page:
        guide.run_next()
        with guide.start_next():
            wait_for("edge_mlu_flow_kilograms_per_second", page)
    guide.finish("gas/scenario.toml")


def test_an_oil_run(tmp_path):
    guide = Guide("oil-run", tmp_path)
    readings = rows_of(tmp_path / "oil/readings.csv")
    assert float(readings[-1]["FT101.counter"]) < float(readings[0]["FT101.counter"])
    barrels = sum(float(row["FT101.true_standard_volume_flow"]) for row in readings[1:]) / 3600
    assert guide.says(f"adds up to {barrels:.1f} bbl")
    with simulated(tmp_path / "oil") as page:
        live = guide.run_next()
        with guide.start_next():
            wait_for(r"edge_mlu_mass_kilograms_total\S* [1-9]", page)
    today = list(csv.DictReader(guide.run_next().splitlines()))[-1]
    assert (today["record"], today["closed"]) == ("daily", "no")
    assert "standard_volume [bbl]" in today
    guide.finish()
    assert "3 of 3 live inputs are good" in live


def test_a_calibration_certificate(tmp_path):
    guide = Guide("calibration", tmp_path)
    residuals = [abs(float(each)) for each in re.findall(r" ([-+]\d\.\d{3}) %", guide.output)]
    assert len(residuals) == 3 * 8
    assert max(residuals) < 0.1
    assert guide.says("all are under 0.1 %")
    guide.finish("lines.toml", "examples/calibration/certificate.csv")


def test_last_months_export(tmp_path):
    guide = Guide("export", tmp_path)
    assert rows_of(tmp_path / "tags.csv")[0]["time"] == "2026-03-02T05:00:00Z"
    assert "FT101" in (tmp_path / "export.html").read_text(encoding="utf-8")
    guide.finish("examples/export/historian.csv", "examples/export/station.toml")


def store_of(recording, station_file):
    """Leaves the store of a service that read what the recording holds."""
    data = station_file.with_name("data")
    data.mkdir()
    station, writer = Station(load_station(station_file)), Writer(data)
    books, rows = Books(station), rows_of(recording)
    books.resume(writer.load(), at(rows[0]["time"]), with_filters=True)
    for row in rows:
        now = at(row.pop("time"))
        books.add(station.scan(now, {name: float(cell) for name, cell in row.items()}), 60)
    writer.commit(books.take_batch())
    writer.close()


def test_month_end(tmp_path):
    guide = Guide("month-end", tmp_path)
    (incident,) = rows_of(tmp_path / "incidents.csv")
    assert at(incident["start"]) == pytest.approx(at("2026-03-11T03:00-05:00"), abs=60)

    example = (ROOT / "examples/month-end/station.toml").read_text()
    station = tmp_path / "station.toml"
    station.write_text(example.replace("[station]", '[station]\nscan = "60 s"'))
    store_of(tmp_path / "march.csv", station)
    (tmp_path / "march.html").unlink()
    while guide.waiting:
        guide.run_next()
    column = "difference_standard_volume [Mscf]"
    days = [float(day[column]) for day in rows_of(tmp_path / "corrections.csv")]
    assert len(days) == 2
    assert sum(days) == pytest.approx(float(incident[column]), rel=1e-3)
    assert f"{sum(days):+.1f} ± " in (tmp_path / "march.html").read_text(encoding="utf-8")
    guide.finish()


def test_daily_allocation(tmp_path):
    guide = Guide("allocation", tmp_path)
    days = rows_of(tmp_path / "april.csv")
    assert {row["check"] for row in days} == {"passed"}
    wells = [r for r in days if r["time"].startswith("2026-04-14") and r["stream"].startswith("W")]
    read, made = (sum(float(well[key]) for well in wells) for key in ("measured", "allocated"))
    assert guide.says(f"= {made:.1f} t. They read {read:.1f} t, so each gets {made / read:.4f} of")
    guide.finish("examples/networks/battery_streams.csv", "examples/networks/battery_days.csv")


def test_each_guide_is_followed_here_and_names_only_flags_that_exist():
    source = (ROOT / "tests/test_guides.py").read_text(encoding="utf-8")
    followed = re.findall(r'= Guide\("([\w-]+)"', source)
    assert {f"docs/guide-{name}.md" for name in followed} == set(GUIDES)
    released = (ROOT / "tests/released/interface.txt").read_text().split()
    named = {flag for page in GUIDES for flag in re.findall(r"--[a-z][a-z-]+", PAGES[page])}
    assert named - set(released) == set()


def test_a_quote_must_have_the_output_s_words_and_figures():
    output = "  total   1,188.29 t ±\n 0.537 %"
    assert shows(output, "total 1,188.28 t ± 0.537 %")
    assert not shows(output, "total 1,188.29 t ± 0.540 %")
    assert not shows(output, "total 1,188.29 kg")
