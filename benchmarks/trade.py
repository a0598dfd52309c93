"""Energy, oil, steam and wet gas against the simulator; the flow computer's check; counters.

python -m benchmarks.trade [METERS [FIRST_SEED]]
"""

import math
import statistics
import sys
from functools import partial

from benchmarks.trade_rig import Run
from edge_mlu.alarms.codes import Alarm, Status
from edge_mlu_sim.physics import Oil

GAS = {
    "C1": 86.0,
    "C2": 6.0,
    "C3": 2.0,
    "nC4": 0.5,
    "neoC5": 0.02,
    "C6+": 0.08,
    "N2": 3.4,
    "CO2": 2.0,
}
OTHER_GAS = GAS | {"C1": 85.0, "C2": 7.0}
# A component's uncertainty, in % of its amount, if it is not methane.
GOOD_ANALYSIS, POOR_ANALYSIS = 2, 20
EQUATION = 0.1  # %, of AGA 8
HEATS = 0.037  # %: ISO 6976's uncertainties of the components' heats, for this gas
# What the service allows for, in %, where a standard states nothing.
OIL_EXPANSION, OIL_COMPRESSION = 4, 10  # of each correction
STEAM_EQUATION, STEAM_WETNESS = 0.1, 1.0
SCANS = 12


def percentages(gas):
    return {name: f"{amount} %" for name, amount in gas.items()}


def sheet(unit, uncertainty, **more):
    return {"unit": unit, "uncertainty": uncertainty} | more


def dp_sheet(span):
    keys = {"span": f"{span} kPa", "zero_uncertainty": "0.05 % of span", "noise": "0.2 %"}
    return sheet("kPa", "0.1 %", **keys)


def gas_run(seed, kind, analysis=GOOD_ANALYSIS):
    fluid = {"pressure": "50 bara", "temperature": "30 degC", "viscosity": "0.012 cP"}
    run = Run(seed, kind, fluid | {"composition": percentages(GAS)}, 3.0)
    run.fluid["density_error"] = f"{100 * run.error(EQUATION)} %"
    run.fluid["heating_value_error"] = f"{100 * run.error(HEATS)} %"
    run.told["equation_of_state_uncertainty"] = f"{EQUATION} %"
    peaks = {name: sheet("%", f"{0.1 if name == 'C1' else analysis} %") for name in GAS}
    run.both(composition=peaks, pressure=sheet("bara", "0.1 %"), temperature=sheet("degC", "0.2 K"))
    if kind == "orifice":
        fit_element(run, 102.26, 50.8, [100, 25, 75])
        run.true["discharge_error"] = f"{100 * run.error(0.5)} %"
        run.true["loss_ratio_error"] = f"{100 * run.error(2)} %"
        run.true["expansibility_error"] = f"{100 * run.error(3.5)} %"
    elif kind == "ultrasonic":
        run.both(volume_flow=sheet("m3/h", "0.15 %", noise="0.1 %"))
    else:
        run.both(mass_flow=sheet("kg/s", "0.15 %", noise="0.1 %"))
    return run


def fit_element(run, pipe, bore, spans):
    run.true |= {"pipe_diameter": f"{pipe} mm", "bore_diameter": f"{bore} mm"}
    run.told["pipe_diameter"] = run.keyed(pipe, "mm", 0.25)
    run.told["bore_diameter"] = run.keyed(bore, "mm", 0.05)
    if "viscosity" in run.fluid:
        run.told["viscosity"] = run.fluid["viscosity"]
    names = "dp", "dp_recovered", "dp_loss"
    run.both(**{name: dp_sheet(span) for name, span in zip(names, spans, strict=True) if span})


def aga_3_run(seed):
    run = gas_run(seed, "orifice")
    run.both(standard="aga-3-1992", temperature_tap="downstream")
    run.true["expansibility_error"] = f"{100 * run.error(4 * 1.3)} %"
    return run


def calorimeter_run(seed):
    run = gas_run(seed, "ultrasonic", POOR_ANALYSIS)
    run.both(heating_value=sheet("MJ/Sm3", "0.3 %"))
    return run


