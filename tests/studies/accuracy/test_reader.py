import pytest

from edge_mlu.errors import InputError
from edge_mlu.studies.accuracy.model.reliability import Reliability
from edge_mlu.studies.accuracy.reader import read_reliability

USUAL = {"failure_rate": "0.01", "repair_time": "2", "bias_sigma": "3"}


def read(tmp_path, cells, flow="200"):
    """One meter, in row 3, after a stream that has none."""
    path = tmp_path / "streams.csv"
    header = ",".join(["stream,from,to,flow [t/h],sigma", *cells])
    path.write_text(f"{header}\nout,n,,,\nin,,n,{flow},1,{','.join(cells.values())}\n")
    table, meters = read_reliability(path)
    assert list(meters) == [1]
    return meters[1], table.notes


def test_every_column(tmp_path):
    drift = {"drift_size": "1 %", "drift_time": "200", "drift_shape": "Convex"}
    fouling = {"fouling_size (%)": "-2", "fouling_time": "500", "bias_mean": "-1"}
    meter, notes = read(tmp_path, USUAL | drift | fouling)
    assert (meter, notes) == (Reliability(0.01, 2, 3, -1, 0.01, 2, 200, True, -4, 500), [])


@pytest.mark.parametrize(
    ("cells", "kinds"),
    [
        (USUAL, (True, False, False)),
        ({"failure_rate": "0"}, (False, False, False)),
        (USUAL | {"bias_sigma": "", "drift_size": "1", "drift_time": "9"}, (False, True, False)),
        (USUAL | {"failure_rate": "0", "fouling_size": "1", "fouling_time": "9"}, (False, False, True)),
    ],
)  # fmt: skip
def test_each_kind_alone(tmp_path, cells, kinds):
    meter, _ = read(tmp_path, cells)
    assert (meter.steps, meter.drifts, meter.fouls) == kinds


@pytest.mark.parametrize(
    ("unit", "per_day"),
    [
        *[(unit, 5) for unit in ("1/d", "per day", "day^-1", "d⁻¹")],
        *[(unit, 5 / 365.25) for unit in ("1/y", "/yr", "failures per year")],
        *[(unit, 120e-6) for unit in ("1/1e6 h", "per million hours")],
    ],
)
def test_units_in_the_headings(tmp_path, unit, per_day):
    cells = {f"failure_rate [{unit}]": "5", "repair_time (h)": "12", "bias_sigma [t/h]": "3"}
    meter, _ = read(tmp_path, cells)
    assert (meter.failure_rate, meter.repair_time) == pytest.approx((per_day, 0.5))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        *[({column: ""}, f'row 3, column "{column}".*has no {column}') for column in USUAL],
        *[({column: "-1"}, f'row 3, column "{column}".*negative') for column in USUAL],
        ({"failure_rate": "often"}, "row 3.*not a number"),
        ({"failure_rate": "1 %"}, 'row 3.*"%" is not a unit'),
        ({"failure_rate": "1e99"}, "row 3.*out of range"),
        ({"drift_rate": "-1"}, "row 3.*negative"),
        ({"drift_rate": "0.1"}, "row 3.*no drift_size"),
        ({"failure_rate": "0", "drift_size": "1"}, "row 3.*no drift_rate"),
        ({"drift_size": "1"}, "row 3.*Add a drift_time column"),
        ({"drift_size": "1", "drift_time": "0"}, "row 3.*under an hour"),
        ({"fouling_time": "100"}, "row 3.*no fouling_size"),
        ({"drift_shape": "linear"}, "row 3.*not a shape"),
        ({"drift_rate [d]": ""}, "row 1.*not a unit of drift_rate"),
        ({"drift_size [m3/h]": "1"}, "row 3.*volume flow.*mass flow"),
    ],
)
def test_bad_input_names_its_row(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, USUAL | changes)


def test_a_cell_or_a_heading_may_have_a_unit_of_its_own(tmp_path):
    cells = {"failure_rate": "0.01", "repair_time": "48 h", "bias_sigma [kg/h]": "3000"}
    assert read(tmp_path, cells) == read(tmp_path, USUAL)


def test_a_percentage_of_no_flow_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"row 3.*in flow units"):
        read(tmp_path, USUAL | {"bias_sigma": "2 %"}, flow="0")


def test_a_network_with_no_meter_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"(?i)no stream is measured"):
        read(tmp_path, USUAL, flow="")


def test_a_network_past_the_limit_is_refused(tmp_path):
    path = tmp_path / "streams.csv"
    path.write_text("stream,from,to,flow\n" + "".join(f"a{n},,n,\nb{n},n,,\n" for n in range(251)))
    with pytest.raises(InputError, match=r"row 502.*at most 500"):
        read_reliability(path)


def test_a_misspelt_column_is_pointed_out(tmp_path):
    _, [note] = read(tmp_path, USUAL | {"bias_meen": "1", "comment": "new"})
    assert 'Did you mean "bias_mean"?' in note
