"""Which load stands in which place of a changer, for each block of a plan."""

from collections.abc import Mapping, Sequence
from itertools import combinations

from counterpoise.metrology.errors import InputError, nearest, quoted
from counterpoise.procedures.shared.steps import Block, Weigh

Stack = tuple[str, ...]  # the ids of weights that are loaded together, sorted
Arrangement = dict[Stack, int]  # each with its place, counted from one


def stack_of(step: Weigh) -> Stack:
    return tuple(sorted(step.load))


def _stacks(block: Block) -> list[Stack]:
    stacks = []
    for step in block.steps:
        is_plain = isinstance(step, Weigh) and step.load and step.action in ("read", "wait")
        if not isinstance(step, Weigh) or not is_plain or step.position or step.ballast:
            raise InputError(f"changer: {block.title} has a step that only a person can do.")
        stacks.append(stack_of(step))
    return list(dict.fromkeys(stacks))


def _fit(stacks: Sequence[Stack], places: int) -> bool:
    return len(stacks) <= places and not any(set(a) & set(b) for a, b in combinations(stacks, 2))


def _placed(stacks: Sequence[Stack], places: int, stated: Mapping[str, int]) -> Arrangement:
    arrangement: Arrangement = {}
    for stack in stacks:
        wanted = {stated[name] for name in stack if name in stated}
        if len(wanted) > 1 or wanted & set(arrangement.values()) or max(wanted, default=0) > places:
            raise InputError(
                f"changer.places: {' + '.join(stack)} needs one place of its own, from 1 to"
                f" {places}."
            )
        if wanted:
            arrangement[stack] = wanted.pop()
    free = (place for place in range(1, places + 1) if place not in arrangement.values())
    return {stack: arrangement.get(stack) or next(free) for stack in stacks}


def arrangements(
    blocks: Sequence[Block], places: int, stated: Mapping[str, int]
) -> list[Arrangement]:
    """One for each block. Blocks that follow each other share one for as long as they can."""
    loadings: list[list[Stack]] = []
    of_block = []
    for block in blocks:
        own = _stacks(block)
        if not _fit(own, places):
            raise InputError(
                f"changer: {block.title} needs more than {places} places, or one weight in two."
            )
        together = list(dict.fromkeys([*loadings[-1], *own])) if loadings else []
        if together and _fit(together, places):
            loadings[-1] = together
        else:
            loadings.append(own)
        of_block.append(len(loadings) - 1)
    placed = [_placed(stacks, places, stated) for stacks in loadings]
    return [
        dict(zip(placed[n], reversed(placed[n].values()), strict=True))
        if block.swapped
        else placed[n]
        for block, n in zip(blocks, of_block, strict=True)
    ]


def require_known(stated: Mapping[str, int], ids: Sequence[str]) -> None:
    for name in stated:
        if name not in ids:
            raise InputError(f"changer.places: There is no {quoted(name)}. {nearest(name, ids)}")