def oil_run(seed, group="crude", densitometer=False, counter=False):
    run = Run(seed, "turbine", {"type": group, "pressure": "12 bara"}, 30.0)
    density = run.draws.uniform(820, 920) if group == "crude" else run.draws.uniform(720, 860)
    temperature = run.draws.uniform(273.15, 333.15)
    warm, pressed = (Oil(group, density).at(pressure, temperature) for pressure in (1e5, 12e5))
    error = run.error(OIL_EXPANSION) * (warm.density / warm.standard_density - 1)
    error += run.error(OIL_COMPRESSION) * (pressed.density / warm.density - 1)
    run.fluid["temperature"] = f"{temperature} K"
    run.fluid["standard_density"] = f"{warm.standard_density} kg/m3"
    run.fluid["density_error"] = f"{100 * error} %"
    run.told["fluid"] = group
    run.both(pressure=sheet("bara", "0.5 %"), temperature=sheet("degC", "0.5 K"))
    if densitometer:
        run.both(density=sheet("kg/m3", "0.3 %"))
    else:
        run.both(standard_density=sheet("kg/m3", "0.3 %"))
    if counter:
        run.both(counter=sheet("m3", "0.1 %", pulses_per_unit=20000, rollover=65536))
    else:
        run.both(volume_flow=sheet("m3/h", "0.1 %", noise="0.05 %"))
    return run


def steam_run(seed, phase="steam"):
    run = Run(seed, "vortex", {"type": phase, "pressure": "15 bara"}, 2.0)
    run.told["fluid"] = phase
    run.both(pressure=sheet("bara", "0.5 %"), volume_flow=sheet("m3/h", "0.5 %", noise="0.3 %"))
    error = run.error(STEAM_EQUATION) + (run.error(STEAM_WETNESS) if phase != "steam" else 0)
    run.fluid["density_error"] = f"{100 * error} %"
    if phase == "steam":
        run.fluid["temperature"] = "250 degC"
        run.both(temperature=sheet("degC", "1.5 K"))
    return run


def wet_run(seed, kind, stated):
    """The correlation errs by what ISO/TR 11583 allows for the way in which the liquid is known."""
    fluid = {"density": "25 kg/m3", "pressure": "30 bara", "viscosity": "0.012 cP"}
    run = Run(seed, kind, fluid, 2.5)
    fit_element(run, 100, 60, [70, None, None if stated else 50])
    run.both(density=sheet("kg/m3", "0.3 %"), pressure=sheet("bara", "0.1 %"))
    run.told["isentropic_exponent"] = run.keyed(1.3, "", 2)
    loading = run.draws.uniform(*((0.02, 0.25) if stated else LOADINGS_FROM_LOSS[kind]))
    ratio = loading * math.sqrt(800 / 25)
    run.true["wet_gas"] = {"liquid_density": "800 kg/m3", "liquid_to_gas": ratio}
    run.told["wet_gas"] = {"liquid": "hydrocarbon", "liquid_density": run.keyed(800, "kg/m3", 2)}
    if stated:
        run.told["wet_gas"]["liquid_to_gas"] = run.keyed(ratio, "", 10)
    else:
        run.true["wet_gas"]["uncertainty"] = "4 %" if kind == "venturi" else "6 %"
    if kind == "venturi":
        run.told["shape"] = "machined"
    else:
        run.true["discharge_error"] = f"{100 * run.error(0.5)} %"
        if not stated:
            calibrate_dry(run)
    return run


def calibrate_dry(run, discharge=0.605, loss_ratio=0.63):
    """An orifice's loss shows the liquid only against a dry loss that was measured."""
    run.true |= {"discharge_coefficient": discharge, "loss_ratio": loss_ratio, "expansibility": 1.0}
    run.true["discharge_error"] = "0 %"
    loss = discharge * 0.6**2 / math.sqrt((1 - 0.6**4) * loss_ratio)
    run.told["discharge_coefficient"] = run.keyed(discharge, "", 0.2)
    run.told["loss_coefficient"] = run.keyed(loss, "", 0.2)
    run.told["expansibility"] = 1
    for name, size in (("pipe_diameter", "100 mm"), ("bore_diameter", "60 mm")):
        run.told[name] = {"value": size, "uncertainty": "0 %"}  # the calibration takes them in


LOADINGS_FROM_LOSS = {"venturi": (0.005, 0.02), "orifice": (0.02, 0.08)}
ENERGY = ("energy_flow", "energy_total", "standard_volume_flow")
VOLUME = ("standard_volume_flow", "standard_volume_total", "flow")
MASS = ("flow", "mass_total")
# A poor analysis outweighs the meter, so there a shared error counted twice would show.
CASES = {
    "gas, ISO 5167 orifice": (partial(gas_run, kind="orifice"), ENERGY),
    "gas, AGA 3 orifice, downstream thermowell": (aga_3_run, ENERGY),
    "gas, orifice, poor analysis": (partial(gas_run, kind="orifice", analysis=POOR_ANALYSIS), ENERGY),
    "gas, ultrasonic": (partial(gas_run, kind="ultrasonic"), ENERGY),
    "gas, ultrasonic, poor analysis": (partial(gas_run, kind="ultrasonic", analysis=POOR_ANALYSIS), ENERGY),
    "gas, Coriolis, poor analysis": (partial(gas_run, kind="coriolis", analysis=POOR_ANALYSIS), ENERGY),
    "gas, ultrasonic, measured heating value": (calorimeter_run, ENERGY),
    "crude, from a standard density": (oil_run, VOLUME),
    "crude, from a line density": (partial(oil_run, densitometer=True), VOLUME),
    "refined oil, on a pulse counter": (partial(oil_run, group="refined", counter=True), VOLUME),
    "steam": (steam_run, MASS),
    "saturated steam": (partial(steam_run, phase="saturated-steam"), MASS),
    "wet Venturi, liquid stated": (partial(wet_run, kind="venturi", stated=True), MASS),
    "wet Venturi, liquid from the loss": (partial(wet_run, kind="venturi", stated=False), MASS),
    "wet orifice, liquid stated": (partial(wet_run, kind="orifice", stated=True), MASS),
    "wet orifice, liquid from the loss": (partial(wet_run, kind="orifice", stated=False), MASS),
}  # fmt: skip


