"""The primary elements of ISO 5167 parts 2 to 6: coefficients, their uncertainties and limits.

`pipe` is the pipe's diameter. `size` is the bore, the cone's diameter or the gap under a wedge.
The equations come from `fluids`; the uncertainties (in %, at 95 %) and limits are tabled here.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from fluids import flow_meter

DP_NAMES = ("dp", "dp_recovered", "dp_loss")  # traditional, recovered and permanent loss


@dataclass(frozen=True, slots=True)
class Element:
    beta: Callable[[float, float], float]  # (pipe, size)
    discharge: Callable[[float, float, float], float]  # (pipe, size, reynolds)
    discharge_uncertainty: Callable[[float, float, float], float]  # (pipe, beta, reynolds)
    expansibility: Callable[[float, float, float, float, float], float]  # (pipe, size, p1, p2, k)
    expansibility_uncertainty: Callable[[float, float], float]  # (beta, k), times dp/p1
    pipe_range: tuple[float, float]
    beta_range: tuple[float, float]
    reynolds_range: Callable[[float, float], tuple[float, float]]  # (pipe, beta)
    smallest_bore: float = 0.0
    standard: str = "ISO 5167"
    largest_drop: float = 0.25  # of the line pressure: beyond it the expansibility does not hold

    def breach(self, pipe: float, size: float, beta: float, reynolds: float) -> str:
        """Why the standard's discharge coefficient does not apply, or "" if it does."""
        for name, value, (low, high) in (
            ("pipe diameter (m)", pipe, self.pipe_range),
            ("bore (m)", size, (self.smallest_bore, math.inf)),
            ("diameter ratio", beta, self.beta_range),
            ("Reynolds number", reynolds, self.reynolds_range(pipe, beta)),
        ):
            if not low <= value <= high:
                side, limit = ("under", low) if value < low else ("over", high)
                where = f"{side} the limit of {limit:.4g} in {self.standard}"
                return f"The {name} is {value:.4g}, {where}."
        return ""


def orifice_loss_ratio(beta: float, discharge: float) -> float:
    """ISO 5167-2, 5.4: (s - C b²) / (s + C b²), with s = sqrt(1 - b⁴ (1 - C²))."""
    return float(flow_meter.dP_orifice(1.0, beta, 1.0, 0.0, discharge))


def usual_loss_ratio(kind: str, beta: float, discharge: float) -> float:
    """By the part of ISO 5167 for each type. A Venturi's is 5 to 20 %, as its outlet is shaped."""
    if kind == "cone":
        return 1.09 - 0.813 * beta
    if kind == "wedge":
        return 1.09 - 0.79 * beta
    return 0.125 if kind == "venturi" else orifice_loss_ratio(beta, discharge)


def rise_to_tap(beta: float, discharge: float, tap_distance: float) -> float:
    """How far the pressure rises from 1 D upstream of an orifice to its tap, as a share of dp.

    ISO 5167-2, 5.4.1 starts its loss about 1 D upstream. The upstream-tap term of the
    Reader-Harris/Gallagher equation (5.3.2.1) gives C at either place, and dp goes as 1/C²:

        (0.043 + 0.080 exp(-10 L) - 0.123 exp(-7 L)) b⁴ / (1 - b⁴),    L in pipe diameters.
    """

    def term(distance: float) -> float:
        return 0.043 + 0.080 * math.exp(-10 * distance) - 0.123 * math.exp(-7 * distance)

    change = (term(1.0) - term(tap_distance)) * beta**4 / (1 - beta**4)
    return 1 - (discharge / (discharge + change)) ** 2


def upstream_tap_distance(taps: str, pipe: float) -> float:
    """In pipe diameters."""
    return {"corner": 0.0, "flange": 0.0254 / pipe, "D": 1.0}[taps]


def flow_coefficient_change(loss_ratio: float, new_loss_ratio: float) -> float:
    """The factor on an orifice's flow at a given DP that goes with a change of its loss ratio.

    Solving `orifice_loss_ratio` for C gives E C b² = (1 - PLR) / (2 sqrt(PLR)).
    """
    return (1 - new_loss_ratio) / (1 - loss_ratio) * math.sqrt(loss_ratio / new_loss_ratio)


def _bore_ratio(pipe: float, bore: float) -> float:
    return bore / pipe


def _by_reynolds(equation: Callable[..., float]) -> Callable[[float, float, float], float]:
    # `fluids` wants a fluid and a flow; at unit density and viscosity this flow has that number.
    return lambda pipe, bore, reynolds: equation(
        pipe, bore, 1.0, 1.0, reynolds * math.pi * pipe / 4
    )


def _orifice_uncertainty(pipe: float, beta: float, reynolds: float) -> float:
    percent = max(0.7 - beta, 0.5, 1.667 * beta - 0.5 if beta > 0.6 else 0.0)
    if pipe < 0.07112:
        percent += 0.9 * max(0.75 - beta, 0.0) * (2.8 - pipe / 0.0254)
    return percent + (0.5 if beta > 0.5 and reynolds < 1e4 else 0.0)


