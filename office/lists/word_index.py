"""Finding things by their words, newest first, without looking at each in turn."""

from collections.abc import Hashable, Iterator
from typing import Generic, TypeVar

K = TypeVar("K", bound=Hashable)
ON_A_SHELF = 128


class WordIndex(Generic[K]):
    """Texts stand on shelves. A shelf that lacks one of the words is passed over whole."""

    def __init__(self) -> None:
        self._shelves: list[dict[K, str]] = []
        self._places: dict[K, int] = {}
        self._joined: dict[int, str] = {}  # each shelf's different words

    def put(self, key: K, text: str) -> None:
        place = self._places.setdefault(key, len(self._places) // ON_A_SHELF)
        if place == len(self._shelves):
            self._shelves.append({})
        self._shelves[place][key] = text.casefold()
        self._joined.pop(place, None)

    def find(self, text: str) -> Iterator[K]:
        words = text.casefold().split()
        for place in reversed(range(len(self._shelves))):
            shelf = self._shelves[place]
            if place not in self._joined:
                self._joined[place] = " ".join(set(" ".join(shelf.values()).split()))
            if all(word in self._joined[place] for word in words):
                yield from (k for k in reversed(shelf) if all(word in shelf[k] for word in words))
