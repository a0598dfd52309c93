import numpy as np
import pytest

from edge_mlu.errors import InputError
from edge_mlu.network.model import MOST_STREAMS
from edge_mlu.studies.networks.streams import read_streams
from tests.support.networks import EXAMPLES, edited


@pytest.mark.parametrize(
    ("old", "new", "row", "said"),
    [
        ("B,,", "a,,", 3, "already in row 2"),
        (
            "B,,pipeline",
            "B,,pipelin",
            3,
            'no way out. Add the missing stream, or leave "to" empty for the outside. Did you mean "pipeline"?',
        ),
        ("B,,", "B,well,", 3, '"well" has no way in'),
        (
            "sales,plant,,130,1 %\nngl,plant,,",
            "back,plant,pipeline,",
            2,
            '"pipeline" has no way out',
        ),
        ("pipeline,plant", "plant,plant", 4, "same node"),
        ("50,2 %\ninlet", "50,0\ninlet", 3, "not above zero"),
        ("130,1 %", "130,-1 %", 5, "not above zero"),
        ("130,1 %", ",-1 %", 5, "not above zero"),
        ("130,1 %", "130,", 5, "no uncertainty"),
        ("130,1 %", "130,one", 5, "not a number"),
        ("130", "13O", 5, "not a number"),
        ("130", "1e200", 5, "out of range"),
        ("ngl,", ",", 6, "no name"),
    ],
)
def test_a_mistake_names_its_row(tmp_path, old, new, row, said):
    with pytest.raises(InputError) as error:
        read_streams(edited(tmp_path, "pipeline.csv", (old, new)))
    assert f"row {row}" in error.value.place
    assert said in str(error.value)


@pytest.mark.parametrize(
    "changes",
    [
        [("uncertainty", "Uncertainty (%)"), (" %", "")],
        [("uncertainty", "sigma"), (",2 %", f",{2 / 1.96} %"), (",1 %", f",{1 / 1.96} %")],
        [("110,2 %", "110,2.2")],
        [("B,,pipeline", "B,-, Pipeline ")],
        [("\n", ",x\n")],
    ],
)
def test_other_spellings_give_the_same_network(tmp_path, changes):
    read, clean = (
        read_streams(edited(tmp_path, "pipeline.csv", *changes)),
        read_streams(EXAMPLES / "pipeline.csv"),
    )
    assert read.network == clean.network
    assert read.measurements.sigmas == pytest.approx(clean.measurements.sigmas)


def test_a_bad_reading_and_a_shut_in_well_are_warned_of(tmp_path):
    read = read_streams(edited(tmp_path, "pipeline.csv", ("110", "Bad Input"), (",50,", ",0,")))
    assert np.isnan(read.measurements.flows[0])
    assert read.measurements.sigmas[1] == 0
    assert "unmeasured" in read.notes[0]
    assert "held at 0" in read.notes[1]


def test_too_many_streams_are_refused(tmp_path):
    path = tmp_path / "many.csv"
    path.write_text(
        "stream,from,to,flow\n" + "".join(f"s{n},,a,\n" for n in range(MOST_STREAMS + 1))
    )
    with pytest.raises(InputError, match="over 20,000 streams"):
        read_streams(path)
