"""Writes a dataclass as the JSON of an encrypted column, and reads it back."""

from functools import cache
from typing import Any, TypeVar, cast

from pydantic import TypeAdapter

from common.errors import Damaged
from common.store.data_key import UNREADABLE

T = TypeVar("T")


def written(value: object) -> str:
    return _adapter(cast(type, type(value))).dump_json(value).decode()


def read(kind: type[T], text: str) -> T:
    if text == UNREADABLE:
        raise Damaged
    return cast(T, _adapter(cast(type, kind)).validate_json(text))


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
