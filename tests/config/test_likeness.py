"""A meter that is `like` another is the meter that pasting would have made."""

import copy
import re
import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge_mlu.config.definition import definition_of
from edge_mlu.config.load import build_station
from edge_mlu.config.mistakes import BadKeyError, each_of
from tests.support.seeded import seeded
from tests.support.stations import ROOT

SAMPLE = (ROOT / "edge_mlu/config/sample.toml").read_text()
TABLES = tomllib.loads(SAMPLE)
FT101 = TABLES["meters"]["FT101"]
DEVICES = TABLES["devices"] | {"fc2": {"protocol": "modbus-tcp", "address": "127.0.0.1:5021"}}


def station(**meters):
    return build_station({"devices": DEVICES, "meters": meters})


def pasted(offset):
    """By editing the text, as a user would."""
    text = re.sub(r"register = (\d+)", lambda found: f"register = {int(found[1]) + offset}", SAMPLE)
    return tomllib.loads(text)["meters"]["FT101"]


OWN = {
    "bore_diameter": {"value": "44.45 mm"},
    "taps": "corner",
    "density": {"device": "fc1", "register": 10, "unit": "kg/m3", "uncertainty": "0.3 %"},
    "pressure": "31 bara",
}


@seeded(30)
@given(
    st.lists(
        st.tuples(st.integers(0, 3000), st.sets(st.sampled_from(list(OWN)))),
        min_size=1,
        max_size=20,
    ),
    st.randoms(use_true_random=True),
)
def test_likes_equal_their_pasted_twins(runs, draws):
    short, long = {"FT101": FT101}, {"FT101": FT101}
    for number, (offset, keys) in enumerate(runs):
        own = {key: OWN[key] for key in keys}
        short[f"R{number}"] = {"like": "FT101", "register_offset": offset, **own}
        long[f"R{number}"] = pasted(offset) | own
    order = draws.sample(list(short), len(short))
    ours, theirs = (station(**{name: tables[name] for name in order}) for tables in (short, long))
    assert ours.meters == theirs.meters
    assert ours.written == theirs.written
    assert [*map(definition_of, ours.meters.values())] == [
        *map(definition_of, theirs.meters.values())
    ]


def test_offsets_add_along_a_chain_and_a_slot_is_not_inherited():
    tables = {"A": FT101 | {"slot": 7}, "B": {"like": "A", "register_offset": 100}}
    before = copy.deepcopy(tables)
    meters = station(**tables, C={"like": "B", "register_offset": -40}).meters
    assert [meter.inputs["dp_loss"].source.address for meter in meters.values()] == [4, 104, 64]
    assert [meter.slot for meter in meters.values()] == [7, 1, 2]
    assert tables == before


def test_the_words_that_an_input_requires_move_with_it():
    dp = FT101["dp"] | {"require": [{"register": 406, "table": "input", "mask": 4, "equals": 0}]}
    source = (
        station(A=FT101 | {"dp": dp}, B={"like": "A", "register_offset": 50})
        .meters["B"]
        .inputs["dp"]
        .source
    )
    assert (source.address, source.require[0].address, source.require[0].mask) == (50, 456, 4)


def test_a_part_of_an_input_changes_only_those_keys():
    own = {"dp": {"span": "50 kPa"}, "dp_loss": {"device": "fc2"}, "density": {"register": 10}}
    twin = pasted(100)
    twin |= {key: twin[key] | own[key] for key in own}
    like = {"like": "A", "register_offset": 100, **own}
    assert station(A=FT101, B=like).meters == station(A=FT101, B=twin).meters


@pytest.mark.parametrize(
    ("table", "key", "said"),
    [
        ({"like": "FT1O1"}, "like", 'Did you mean "FT101"'),
        ({"like": "B"}, "like", "leads back"),
        ({"like": ["FT101"]}, "like", "one meter"),
        ({"lke": "FT101"}, "lke", 'Did you mean "like"'),
        ({"like": "FT101", "register_offset": "100"}, "register_offset", "integer"),
        ({"like": "FT101", "register_offset": -1}, "register_offset", "register 0 to -1"),
        ({"like": "FT101", "register_offset": 65530}, "register_offset", "0 to 65535"),
        ({"like": "FT101", "register_ofset": 1}, "register_ofset", '"register_offset"'),
        (FT101 | {"register_offset": 100}, "register_offset", 'Add "like"'),
        ({"like": "FT101", "pipe_diameter": "2 in"}, "bore_diameter", 'inherited from "FT101"'),
    ],
)
def test_refusals(table, key, said):
    with pytest.raises(BadKeyError, match=said) as refusal:
        station(FT101=FT101, B=table, C={"like": "B"})
    assert [each.path for each in each_of(refusal.value)] == [("meters", "B", key)]


def test_an_offset_that_moves_nothing_is_refused():
    recorded = {"type": "coriolis", "mass_flow": {"unit": "kg/s", "uncertainty": "1 %"}}
    with pytest.raises(BadKeyError, match="No register is inherited"):
        station(A=recorded, B={"like": "A", "register_offset": 10})
