"""Remembering what is dear to compute, within a budget of bytes."""

import threading
from collections.abc import Hashable
from typing import Any


class Memory:
    """Values by key, up to a number of bytes. The least recently used go first, and the newest always stays."""

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes, self._bytes = most_bytes, 0
        self._held: dict[Hashable, tuple[Any, int]] = {}
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return Memory, (self._most_bytes,)  # A worker starts with an empty one.

    def get(self, key: Hashable) -> Any:
        with self._lock:
            if key not in self._held:
                return None
            self._held[key] = self._held.pop(key)
            return self._held[key][0]

    def put(self, key: Hashable, value: Any, size: int) -> None:
        with self._lock:
            self._bytes += size - self._held.pop(key, (None, 0))[1]
            self._held[key] = value, size
            while self._bytes > self._most_bytes and len(self._held) > 1:
                self._bytes -= self._held.pop(next(iter(self._held)))[1]
