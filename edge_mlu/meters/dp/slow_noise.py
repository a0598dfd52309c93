"""Noise that lasts longer than a scan, and so averages less than white noise does."""

from collections import deque

from edge_mlu.meters.dp.blocks import BLOCK_SECONDS, Block
from edge_mlu.meters.dp.filter import Outlook

_FAR = 6  # blocks
_LARGEST_SURPRISE = 5.0  # so that the one large change at a fault's onset does not hide the fault


class SlowNoise:
    """Measures it from how blocks differ from their neighbours, and from those a minute before."""

    def __init__(self) -> None:
        self._blocks: deque[Block] = deque(maxlen=_FAR)
        self._near = _Factor(memory=30)
        self._far = _Factor(memory=60)

    def widen(self, block: Block, outlook: Outlook, healthy: bool) -> Block:
        """The block with its true noise. Only a `healthy` one is learned from."""
        block = block._replace(noise=[variance * self._near.value for variance in block.noise])
        blocks = self._blocks
        if not healthy or (blocks and not blocks[-1].reads_as(block)):
            blocks.clear()
        if blocks:
            self._near.scale_by(outlook.surprise(blocks[-1], block))
        # Further apart than this, blocks differ by the drift that the filter models.
        if len(blocks) == _FAR and block.time - blocks[0].time < 10 * _FAR * BLOCK_SECONDS:
            self._far.scale_by(outlook.surprise(blocks[0], block) / self._far.value)
        blocks.append(block)
        return block

    def lasting(self, block: Block) -> list[float]:
        """Variances that no number of such widened blocks averages away."""
        beyond_chance = max(self._far.value - 1.5, 0.0)
        return [beyond_chance * variance for variance in block.noise]


class _Factor:
    def __init__(self, memory: int) -> None:
        self._memory = memory
        self._count = 3
        self.value = 2.0  # a cautious start

    def scale_by(self, surprise: float) -> None:
        self._count = min(self._count + 1, self._memory)
        step = (min(surprise, _LARGEST_SURPRISE) - 1) / self._count
        self.value = max(self.value * (1 + step), 1.0)