def coverage(name, seeds, scans=SCANS):
    """By tag: the % covered and the median uncertainty. Then the % of meters whose status is ok.

    A figure that is unknown counts as not covered.
    """
    build, tags = CASES[name]
    judged, healthy = {tag: [] for tag in tags}, []
    for seed in seeds:
        run = build(seed)
        result = run.last(scans, step=5.0)
        healthy.append(result.status is Status.OK)
        for tag in tags:
            judged[tag].append(run.judged(result, tag))
    figures = {
        tag: (
            100 * statistics.mean(abs(error) <= stated for error, stated in runs),
            statistics.median(stated for _, stated in runs),
        )
        for tag, runs in judged.items()
    }
    return figures, 100 * statistics.mean(healthy)


def moving_flow(draws, seconds):
    """Steps, ramps, swings and stops, between a third of full flow and all of it."""
    profile, planned = [], 0.0
    while planned < seconds:
        kind = draws.choices(["hold", "ramp", "swing", "stop"], [3, 3, 3, bool(profile)])[0]
        length = draws.uniform(60, 900)
        segment = {"type": kind, "duration": f"{length} s"}
        if kind != "stop":
            segment["flow"] = f"{draws.uniform(1.2, 2.8)} kg/s"
        if kind == "swing":
            segment["amplitude"] = f"{draws.uniform(2, 15)} %"
            segment["period"] = f"{draws.uniform(30, 600)} s"
        profile.append(segment)
        planned += length
    return {"profile": profile, "wander": "3 %"}


def computer_run(seed, unit="Sm3/h", **keyed):
    """The flow computer renews its figure every 10 s, and has the station's diameters."""
    run = gas_run(seed, "orifice")
    for name in ("pipe_diameter", "bore_diameter"):
        run.told[name]["value"] = run.true[name]
    run.true["analysis_cycle"] = "4 min"
    run.true["flow_computer"] = {"unit": unit, "refresh": "10 s"} | keyed
    run.told["flow_computer"] = {"flow": {"unit": unit}, "tolerance": "0.1 %"}
    return run


def disagrees(result):
    return Alarm.FLOW_COMPUTER_DISAGREES in result.advice


def quiet_day(seed, seconds=86400, **keyed):
    """The scans at which a right flow computer is accused, and its largest deviation in %."""
    run = computer_run(seed, **keyed)
    run.flow = moving_flow(run.draws, seconds)
    run.fluid["changes"] = [
        {
            "start": "0 s",
            "ramp": f"{seconds / 2} s",
            "pressure": "44 bara",
            "temperature": "38 degC",
        },
        {"start": f"{seconds / 2} s", "composition": percentages(OTHER_GAS)},
    ]
    accused, largest = 0, 0.0
    for _, result in run.scans(seconds):
        accused += disagrees(result)
        largest = max(largest, abs(result.flow_computer_deviation))
    return accused, largest


def on_a_small_run(run):
    """A 2-inch wellhead run, where ISO 5167 and AGA 3 part."""
    run.fluid["pressure"] = "5 bara"
    for name, size in (("pipe_diameter", "52.5 mm"), ("bore_diameter", "31.75 mm")):
        run.true[name] = run.told[name]["value"] = size
    run.both(dp=dp_sheet(60), dp_recovered=dp_sheet(25), dp_loss=dp_sheet(40))
    for segment in run.flow["profile"]:
        segment["flow"] = f"{float(segment['flow'].split()[0]) / 11} kg/s"


def with_a_changing_gas(run):
    run.fluid["changes"] = [{"start": "5 min", "composition": percentages(OTHER_GAS)}]


