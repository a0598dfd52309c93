"""A DP meter's transmitters, and which of a stacked pair serves each DP at a scan."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from edge_mlu.config.inputs import Input
from edge_mlu.config.meter_rules import LOW_RANGE
from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.blocks import Selection
from edge_mlu.meters.dp.fit import Channels
from edge_mlu.metrology.elements import DP_NAMES
from edge_mlu.metrology.fluids.model import Values
from edge_mlu.metrology.instrument import ErrorModel
from edge_mlu.signals.signal import Signal

_NO_ERRORS = ErrorModel()


class Sheets:
    """The data sheets of the transmitters that serve the three DPs."""

    def __init__(self, errors: list[ErrorModel]) -> None:
        self.errors = errors
        self.states_noise = any(each.noise for each in errors)
        self.dampings = [each.damping or 0.0 for each in errors]
        self.states_damping = any(self.dampings)
        self.unstated = [float(each.damping is None) for each in errors]

    def damping_of(self, weights: Sequence[float]) -> tuple[float, float]:
        """Of a weighted mean: the damping that is stated, and the weight of that which is not."""
        (a, b, c), stated, unstated = weights, self.dampings, self.unstated
        return (
            a * stated[0] + b * stated[1] + c * stated[2],
            a * unstated[0] + b * unstated[1] + c * unstated[2],
        )


@dataclass(slots=True)
class Dps:
    readings: list[float]  # NaN where there is none
    present: Channels
    selection: Selection
    errors: list[ErrorModel]
    sheets: Sheets
    split: dict[int, float]  # by channel: the difference (Pa) of a stacked pair that disagrees
    signals: list[Signal | None]  # None for a constant, or where there is no reading
    are_plain: bool  # none is slow, coarse, resting or interpolated, so none needs a closer look


class DpTransmitters:
    def __init__(self, inputs: Mapping[str, Input]) -> None:
        self.names = [n + end for n in DP_NAMES for end in ("", LOW_RANGE) if n + end in inputs]
        self.errors = [inputs[name].errors for name in self.names]
        self.channels = [DP_NAMES.index(name.removesuffix(LOW_RANGE)) for name in self.names]
        self._main: Selection = tuple(
            self.names.index(name) if name in inputs else None for name in DP_NAMES
        )
        self._sheets: dict[Selection, Sheets] = {}
        self._stacked = [
            (channel, self.names.index(name + LOW_RANGE))
            for channel, name in enumerate(DP_NAMES)
            if name + LOW_RANGE in inputs
        ]
        self._on_low = [True] * 3
        self.calculated: int | None = None  # a DP that is only worked out from the other two

    def read(self, values: Values, signals: Mapping[str, Signal]) -> Dps:
        get, nan, selection = values.get, math.nan, self._main
        readings = [get("dp", nan), get("dp_recovered", nan), get("dp_loss", nan)]
        split: dict[int, float] = {}
        if self._stacked:
            selection, split = self._choose_ranges(values, readings)
        if self.calculated is not None:
            readings[self.calculated] = nan
        if (sheets := self._sheets.get(selection)) is None:
            errors = [_NO_ERRORS if index is None else self.errors[index] for index in selection]
            sheets = self._sheets[selection] = Sheets(errors)
        present, are_plain = _present(readings), True
        serving: list[Signal | None] = [None, None, None]
        for channel in present:
            signal = serving[channel] = signals.get(self.names[selection[channel] or 0])
            if signal is not None and (not signal.is_plain or signal.coarse_at_most):
                are_plain = False
        return Dps(readings, present, selection, sheets.errors, sheets, split, serving, are_plain)

    def _choose_ranges(
        self, values: Values, readings: list[float]
    ) -> tuple[Selection, dict[int, float]]:
        """Puts each low range that serves into `readings`."""
        selection, split = list(self._main), {}
        for channel, index in self._stacked:
            low, high = values[self.names[index]], readings[channel]
            stays_low = self._on_low[channel] or math.isnan(high)
            limit = tuning.SWITCH_UP if stays_low else tuning.SWITCH_DOWN
            self._on_low[channel] = low <= limit * (self.errors[index].span or 0.0)
            if not self._on_low[channel]:
                continue
            pair = self.errors[index], self.errors[self._main[channel] or 0]
            sigma = math.sqrt(sum(stated_variance(errors, low) for errors in pair))
            if abs(low - high) > tuning.PAIR_SIGMAS * sigma + tuning.PAIR_SLACK * abs(low):
                split[channel] = abs(low - high)
            else:
                readings[channel], selection[channel] = low, index
        return tuple(selection), split


def _present(readings: list[float]) -> Channels:
    if not math.isnan(sum(readings)):
        return 0, 1, 2
    return tuple(channel for channel, reading in enumerate(readings) if not math.isnan(reading))


def stated_variance(errors: ErrorModel, dp: float) -> float:
    """Of one reading, from the data sheet alone."""
    noise = errors.noise.at(dp) if errors.noise else 0.0
    span = errors.persistent.at(dp)
    return span * span + errors.zero * errors.zero + noise * noise
