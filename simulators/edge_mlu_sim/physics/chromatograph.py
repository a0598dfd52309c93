"""A gas chromatograph, which reports each sample a cycle after it was taken."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import floor, inf

from edge_mlu_sim.physics.gas import HEAVY, HEXANES_PLUS
from edge_mlu_sim.physics.transmitter import Instrument, Transmitter


@dataclass(frozen=True, slots=True)
class Chromatograph:
    """Each component's data sheet is in mole fractions. With no `cycle`, it reports at once."""

    components: Mapping[str, Instrument]
    cycle: float = 0.0


class Analyser:
    """A chromatograph in service. Its report is normalised, as a real one's is."""

    def __init__(self, chromatograph: Chromatograph, seed: str) -> None:
        self._cycle = chromatograph.cycle
        self._peaks = {
            name: Transmitter(sheet, f"{seed}.{name}")
            for name, sheet in chromatograph.components.items()
        }
        self._sampled = -inf
        self._sample: Mapping[str, float] = {}
        self._report: dict[str, float] = {}

    def read(self, time: float, fractions: Mapping[str, float]) -> dict[str, float]:
        due = floor(time / self._cycle + 1e-9) * self._cycle if self._cycle else time
        if due > self._sampled:
            is_late = self._cycle and self._report
            self._report = self._analyse(
                self._sample if is_late else fractions, due - self._sampled
            )
            self._sample, self._sampled = fractions, due
        return self._report

    def _analyse(self, fractions: Mapping[str, float], elapsed: float) -> dict[str, float]:
        heavy = sum(fractions.get(name, 0.0) for name in HEAVY if name not in self._peaks)
        true = {**fractions, HEXANES_PLUS: heavy}
        areas = {
            name: max(peak.read(true.get(name, 0.0), elapsed), 0.0)
            for name, peak in self._peaks.items()
        }
        total = sum(areas.values()) or 1.0
        return {name: area / total for name, area in areas.items()}