def _orifice(taps: str) -> Element:
    def reynolds_range(pipe: float, beta: float) -> tuple[float, float]:
        if taps == "flange":
            return max(5000.0, 170e3 * beta**2 * pipe), math.inf
        return (5000.0 if beta <= 0.56 else 16000 * beta**2), math.inf

    return Element(
        _bore_ratio,
        _by_reynolds(partial(flow_meter.C_Reader_Harris_Gallagher, taps=taps)),
        _orifice_uncertainty,
        flow_meter.orifice_expansibility,
        lambda beta, kappa: 3.5 / kappa,
        pipe_range=(0.05, 1.0),
        beta_range=(0.1, 0.75),
        reynolds_range=reynolds_range,
        smallest_bore=0.0125,
    )


def _venturi_expansibility_uncertainty(beta: float, kappa: float) -> float:
    return 4 + 100 * beta**8


def _venturi(
    discharge: float,
    uncertainty: float,
    pipe_range: tuple[float, float],
    beta_range: tuple[float, float],
    largest_reynolds: float,
) -> Element:
    return Element(
        _bore_ratio,
        lambda pipe, bore, reynolds: discharge,
        lambda pipe, beta, reynolds: uncertainty,
        flow_meter.nozzle_expansibility,
        _venturi_expansibility_uncertainty,
        pipe_range,
        beta_range,
        lambda pipe, beta: (2e5, largest_reynolds),
    )


def _wedge_expansibility(pipe: float, gap: float, p1: float, p2: float, kappa: float) -> float:
    beta = flow_meter.diameter_ratio_wedge_meter(pipe, gap)
    return float(flow_meter.nozzle_expansibility(pipe, gap, p1, p2, kappa, beta=beta))


# By the meter's type, then by its taps or shape. The first of each type is the default.
ELEMENTS: dict[str, dict[str, Element]] = {
    "orifice": {"flange": _orifice("flange"), "corner": _orifice("corner"), "D": _orifice("D")},
    "venturi": {
        "as-cast": _venturi(0.984, 0.7, (0.1, 0.8), (0.3, 0.75), 2e6),
        "machined": _venturi(0.995, 1.0, (0.05, 0.25), (0.4, 0.75), 1e6),
        "rough-welded": _venturi(0.985, 1.5, (0.2, 1.2), (0.4, 0.7), 2e6),
    },
    "nozzle": {
        "isa-1932": Element(
            _bore_ratio,
            _by_reynolds(flow_meter.C_ISA_1932_nozzle),
            lambda pipe, beta, reynolds: max(0.8, 2 * beta - 0.4),
            flow_meter.nozzle_expansibility,
            lambda beta, kappa: 2.0,
            pipe_range=(0.05, 0.5),
            beta_range=(0.3, 0.8),
            reynolds_range=lambda pipe, beta: (7e4 if beta < 0.44 else 2e4, 1e7),
        ),
        "long-radius": Element(
            _bore_ratio,
            _by_reynolds(flow_meter.C_long_radius_nozzle),
            lambda pipe, beta, reynolds: 2.0,
            flow_meter.nozzle_expansibility,
            lambda beta, kappa: 2.0,
            pipe_range=(0.05, 0.63),
            beta_range=(0.2, 0.8),
            reynolds_range=lambda pipe, beta: (1e4, 1e7),
        ),
        "venturi": Element(
            _bore_ratio,
            lambda pipe, bore, reynolds: flow_meter.C_venturi_nozzle(pipe, bore),
            lambda pipe, beta, reynolds: 1.2 + 1.5 * beta**4,
            flow_meter.nozzle_expansibility,
            _venturi_expansibility_uncertainty,
            pipe_range=(0.065, 0.5),
            beta_range=(0.316, 0.775),
            reynolds_range=lambda pipe, beta: (1.5e5, 2e6),
            smallest_bore=0.05,
        ),
    },
    "cone": {
        "": Element(
            flow_meter.diameter_ratio_cone_meter,
            lambda pipe, cone, reynolds: 0.82,
            lambda pipe, beta, reynolds: 5.0,
            flow_meter.cone_meter_expansibility_Stewart,
            lambda beta, kappa: 9.6 / kappa,
            pipe_range=(0.05, 0.5),
            beta_range=(0.45, 0.75),
            reynolds_range=lambda pipe, beta: (8e4, 1.2e7),
        )
    },
    "wedge": {
        "": Element(
            flow_meter.diameter_ratio_wedge_meter,
            lambda pipe, gap, reynolds: flow_meter.C_wedge_meter_ISO_5167_6_2017(pipe, gap),
            lambda pipe, beta, reynolds: 4.0,
            _wedge_expansibility,
            lambda beta, kappa: 100 / 3,
            pipe_range=(0.05, 0.6),
            beta_range=(0.377, 0.791),
            reynolds_range=lambda pipe, beta: (1e4, 9e6),
        )
    },
}
