"""A DP meter's transmitters, and which of a stacked pair serves each DP at a scan."""

import math
from collections.abc import Mapping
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


@dataclass(slots=True)
class Dps:
    readings: list[float]  # NaN where there is none
    present: Channels
    selection: Selection
    errors: list[ErrorModel]
    split: dict[int, float]  # by channel: the difference (Pa) of a stacked pair that disagrees
    signals: list[Signal | None]  # None for a constant, or where there is no reading


class DpTransmitters:
    def __init__(self, inputs: Mapping[str, Input]) -> None:
        self.names = [n + end for n in DP_NAMES for end in ("", LOW_RANGE) if n + end in inputs]
        self.errors = [inputs[name].errors for name in self.names]
        self.channels = [DP_NAMES.index(name.removesuffix(LOW_RANGE)) for name in self.names]
        self._main: Selection = tuple(
            self.names.index(name) if name in inputs else None for name in DP_NAMES
        )
        self._main_errors = [inputs[n].errors if n in inputs else _NO_ERRORS for n in DP_NAMES]
        self._stacked = [
            (channel, self.names.index(name + LOW_RANGE))
            for channel, name in enumerate(DP_NAMES)
            if name + LOW_RANGE in inputs
        ]
        self._on_low = [True] * 3
        self.calculated: int | None = None  # a DP that is only worked out from the other two

    def read(self, values: Values, signals: Mapping[str, Signal]) -> Dps:
        readings = [values.get(name, math.nan) for name in DP_NAMES]
        split: dict[int, float] = {}
        selection, errors = self._main, self._main_errors
        if self._stacked:
            selection, errors, split = self._choose_ranges(values, readings)
        if self.calculated is not None:
            readings[self.calculated] = math.nan
        serving = [
            signals.get(self.names[index]) if index is not None and reading == reading else None
            for index, reading in zip(selection, readings, strict=True)
        ]
        return Dps(readings, _present(readings), selection, errors, split, serving)

    def _choose_ranges(
        self, values: Values, readings: list[float]
    ) -> tuple[Selection, list[ErrorModel], dict[int, float]]:
        """Puts each low range that serves into `readings`."""
        selection, errors, split = list(self._main), list(self._main_errors), {}
        for channel, index in self._stacked:
            low, high = values[self.names[index]], readings[channel]
            stays_low = self._on_low[channel] or math.isnan(high)
            limit = tuning.SWITCH_UP if stays_low else tuning.SWITCH_DOWN
            self._on_low[channel] = low <= limit * (self.errors[index].span or 0.0)
            if not self._on_low[channel]:
                continue
            variance = sum(stated_variance(e, low) for e in (errors[channel], self.errors[index]))
            if abs(low - high) > tuning.PAIR_SIGMAS * math.sqrt(variance) + tuning.PAIR_SLACK * abs(
                low
            ):
                split[channel] = abs(low - high)
            else:
                readings[channel], selection[channel], errors[channel] = (
                    low,
                    index,
                    self.errors[index],
                )
        return tuple(selection), errors, split


def _present(readings: list[float]) -> Channels:
    if not math.isnan(sum(readings)):
        return 0, 1, 2
    return tuple(channel for channel, reading in enumerate(readings) if not math.isnan(reading))


def stated_variance(errors: ErrorModel, dp: float) -> float:
    """Of one reading, from the data sheet alone."""
    noise = errors.noise.at(dp) if errors.noise else 0.0
    return errors.persistent.at(dp) ** 2 + errors.zero**2 + noise * noise
