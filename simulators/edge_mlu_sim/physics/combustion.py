"""The gross heat of a gas, by ISO 6976:2016: the molar heats over the molar masses."""

from collections.abc import Mapping

_TEMPERATURES = (273.15, 288.15, 288.7056, 293.15, 298.15)  # the third is 60 °F
# g/mol, and kJ/mol at each of those temperatures.
COMPONENTS = {
    "methane": (16.04246, (892.92, 891.51, 891.46, 891.05, 890.58)),
    "ethane": (30.06904, (1564.35, 1562.14, 1562.06, 1561.42, 1560.69)),
    "propane": (44.09562, (2224.03, 2221.1, 2220.99, 2220.13, 2219.17)),
    "i_butane": (58.1222, (2874.21, 2870.58, 2870.45, 2869.39, 2868.2)),
    "n_butane": (58.1222, (2883.35, 2879.76, 2879.63, 2878.58, 2877.4)),
    "i_pentane": (72.14878, (3536.01, 3531.68, 3531.52, 3530.25, 3528.83)),
    "n_pentane": (72.14878, (3542.91, 3538.6, 3538.45, 3537.19, 3535.77)),
    "neo_pentane": (72.14878, (3521.75, 3517.44, 3517.28, 3516.02, 3514.61)),
    "n_hexane": (86.17536, (4203.24, 4198.24, 4198.06, 4196.6, 4194.95)),
    "n_heptane": (100.20194, (4862.88, 4857.18, 4856.98, 4855.31, 4853.43)),
    "n_octane": (114.22852, (5522.41, 5516.01, 5515.78, 5513.9, 5511.8)),
    "n_nonane": (128.2551, (6182.92, 6175.82, 6175.56, 6173.48, 6171.15)),
    "n_decane": (142.28168, (6842.69, 6834.9, 6834.62, 6832.33, 6829.77)),
    "nitrogen": (28.0134, (0.0, 0.0, 0.0, 0.0, 0.0)),
    "carbon_dioxide": (44.0095, (0.0, 0.0, 0.0, 0.0, 0.0)),
    "hydrogen_sulfide": (34.08088, (562.93, 562.38, 562.36, 562.19, 562.01)),
    "hydrogen": (2.01588, (286.64, 286.15, 286.13, 285.99, 285.83)),
    "oxygen": (31.9988, (0.0, 0.0, 0.0, 0.0, 0.0)),
    "carbon_monoxide": (28.0101, (282.8, 282.91, 282.91, 282.95, 282.98)),
    "water": (18.01528, (45.064, 44.431, 44.408, 44.222, 44.013)),
    "helium": (4.002602, (0.0, 0.0, 0.0, 0.0, 0.0)),
    "argon": (39.948, (0.0, 0.0, 0.0, 0.0, 0.0)),
}


def gross_heat(fractions: Mapping[str, float], temperature: float) -> float:
    """In J/kg, at the tabled combustion temperature that is nearest."""
    column = min(range(len(_TEMPERATURES)), key=lambda n: abs(_TEMPERATURES[n] - temperature))
    heat = sum(share * COMPONENTS[name][1][column] for name, share in fractions.items())
    return 1e6 * heat / sum(share * COMPONENTS[name][0] for name, share in fractions.items())