# The fault, what else the run needs, and the word that the advice must have.
MISTAKES = {
    "bore 0.2 % too large": ({"type": "keyed_diameter", "diameter": "restriction", "size": "0.2 %"}, None, "bore"),
    "bore 0.2 % too small": ({"type": "keyed_diameter", "diameter": "restriction", "size": "-0.2 %"}, None, "bore"),
    "pipe 2 % too large": ({"type": "keyed_diameter", "diameter": "pipe", "size": "2 %"}, None, "pipe"),
    "base of 14.65 psia and 60 °F": ({"type": "keyed_base", "base_pressure": "14.65 psia", "base_temperature": "60 degF"}, None, "base"),
    "base of 20 °C": ({"type": "keyed_base", "base_temperature": "20 degC"}, None, "base"),
    "AGA 3 (1992) on a 2-inch run": ({"type": "keyed_standard", "standard": "aga-3-1992"}, on_a_small_run, "AGA 3"),
    "the analysis stops arriving": ({"type": "stale_composition"}, with_a_changing_gas, "composition"),
}  # fmt: skip


def mistake(name, seed, start=120, patience=1200):
    """Seconds from the computer's first wrong figure to the alarm, or inf; and the advice."""
    fault, prepare, _ = MISTAKES[name]
    run = computer_run(seed)
    run.flow = moving_flow(run.draws, start + patience)
    run.flow["profile"] = [each for each in run.flow["profile"] if each["type"] != "stop"]
    if prepare:
        prepare(run)
    run.faults["mistake"] = fault | {"start": f"{start} s"}
    if prepare is with_a_changing_gas:
        start = 720  # when the chromatograph first reports the new gas
    for time, result in run.scans(start + patience):
        if disagrees(result):
            return time - start, result.advice[Alarm.FLOW_COMPUTER_DISAGREES]
    return math.inf, ""


# The faults, and when the link is down. The 16-bit register rolls over every 90 s or so.
UPSETS = {
    "roll-over": ({}, (0, 0)),
    "a dip to zero for 3 s": ({"type": "counter_dip", "start": "100 s", "end": "103 s"}, (0, 0)),
    "a dip of 1 % for 1 s": ({"type": "counter_dip", "size": "1 %", "start": "150 s", "end": "151 s"}, (0, 0)),
    "a reset": ({"type": "counter_reset", "start": "130 s"}, (0, 0)),
    "the link down for 60 s": ({}, (100, 160)),
}  # fmt: skip


def counts_lost(name, seed, rollover=65536):
    """By the total, in five minutes of about 700 counts a second; and the time called a gap."""
    fault, (down, up) = UPSETS[name]
    run = Run(seed, "coriolis", {"density": "850 kg/m3"}, 7.0)
    run.flow["wander"] = "10 %"
    run.both(counter=sheet("kg", "0.1 %", pulses_per_unit=100, rollover=rollover))
    run.true["counter"]["start"] = run.draws.randrange(rollover)
    run.faults = {"upset": fault} if fault else {}
    result = run.last(300, is_lost=lambda time: down <= time < up)
    return round(math.floor(run.meter.register.counted) - 100 * result.mass_total), result.gap_time


def main(meters=500, first=7_000_000):
    print(f"| case ({meters} meters each) | status ok | coverage (median uncertainty) |")
    print("| --- | --- | --- |")
    for number, name in enumerate(CASES):
        start = first + 10_000 * number
        figures, healthy = coverage(name, range(start, start + meters))
        cells = ", ".join(f"`{tag}` {a:.1f} % ({b:.2f} %)" for tag, (a, b) in figures.items())
        print(f"| {name} | {healthy:.0f} % | {cells} |", flush=True)
    seeds = range(first, first + max(meters // 50, 1))
    print(f"\n| flow computer ({len(seeds)} runs each) | median time | longest | advice fits |")
    print("| --- | --- | --- | --- |")
    for name, (*_, word) in MISTAKES.items():
        times, advice = zip(*(mistake(name, seed) for seed in seeds), strict=True)
        fits = sum(word in text for text in advice)
        print(
            f"| {name} | {statistics.median(times):.0f} s | {max(times):.0f} s | {fits} |",
            flush=True,
        )
    print("\n| a right flow computer, for a day | scans in alarm | largest deviation |")
    print("| --- | --- | --- |")
    for number, keyed in enumerate(({"unit": "Sm3/h"}, {"unit": "MW", "averages": True})):
        accused, largest = quiet_day(first + number, **keyed)
        name = f"{keyed['unit']}, {'the mean of' if 'averages' in keyed else 'sampled every'} 10 s"
        print(f"| {name} | {accused} | {largest:.3f} % |", flush=True)
    print(f"\n| counter ({len(seeds)} runs each) | most counts lost or gained | longest gap |")
    print("| --- | --- | --- |")
    for name in UPSETS:
        lost, gaps = zip(*(counts_lost(name, seed) for seed in seeds), strict=True)
        print(f"| {name} | {max(map(abs, lost))} | {max(gaps):.0f} s |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
