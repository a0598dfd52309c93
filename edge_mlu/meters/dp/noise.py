"""The noise of a meter's DPs, from how they differ. All variances here are relative."""

from collections.abc import Sequence

from edge_mlu.meters.dp import tuning
from edge_mlu.meters.dp.fit import Channels
from edge_mlu.signals.scatter import OwnScatter, RunningVariance
from edge_mlu.signals.tuning import SETTLED


class PairScatter:
    """The noise of each of two or three readings of one quantity.

    The quantity cancels in the difference of two readings, and their persistent errors cancel
    in the change of that difference. Three such pairs separate the three noises.
    """

    def __init__(self) -> None:
        # Each pair is indexed by the reading that it leaves out.
        self._pairs = [RunningVariance() for _ in range(3)]

    def add(self, changes: Sequence[float], level: float) -> None:
        """A reading that is missing has a change of NaN."""
        first, second, third = changes
        scale = 0.5 / (level * level)
        a, b, c = second - third, first - third, first - second
        self._pairs[0].add(a * a * scale)
        self._pairs[1].add(b * b * scale)
        self._pairs[2].add(c * c * scale)

    def restart(self) -> None:
        """Lets new samples outweigh the old at once, for a new level of flow."""
        for pair in self._pairs:
            pair.count = min(pair.count, 1)

    def count(self, used: Channels) -> int:
        return self._pairs[3 - used[0] - used[1]].count

    def variances(self, used: Channels) -> list[float]:
        if len(used) == 2:
            return [self._pairs[3 - used[0] - used[1]].value / 2] * 3
        a, b, c = self._pairs[0].value, self._pairs[1].value, self._pairs[2].value
        half = (a + b + c) / 2
        least = half / tuning.NOISE_SPREAD
        a, b, c = half - a, half - b, half - c
        return [a if a > least else least, b if b > least else least, c if c > least else least]


class DpNoise:
    """The noise of a meter's DPs: as stated, or as seen where that is not stated or far more."""

    def __init__(self) -> None:
        self._pairs = PairScatter()
        self._own = OwnScatter()
        self._level = 0.0

    def settled(self, used: Channels) -> bool:
        return len(used) < 2 or self._pairs.count(used) >= SETTLED

    def add(self, changes: Sequence[float], used: Channels, dp: float, seconds: float) -> None:
        if not self._level / tuning.SAME_NOISE_LEVEL < dp < self._level * tuning.SAME_NOISE_LEVEL:
            self._level = dp
            self._pairs.restart()
        if len(used) > 1:
            self._pairs.add(changes, dp)
        else:
            self._own.add_change(changes[used[0]], dp, seconds)

    def variances(self, stated: Sequence[float | None], used: Channels, dp: float) -> list[float]:
        """In Pa², as `stated` is."""
        square, count = dp * dp, len(used)
        seen = self._pairs.variances(used) if count > 1 else [self._own.variance] * 3
        first, second, third = stated
        variances = [
            seen[0] * square if first is None else first,
            seen[1] * square if second is None else second,
            seen[2] * square if third is None else third,
        ]
        far_more = sum(seen) * square * count > 3 * tuning.FAR_NOISIER * sum(variances)
        if far_more and count > 1 and self._pairs.count(used) >= tuning.SAMPLES_TO_OVERRULE:
            return [
                max(share * square, known) for share, known in zip(seen, variances, strict=True)
            ]
        return variances
