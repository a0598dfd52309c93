"""Flows in any units give the result that they give in one."""

from datetime import UTC, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_mlu.errors import InputError
from edge_mlu.studies.networks.problem import Request, read_inputs
from edge_mlu.tables.options import RecordingOptions
from tests.support.recordings import save, text
from tests.support.seeded import seeded

PER_T_H = {"t/h": 1, "kg/h": 1000, "KG/S": 1 / 3.6, "tonnes/day": 24, "klb/hr": 1 / 0.45359237}
ENDS = [("A", "", "hdr"), ("B", "", "hdr"), ("sales", "hdr", ""), ("fuel", "hdr", "")]


def problem(folder, streams, options=None, **files):
    paths = {name: save(folder, content, f"{name}.csv") for name, content in files.items()}
    request = Request(save(folder, streams, "streams.csv"), **paths)
    return read_inputs(request, options or RecordingOptions()).problem()


@seeded(80)
@given(
    st.lists(
        st.tuples(st.floats(0.5, 500), st.sampled_from(list(PER_T_H))), min_size=4, max_size=4
    ),
    st.sampled_from(
        [
            "unit",
            "Units",
            "UOM",
            "flow unit",
            "Einheit",
            "eng. units",
            "measured in",
            "cell",
            "header",
        ]
    ),
    st.sampled_from(["1 %", "bare", "own"]),
)
def test_each_stream_may_have_its_own_unit(tmp_path, flows, place, spread):
    header = ["stream", "from", "to", "flow", "uncertainty"]
    rows = [] if place == "header" else [header + [place] * (place != "cell")]
    for ends, (flow, unit) in zip(ENDS, flows, strict=True):
        number = flow * PER_T_H[unit]
        error = {"bare": f"{number / 100:.9f}", "own": f"{flow * 10:.9f} kg/h"}.get(spread, spread)
        if place == "header":
            rows += [[header[4], f"flow [{unit}]", *header[:3]], [error, f"{number:.9f}", *ends]]
        else:
            rows.append(
                [*ends, f"{number:.9f} {unit}", error]
                if place == "cell"
                else [*ends, f"{number:.9f}", error, unit]
            )
    read = problem(tmp_path, text(rows)).read
    expected = [flow * PER_T_H[read.unit] for flow, _ in flows]
    assert read.measurements.flows == pytest.approx(expected)
    assert read.measurements.sigmas * 196 == pytest.approx(expected, rel=1e-5)
    assert any("converted" in note for note in read.notes) == (len({u for _, u in flows}) > 1)


HEADER = "stream,from,to,flow,unit,uncertainty\n"


@pytest.mark.parametrize(
    ("first", "second", "said"),
    [
        ("t/h", "m3/h", "mass flow"),
        ("t/h", "t", "of mass"),
        ("Sm3/h", "m3/h", "one kind of volume"),
        ("Sm3/h", "Nm3/h", "0 °C"),
        ("MCFD", "acfh", "one kind of volume"),
        ("t/h", "Mlb/h", "klb/h"),
        ("kmol/h", "lbmol/h", "no unit that is known"),
    ],
)
def test_units_that_cannot_be_converted_are_refused(tmp_path, first, second, said):
    with pytest.raises(InputError, match=f'row 3: "B" is in "{second}".*{said}'):
        problem(tmp_path, f"{HEADER}A,,n,1,{first},1 %\nB,n,,1,{second},1 %\n")


def test_a_flow_with_no_unit_among_several_is_refused(tmp_path):
    with pytest.raises(InputError, match='row 4: "C" has no unit'):
        problem(tmp_path, f"{HEADER}A,,n,1,t/h,1 %\nB,,n,1,kg/h,1 %\nC,n,,1,,1 %\n")
    with pytest.raises(InputError, match='row 2: "A" has no unit'):
        problem(tmp_path, f"{HEADER}A,,n,1,,1 %\nB,n,,1000 kg/h,,1 %\n")


@pytest.mark.parametrize(("cell", "unit"), [("5000 ppm", ""), ("5000", "ppm"), ("0.5", "")])
def test_a_trace_may_be_in_ppm(tmp_path, cell, unit):
    table = f"component,A,B,uncertainty,unit\nC1,99.5,99.5,1 %,\nCO2,{cell},{cell},1 %,{unit}\n"
    streams = f"{HEADER}A,,n,1,t/h,1 %\nB,n,,1,t/h,1 %\n"
    found = problem(tmp_path, streams, compositions=table)
    assert found.analyses.fractions.ravel() == pytest.approx([0.995, 0.005] * 2)
    with pytest.raises(InputError, match="balance by mass"):
        problem(tmp_path, streams.replace("t/h", "Sm3/h"), compositions=table)


def test_phases_that_never_meet_keep_their_own_units(tmp_path):
    rows = "W,,n,900,Mscf/d,1 %,gas\nW,,n,50,bpd,1 %,oil\nout,n,,0.91,MMscfd,1 %,gas\nout,n,,51,bbl/d,1 %,oil\n"
    read = problem(tmp_path, HEADER.replace("\n", ",phase\n") + rows).read
    assert read.measurements.flows == pytest.approx([900, 50, 910, 51])
    assert (read.unit, read.units.shown) == ("", ["Mscf/d", "bpd"] * 2)


