import numpy as np
import pytest

from edge_mlu.errors import InputError
from tests.support.calibration import DPS, FLOWS, GAS, calibrated, cone_runs, cone_table

FLOW = "mass_flow [kg/s]"
CONE, RUNS = cone_table(), cone_runs()
HEAD = 'type = "coriolis"\nmass_flow = { unit = "kg/s", uncertainty = "0.1 %" }\n'
GROUP = f'[meters.A]\n{HEAD}[meters.B]\n{HEAD}[meters.M]\ntype = "series"\nmeters = ["A", "B"]\n'
LIVE_GAUGE = '[station]\natmospheric_pressure = "1 bar"\n' + cone_table(
    fluid=GAS.replace('"50 bara"', '{ unit = "barg" }')
)


def headed(old, new, runs=RUNS):
    """With no `new` heading, the column is left out."""
    return {new if each == old else each: x for each, x in runs.items() if new or each != old}


def with_cell(heading, row, cell):
    return RUNS | {heading: [cell if at == row else x for at, x in enumerate(RUNS[heading], 2)]}


CASES = {
    "two points": (CONE, cone_runs(flows=FLOWS[:2]), "2 usable points.*at least 3"),
    "one DP mistyped": (CONE, with_cell("dp_loss [kPa]", 5, 9.0), "row 5: The DPs do not add up"),
    "one DP's unit": (CONE, headed("dp_loss [kPa]", "dp_loss [mbar]"), "8 of the 8 rows.*units"),
    "outlier": (CONE, with_cell(FLOW, 5, 33.4), r"row 5: Its \w+ is 1\.\d+ % over.*remove it"),
    "outlier at an end": (CONE, with_cell(FLOW, 9, 78.0), r"row 9: Its \w+ is 2\.\d+ % under"),
    "scatter": (cone_table(DPS[:1]), cone_runs(dps=DPS[:1], noise=0.04), "only good to"),
    "flow's unit": (CONE, headed(FLOW, "mass_flow [t/h]"), "row 2: .* coefficient of 0.22.*units"),
    "no unit": (CONE, headed(FLOW, "mass_flow"), r'no unit. Head it like "mass_flow \[kg/s\]"'),
    "unit of another kind": (CONE, headed(FLOW, "mass_flow [m3/h]"), "but of volume flow"),
    "second DP's unit": (
        cone_table(DPS[::2]),
        headed("dp_loss [kPa]", "dp_loss [psi]", cone_runs(dps=DPS[::2])),
        r"dp_loss is 3\.9\d of dp",
    ),
    "no reference": (CONE, headed(FLOW, ""), 'no column "mass_flow"'),
    "no dp": (CONE, headed("dp [kPa]", ""), 'no column "dp"'),
    "no third tap": (CONE, cone_runs(dps=DPS[:1]), 'no column "dp_recovered"'),
    "dp twice": (CONE, RUNS | {"M.dp [kPa]": 1.0}, 'Both "dp" and "M.dp"'),
    "empty cell": (CONE, with_cell("dp [kPa]", 4, ""), 'row 4, column "dp": There is no value'),
    "no flow": (CONE, with_cell(FLOW, 3, 0.0), "row 3.*not a forward flow"),
    "water taken for gas": (cone_table(fluid=GAS), RUNS, "the rig's density"),
    "gas's viscosity": (
        cone_table(fluid=GAS),
        RUNS | {"density [kg/m3]": 998.2},
        'no column "viscosity".*not the station',
    ),
    "density by another name": (CONE, RUNS | {"rho [kg/m3]": 990}, r'"rho \[kg/m3\]" may be that'),
    "gauge or not": (LIVE_GAUGE, RUNS | {"pressure [bar]": 50}, "may be gauge"),
    "friction twice": (CONE + 'third_tap_distance = "3 m"\n', RUNS, "third_tap_distance.*Remove"),
    "group": (GROUP, RUNS, "series group.*Calibrate A and B"),
    "no such meter": (CONE.replace("meters.M", "meters.M1"), RUNS, 'Did you mean "M1"'),
    "station's own mistake": (CONE + "taps = 3\n", RUNS, "line 11: meters.M.taps"),
    "one mass_flow": (f"[meters.M]\n{HEAD}", {FLOW: FLOWS}, 'Head that "M.mass_flow"'),
    "head's unit": (
        f"[meters.M]\n{HEAD}",
        {FLOW: FLOWS, "M.mass_flow [lb/s]": np.array(FLOWS)},
        "meter factor of 2.2",
    ),
}


@pytest.mark.parametrize(("table", "columns", "message"), CASES.values(), ids=CASES)
def test_it_is_refused_with_its_place_and_mend(tmp_path, table, columns, message):
    with pytest.raises(InputError, match=message):
        calibrated(tmp_path, table, columns)
