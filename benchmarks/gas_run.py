"""A real gas run for the benchmarks of speed: ISO 5167 and AGA 8, on live pressure and temperature."""

import math

from edge_mlu_sim.physics import Element, FlowProfile, Fluid, Hold, Instrument, Meter

START = 1773482400
GAS = {"C1": 89.5, "C2": 5.2, "C3": 1.4, "iC4": 0.2, "nC4": 0.3, "iC5": 0.06, "nC5": 0.05, "C6+": 0.04, "N2": 1.75, "CO2": 1.5}  # fmt: skip
SPANS = {"dp": 100e3, "dp_recovered": 30e3, "dp_loss": 75e3}
READINGS = (*SPANS, "pressure", "temperature")


def table():
    dp = {"unit": "Pa", "uncertainty": "0.1 %", "zero_uncertainty": "0.05 % of span"}
    return {
        "type": "orifice",
        "pipe_diameter": {"value": "102.26 mm", "uncertainty": "0.25 %"},
        "bore_diameter": {"value": "50.8 mm", "uncertainty": "0.05 %"},
        "pipe_expansion": "11.2e-6 1/K",
        "element_expansion": "16.7e-6 1/K",
        "viscosity": "0.012 cP",
        **{name: dp | {"span": f"{span} Pa"} for name, span in SPANS.items()},
        "pressure": {"unit": "Pa", "uncertainty": "0.1 %"},
        "temperature": {"unit": "K", "uncertainty": "0.2 K"},
        "composition": {
            name: {"value": f"{share} %", "uncertainty": "0.1 %" if name == "C1" else "2 %"}
            for name, share in GAS.items()
        },
    }


def rows(count, step, seed=7):
    """Each row's time and readings. The flow wanders, and the line follows the day."""
    sheets = dict.fromkeys(SPANS, Instrument(uncertainty=0.001, noise=0.002))
    sheets |= {"pressure": Instrument(noise=2e-4), "temperature": Instrument(noise=1e-4)}
    meter = Meter("M", sheets, Element("orifice", 0.10226, 0.0508), seed=seed)
    profile = FlowProfile([Hold(2.9)], wander=0.05, wander_period=600 * math.sqrt(step), seed=seed)
    for time in (row * step for row in range(count)):
        day = math.sin(math.tau * time / 86400)
        pressure, temperature = 50e5 * (1 + 0.03 * day), 293.15 + 5 * day
        gas = Fluid(42 * pressure / 50e5 * 293.15 / temperature, viscosity=1.2e-5, pressure=pressure, temperature=temperature, isentropic_exponent=1.3)  # fmt: skip
        readings = meter.step(time, profile.at(time)[0], gas)
        yield START + time, [readings[f"M.{name}"] for name in READINGS]


def save_recording(folder, count, step=1, names=("M",)):
    path = folder / "data.csv"
    with path.open("w") as file:
        print(
            "time", *(f"{name}.{each}" for name in names for each in READINGS), sep=",", file=file
        )
        for time, readings in rows(count, step):
            print(time, *[f"{value:.3f}" for value in readings] * len(names), sep=",", file=file)
    return path
