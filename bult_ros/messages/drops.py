"""The count of messages that could not be used."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bult_ros.model.errors import InputError


class Drops:
    """Counts by topic and cause, and keeps the latest detail of each. `listener` hears of every drop."""

    def __init__(self, listener: Callable[[str, InputError], None] | None = None) -> None:
        self.counts: Counter[tuple[str, str]] = Counter()
        self.details: dict[tuple[str, str], str] = {}
        self._listener = listener

    def add(self, topic: str, error: InputError) -> None:
        self.counts[topic, error.cause] += 1
        self.details[topic, error.cause] = error.detail
        if self._listener:
            self._listener(topic, error)

    @contextmanager
    def catching(self, topic: str) -> Iterator[None]:
        """Count an InputError of the block instead of raising it."""
        try:
            yield
        except InputError as error:
            self.add(topic, error)
