"""An ultrasonic meter's speed of sound against that of the stated gas.

It goes as the root of temperature over molar mass, so it shows errors of both that cancel in
every other check. It barely moves with pressure, and does not show an error of that.
"""

import math
from typing import Any

from edge_mlu.alarms.board import Condition, Debounce
from edge_mlu.alarms.codes import Alarm, Status
from edge_mlu.config.meters import HeadMeterConfig
from edge_mlu.meters import tuning
from edge_mlu.meters.fluid import Fluid
from edge_mlu.meters.run import Outcome
from edge_mlu.metrology.fluids.analysis import PREFIX
from edge_mlu.metrology.fluids.model import Values


class SoundCheck:
    def __init__(self, config: HeadMeterConfig, fluid: Fluid) -> None:
        self._fluid, self._tolerance = fluid, config.options.speed_of_sound_tolerance
        self._errors = config.inputs["speed_of_sound"].errors
        is_analysed = any(n.startswith(PREFIX) and e.is_read for n, e in config.inputs.items())
        wait = tuning.ANALYSIS_LAG if is_analysed else tuning.SOUND_MEAN
        self._apart = Debounce(wait + config.alarms.on_delay, config.alarms.off_delay)
        self._deviation = math.nan  # a slow mean

    def doubt(self, outcome: Outcome, values: Values, is_flowing: bool, seconds: float) -> float:
        """Judges a scan. Returns the share by which a density from the same inputs may be wrong."""
        measured = values["speed_of_sound"]
        try:
            computed, errors = self._fluid.speed_of_sound(values)
        except ValueError:
            computed, errors = math.nan, {}
        now, is_apart = measured / computed - 1, self._apart.active
        if now == now:
            mean = now if math.isnan(self._deviation) else self._deviation
            mean = self._deviation = mean + (now - mean) * min(seconds / tuning.SOUND_MEAN, 1.0)
            outcome.result.speed_of_sound_deviation = 100 * mean
            of_gas = math.hypot(*(x for source, x in errors.items() if source.persistent)) / 2
            sigma = math.hypot(of_gas, self._errors.persistent.share_of(measured))
            limit = max(self._tolerance, tuning.SOUND_SIGMAS * sigma)
            # Gas at rest settles in layers, away from its thermometer and its last analysis.
            if is_flowing and not outcome.under_maintenance:
                is_apart = abs(mean) > limit * (tuning.SOUND_CLEAR if is_apart else 1.0)
            self._apart.update(is_apart, seconds)
        if self._apart.active and not outcome.under_maintenance:
            outcome.conditions[Alarm.SPEED_OF_SOUND_DISAGREES] = self._advice(values)
        return 2 * abs(self._deviation) if is_apart or self._apart.active else 0.0

    def _advice(self, values: Values) -> Condition:
        share, temperature = self._deviation, values.get("temperature", math.nan)
        kelvin = f", by up to {abs(2 * share * temperature):.1f} K" * (temperature > 0)
        return Condition(
            Status.OUT_OF_SPEC,
            f"The speed of sound is {abs(share) * 100:.2f} % {'over' if share > 0 else 'under'} "
            f"that of the stated gas. This fits a temperature that reads "
            f"{'low' if share > 0 else 'high'}{kelvin}, a gas that is "
            f"{'lighter' if share > 0 else 'heavier'} than its analysis, or dirt on the "
            f"transducers. The density may be out by {abs(share) * 200:.1f} %. Check the "
            "thermometer and the chromatograph.",
        )

    def save(self) -> dict[str, Any]:
        return {"deviation": self._deviation} if self._apart.active else {}

    def restore(self, saved: dict[str, Any]) -> None:
        if saved:
            self._deviation, self._apart.active = saved["deviation"], True
