"""Typed keys into the saved state, which the store keeps as JSON."""

from collections.abc import Mapping
from dataclasses import dataclass, is_dataclass
from functools import cache
from typing import Any, Generic, TypeVar, cast

from pydantic import TypeAdapter

from daq.store.model import Json
from daq.store.reader import Reader

T = TypeVar("T")

Saved = Mapping[str, Json]  # as `Reader.state` gives it


@cache
def _adapter(value_type: type) -> TypeAdapter[Any]:
    return TypeAdapter(value_type)


@dataclass(frozen=True)
class StateKey(Generic[T]):
    """The key of one saved value, which is a JSON document or a dataclass."""

    name: str
    value_type: type[T]

    def find(self, saved: Saved) -> T | None:
        document = saved.get(self.name)
        return None if document is None else self.decode(document)

    def read(self, reader: Reader) -> T | None:
        document = reader.state_entry(self.name)
        return None if document is None else self.decode(document)

    def decode(self, document: Json) -> T:
        if is_dataclass(self.value_type):
            return cast(T, _adapter(self.value_type).validate_python(document))
        return cast(T, document)

    def encode(self, value: T) -> Json:
        if is_dataclass(self.value_type):
            return cast(Json, _adapter(self.value_type).dump_python(value))
        return cast(Json, value)


@dataclass(frozen=True)
class StateKeys(Generic[T]):
    """The keys of saved values of one type: one for each campaign, or for each rig."""

    prefix: str
    value_type: type[T]

    def of(self, *names: str) -> StateKey[T]:
        return StateKey("/".join([self.prefix, *names]), self.value_type)

    def find_all(self, saved: Saved) -> dict[str, T]:
        """Each value, by what follows the prefix in its key."""
        found = {}
        for key, document in saved.items():
            prefix, _, name = key.partition("/")
            if prefix == self.prefix:
                found[name] = self.of(name).decode(document)
        return found

    def read_all(self, reader: Reader) -> dict[str, T]:
        return self.find_all(reader.state(f"{self.prefix}/"))
