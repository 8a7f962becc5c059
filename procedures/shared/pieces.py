"""Making up a load from the weights at hand, with the fewest pieces."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import islice

from counterpoise.procedures.sheets.weight import Weight

MOST_PIECES = 60
MOST_TRIALS = 20_000  # for each count of pieces


def fewest_pieces(
    weights: Sequence[Weight], low: Decimal, high: Decimal, best: Decimal
) -> list[Weight] | None:
    """The load from `low` to `high` with the fewest pieces; of several, the nearest to `best`."""
    if low <= 0:
        return []
    usable = sorted(
        (w for w in weights if w.nominal <= high),
        key=lambda w: (-w.nominal, w.U or w.tolerance or 0),
    )
    sizes = [weight.nominal for weight in usable]

    def search(start: int, count: int, total: Decimal) -> Iterator[tuple[int, ...] | None]:
        """Yields None for each dead end, so that the work can be bounded."""
        if not count:
            yield ()
            return
        for index in range(start, len(sizes) - count + 1):
            if total + sum(sizes[index : index + count]) < low:
                break
            if total + sizes[index] <= high and (
                index == start or sizes[index] != sizes[index - 1]
            ):
                for rest in search(index + 1, count - 1, total + sizes[index]):
                    yield None if rest is None else (index, *rest)
        yield None

    for count in range(1, min(len(sizes), MOST_PIECES) + 1):
        if found := [
            choice for choice in islice(search(0, count, Decimal(0)), MOST_TRIALS) if choice
        ]:
            return [
                usable[i]
                for i in min(found, key=lambda choice: abs(sum(sizes[i] for i in choice) - best))
            ]
    return None
