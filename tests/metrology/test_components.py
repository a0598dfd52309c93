import pytest

from edge_mlu.metrology.fluids.components import NAMES, component_named
from edge_mlu.metrology.fluids.heating_table import TABLE


@pytest.mark.parametrize(
    ("name", "labels"),
    [
        ("methane", "C1,c1,CH4,METHANE"),
        ("ethane", "C2,C2H6"),
        ("i_butane", "iC4,i-C4,IC4,isobutane,Iso-Butane,i-butane,iso C4"),
        ("n_butane", "nC4,N-C4,normal butane"),
        ("neo_pentane", "neoC5,NEO-C5,Neopentane"),
        ("n_hexane", "C6,nC6,hexane"),
        ("n_nonane", "C9,nonane,n-nonane"),
        ("n_decane", "C10,nC10"),
        ("hexanes_plus", "C6+,C6plus,c6_plus,Hexanes+,hexane plus"),
        ("carbon_monoxide", "CO,co"),
        ("carbon_dioxide", "CO2,Carbon Dioxide"),
        ("hydrogen_sulfide", "H2S,hydrogen sulphide"),
        ("helium", "He,HE"),
    ],
)
def test_a_chromatographs_labels(name, labels):
    assert {component_named(label) for label in labels.split(",")} == {name}


@pytest.mark.parametrize("label", ["C4", "C5", "butane", "C4H10", "C7+", "C2H4", "iC6", "C02", ""])
def test_an_ambiguous_or_unknown_label_is_no_component(label):
    assert component_named(label) is None


def test_every_name_is_its_own_and_has_a_heating_value():
    assert [component_named(name) for name in NAMES] == list(NAMES)
    assert set(NAMES) - set(TABLE) == {"hexanes_plus"}
