"""Noise that lasts longer than a scan, and so averages less than white noise does."""

from collections import deque
from typing import Any

from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.blocks import Block
from edge_mlu.meters.dp.outlook import Outlook


class SlowNoise:
    """Measures it from how blocks differ from their neighbours, and from those a minute before."""

    def __init__(self) -> None:
        self._blocks: deque[Block] = deque(maxlen=tuning.FAR_BLOCKS)
        self._near = _Factor(tuning.NEAR_MEMORY)
        self._far = _Factor(tuning.FAR_MEMORY)

    def save(self) -> dict[str, Any]:
        return {"near": self._near.save(), "far": self._far.save()}

    def restore(self, saved: dict[str, Any]) -> None:
        self._near.restore(*saved["near"])
        self._far.restore(*saved["far"])

    def widen(self, block: Block, outlook: Outlook, healthy: bool) -> Block:
        """The block with its true noise. Only a `healthy` one is learned from."""
        (first, second, third), factor = block.noise, self._near.value
        block = block.with_noise([first * factor, second * factor, third * factor])
        blocks = self._blocks
        if not healthy or (blocks and not blocks[-1].reads_as(block)):
            blocks.clear()
        is_full = len(blocks) == tuning.FAR_BLOCKS
        if is_full and block.at.time - blocks[0].at.time < tuning.FAR_SECONDS:
            near, far = outlook.surprises(block, (blocks[-1], blocks[0]))
            self._near.scale_by(near)
            self._far.scale_by(far / self._far.value)
        elif blocks:
            self._near.scale_by(*outlook.surprises(block, (blocks[-1],)))
        blocks.append(block)
        return block

    def lasting(self, block: Block) -> list[float]:
        """Variances that no number of such widened blocks averages away."""
        beyond_chance = self._far.value - tuning.FAR_BY_CHANCE
        return [beyond_chance * each for each in block.noise] if beyond_chance > 0 else [0.0] * 3


class _Factor:
    def __init__(self, memory: int) -> None:
        self._memory = memory
        self._count = tuning.FIRST_NOISE_WEIGHT
        self.value = tuning.FIRST_NOISE_FACTOR

    def save(self) -> tuple[float, int]:
        return self.value, self._count

    def restore(self, value: float, count: int) -> None:
        self.value, self._count = value, count

    def scale_by(self, surprise: float) -> None:
        self._count = min(self._count + 1, self._memory)
        step = (min(surprise, tuning.LARGEST_SURPRISE) - 1) / self._count
        self.value = max(self.value * (1 + step), 1.0)
