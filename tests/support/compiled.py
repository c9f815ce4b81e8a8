"""Lets all engines share their compiled SQL. Each test has new engines, and compiling is slow."""

from sqlalchemy import Engine, event
from sqlalchemy.util import LRUCache


class _ByKindOfDatabase(LRUCache):
    """SQLAlchemy's key starts with the dialect, of which each engine has its own."""

    def get(self, key, default=None):
        return super().get((key[0].name, *key[1:]), default)

    def __setitem__(self, key, value):
        super().__setitem__((key[0].name, *key[1:]), value)


_CACHE = _ByKindOfDatabase(3000)


def share():
    @event.listens_for(Engine, "engine_connect")
    def use_it(connection):
        connection.execution_options(compiled_cache=_CACHE)
