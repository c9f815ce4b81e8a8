"""Ties each version and follow-up to its content, so that it cannot be given another's."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Select, Table, select

from common.errors import Damaged
from common.store.data_key import DataKey
from common.store.router.outline import Reference

VOUCHED_FOR = ("number", "version", "submission_id", "position", "sha256", "stamp")


def voucher_of(row: Mapping[Any, Any], key: DataKey) -> str:
    return key.hash(*(row[name] for name in VOUCHED_FOR))


def rows_of(table: Table) -> Select[*tuple[Any, ...]]:
    return select(*table.c[*VOUCHED_FOR, "voucher", "sender"])


def reference_in(row: Mapping[Any, Any], key: DataKey) -> Reference:
    """Returns the content of one of `rows_of`, or raises `Damaged`."""
    if row["voucher"] != voucher_of(row, key):
        raise Damaged
    return Reference(row["position"], row["sha256"], row["stamp"] and row["number"], row["stamp"])
