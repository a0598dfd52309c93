from datetime import UTC, datetime

import pytest

from edge_mlu.errors import InputError
from edge_mlu.studies.networks.problem import solving
from tests.support.networks import edited, problem_of

TERMINAL = {
    "streams": "terminal.csv",
    "correlations": "terminal_correlations.csv",
    "balances": "terminal_balances.csv",
}
GAS = {"streams": "gas_system.csv", "compositions": "gas_compositions.csv"}
DAILY = {
    "streams": "daily_streams.csv",
    "compositions": "daily_components.csv",
    "daily": "daily.csv",
}
FLASH = {"streams": "flash.csv", "compositions": "flash_fluids.csv", "flash": True}


def april(day):
    return datetime(2026, 4, day, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    ("files", "which", "old", "new", "said"),
    [
        (TERMINAL, "correlations", "run 2", "run2", 'Did you mean "run 2"'),
        (TERMINAL, "correlations", "0.6", "1", "no correlation"),
        (
            TERMINAL,
            "correlations",
            "0.6",
            "0.9\nrun 1,feed,0.9\nrun 2,feed,-0.9",
            "all of these correlations",
        ),
        (TERMINAL, "balances", "-1", "1", "one sign"),
        (TERMINAL, "balances", "heater duty", "Jetty", "that of a node"),
        (TERMINAL, "streams", "0.5 %", "1e12", "dwarfs the others"),
        (GAS, "compositions", "75.36", "7.536", "sums to 32.18"),
        (GAS, "compositions", "C6,", "tar,", 'No molar mass is known for "tar"'),
        (GAS, "compositions", "C6,", "c1,", "already in row 4"),
        (GAS, "compositions", "25.00 %", "", "no uncertainty"),
        (GAS, "compositions", "1.12", "-1.12", "no fraction"),
        (GAS, "compositions", "Alpha", "Alpha [wt %]", "Add --basis mass"),
        (GAS, "compositions", ",inlet,", ",inlets,", 'Did you mean "inlets"'),
        (GAS, "streams", ",CO2", ",C02", 'no component "C02"'),
        (DAILY, "daily", "2026-04-05", "2026-04-04", "repeated"),
        (DAILY, "daily", "2026-04-01", "2026-03-30", "row after this one is missing"),
        (DAILY, "daily", "North.flow [t]", "North.flow [Sm3]", "one kind"),
        (DAILY, "streams", "1.5", "36", "shorter than the longest delay"),
        (FLASH, "streams", "[bara]", "[barg]", "absolute unit"),
        (FLASH, "streams", "90,55", ",55", 'leaves "A" has a pressure'),
        (FLASH, "streams", "[degC]", "[K]", "out of the flash's range"),
        (FLASH, "streams", "water", "brine", 'no phase "brine"'),
        (
            FLASH,
            "streams",
            "export,terminal,,oil",
            "other,terminal,,gas",
            'oil at "terminal", with no way out',
        ),
        (FLASH, "compositions", "nC10", "C11", 'cannot model "C11"'),
    ],
)
def test_a_mistake_is_explained(tmp_path, files, which, old, new, said):
    if "flash" in files:
        pytest.importorskip("thermo")
    with pytest.raises(InputError) as error:
        problem = problem_of(**files | {which: edited(tmp_path, files[which], (old, new))})
        with solving(problem.read):
            problem.solve([], [])
    assert said in str(error.value)


def test_a_total_row_and_a_plus_fraction_are_understood(tmp_path):
    table = edited(
        tmp_path,
        "gas_compositions.csv",
        ("C6,", "C6+,"),
        ("7.17\n", "7.17\nTotal,,100,100,100,100,100,100,100,100\n"),
    )
    problem = problem_of("gas_system.csv", compositions=table)
    assert problem.solve([], []).chi_square == pytest.approx(
        problem_of(**GAS).solve([], []).chi_square
    )
    assert "taken as n_hexane" in problem.notes[0]


@pytest.fixture
def four_days(tmp_path):
    (tmp_path / "streams.csv").write_text(
        "stream,from,to,uncertainty,analysis,delay [h]\nin,,p,1 %,in,\nout,p,,2,out,36\n"
    )
    (tmp_path / "parts.csv").write_text("component,uncertainty,molar_mass\na,1 %,10\nb,1 %,30\n")
    (tmp_path / "days.csv").write_text(
        "date,in.flow,in.a,in.b,out.flow,out.a,out.b\n"
        "2026-04-01,100,100,0,Bad,,\n2026-04-02,300,0,100,80,100,0\n"
        "2026-04-03,0,,,200,50,50\n2026-04-04,n/a,,,320,0,100\n"
    )
    return {
        "streams": tmp_path / "streams.csv",
        "compositions": tmp_path / "parts.csv",
        "daily": tmp_path / "days.csv",
    }


def test_a_delay_takes_part_days_and_uncertainties_add_up(four_days):
    readings = problem_of(**four_days, end=april(3)).read.measurements
    assert readings.flows == pytest.approx([400, 80 / 2 + 200 + 320 / 2])
    assert readings.sigmas * 1.96 == pytest.approx([4, 2 * 2])


def test_compositions_are_weighted_by_moles_or_by_mass(four_days):
    assert problem_of(**four_days, end=april(3)).analyses.fractions[0] == pytest.approx([0.5, 0.5])
    assert problem_of(**four_days, end=april(3), basis="mass").analyses.fractions[
        0
    ] == pytest.approx([0.25, 0.75])


def test_the_period_is_the_longest_that_fits_and_no_longer(four_days):
    assert problem_of(**four_days).period == (april(1), april(3) + 12 * 3600)
    with pytest.raises(InputError, match="covers 2026-04-01 to 2026-04-03T12:00Z"):
        problem_of(**four_days, end=april(4))


def test_a_lost_day_is_never_summed_as_nothing(four_days):
    four_days["daily"].write_text(four_days["daily"].read_text().replace(",300,", ",I/O Timeout,"))
    with pytest.raises(InputError, match=r'2026-04-02: "in\.flow" has no value'):
        problem_of(**four_days)


def test_the_delay_takes_most_of_the_line_pack_out_of_a_weeks_balance(tmp_path):
    def misfit(streams):
        weeks = ({"start": april(day), "end": april(day + 7)} for day in range(1, 13))
        return sum(
            problem_of(streams, daily="daily.csv", **w).solve([], []).chi_square for w in weeks
        )

    assert (
        misfit("daily_streams.csv") < misfit(edited(tmp_path, "daily_streams.csv", ("1.5", ""))) / 4
    )