def test_a_weight_is_never_guessed_to_include_a_conversion(tmp_path):
    streams = f"{HEADER}A,,,2,t/h,1 %\nB,,,2000,kg/h,1 %\n"
    balance = "balance,stream,weight\nb,A,1\nb,B,{}\n"
    assert problem(tmp_path, streams, balances=balance.format(-1)).solve(
        [], []
    ).chi_square == pytest.approx(0)
    with pytest.raises(InputError, match="may or may not allow for"):
        problem(tmp_path, streams, balances=balance.format(-0.001))


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [("status", "Good", "Bad"), ("valid", "yes", "no"), ("x", "192", "0")],
)
def test_a_flow_that_the_table_calls_bad_is_unmeasured(tmp_path, heading, good, bad):
    content = f"stream,from,to,flow,uncertainty,{heading}\nA,,n,10,1 %,{good}\nB,n,,99,1 %,{bad}\n"
    found = problem(tmp_path, content)
    assert found.solve([], []).flows == pytest.approx([10, 10])
    assert f'row 3: It has "{bad}" in column "{heading}"' in found.notes[0]


@pytest.mark.parametrize(
    ("heading", "sigma"),
    [
        *((f"uncertainty ({said})", 2 / 1.96) for said in ("95 %", "k=2", "abs")),
        *((f"uncertainty [{said}]", 4 / 1.96) for said in ("± %", "% at 95 %", "% of reading")),
        *((f"uncertainty ({said})", None) for said in ("1 sigma", "k=1", "99 %", "% of span")),
    ],
)
def test_what_an_uncertaintys_heading_says(tmp_path, heading, sigma):
    content = f"stream,from,to,flow,{heading}\nA,,n,200,2\nB,n,,,\n"
    if sigma:
        assert problem(tmp_path, content).read.measurements.sigmas[0] == pytest.approx(sigma)
    else:
        with pytest.raises(InputError, match='row 2, column "uncertainty"'):
            problem(tmp_path, content)


STREAMS = "stream,from,to,uncertainty\nA,,pipe,1 %\nout,pipe,,{}\n"
START = datetime(2026, 4, 1, tzinfo=UTC)
TONNES = {"t": 1, "kg": 1e-3, "KG": 1e-3, "tonnes": 1, "klb": 0.45359237}


def days(headings, rows, hours):
    lines = [f"{START + timedelta(hours=hours * n):%F %R},{row}\n" for n, row in enumerate(rows)]
    return "time,A.flow [{}],out.flow [{}]\n".format(*headings) + "".join(lines)


@seeded(60)
@given(
    st.lists(st.floats(1, 500), min_size=2, max_size=60),
    st.sampled_from([0.25, 1, 8, 24, 168]),
    st.lists(st.sampled_from([*PER_T_H, "t", "kg"]), min_size=2, max_size=2),
)
def test_a_rate_is_taken_over_its_row(tmp_path, rates, hours, headings):
    sizes = [PER_T_H.get(unit) or hours / TONNES[unit] for unit in headings]
    rows = [",".join(f"{rate * size:.9f}" for size in sizes) for rate in rates]
    read = problem(tmp_path, STREAMS.format("0.5 t/h"), daily=days(headings, rows, hours)).read
    tonnes = read.measurements.flows * TONNES[read.unit]
    assert tonnes == pytest.approx([sum(rates) * hours] * 2)
    sigmas = read.measurements.sigmas * 1.96 * TONNES[read.unit]
    assert sigmas == pytest.approx([tonnes[0] / 100, 0.5 * hours * len(rates)])


@pytest.mark.parametrize(
    ("unit", "total", "shown"),
    [("bpd", 2, "bbl"), ("MMscfd", 2, "MMscf"), ("MMBtu/d", 2, "MMBtu"), ("t/24h", 2, "t"), ("MW", 48, "MWh"), ("tons/h", 48, "tons")],
)  # fmt: skip
def test_rates_of_other_spellings(tmp_path, unit, total, shown):
    read = problem(tmp_path, STREAMS.format("1 %"), daily=days([unit] * 2, ["24,24"] * 2, 1)).read
    assert (read.measurements.flows[0], read.unit) == (pytest.approx(total), shown)


def test_the_stream_table_may_give_the_daily_files_units(tmp_path):
    streams = "stream,from,to,uncertainty,unit\nA,,pipe,1 %,t/d\nout,pipe,,1 %,kg/h\n"
    daily = days(["", ""], ["24,1000"] * 3, 1).replace(" []", "")
    assert problem(tmp_path, streams, daily=daily).read.measurements.flows == pytest.approx([3, 3])


def test_months_have_their_own_lengths(tmp_path):
    daily = (
        "month,A.flow [t/d],out.flow [t/month]\n2026-01-01,1,31\n2026-02-01,1,28\n2026-03-01,1,31\n"
    )
    found = problem(tmp_path, STREAMS.format("1 %"), daily=daily)
    assert found.read.measurements.flows == pytest.approx([90, 90])


def test_hourly_numbers_with_no_unit_are_summed_aloud_or_refused(tmp_path):
    daily = days(["t/d", "t/d"], ["24,24"] * 3, 1)
    found = problem(tmp_path, STREAMS.format("1 %"), daily=daily.replace(" [t/d]", ""))
    assert "with no unit are summed" in found.notes[0]
    with pytest.raises(InputError, match='"A" has no unit, and others are rates'):
        problem(tmp_path, STREAMS.format("1 %"), daily=daily.replace(" [t/d]", "", 1))
    with pytest.raises(InputError, match='"t/shift" is no quantity'):
        problem(tmp_path, STREAMS.format("1 %"), daily=daily.replace("t/d", "t/shift"))
