"""A large register, quickly: a small one that came through the chain, with its rows copied."""

from contextlib import suppress

from sqlalchemy import BigInteger, Text, bindparam, case, cast, func, literal, select, text

from common.errors import Damaged
from common.store import tables
from common.store.data_key import UNREADABLE
from common.store.register.vouchers import voucher_of
from workers.runtime import sealing

_IDS = ("id", "submission_id", "receipt_id", "message_id", "key", "digest")
_LEFT = ("counter", "tokens", "users", "logins", "guesses", "totals", "tries", "seals", "codes")
_SHARED = ("contents", "presence", "keyring", "broker_users", "attachment_texts", "feed")


def multiply(chain, times):
    """Each copy has its own numbers, ids and keys, and the same content. The chain is at rest."""
    with chain.database.connection() as connection:
        on_postgres = connection.dialect.name == "postgresql"
        if on_postgres:
            connection.execute(text("SET LOCAL enable_seqscan = on"))
        signals = connection.scalar(select(func.max(tables.signals.c.number)))
        copy = select(literal(1, BigInteger).label("n")).cte(recursive=True, nesting=True)
        copy = select(copy.union_all(select(copy.c.n + 1).where(copy.c.n < times - 1))).subquery()
        last = {}
        for table in tables.metadata.sorted_tables:
            if table.name in _LEFT + _SHARED:
                continue
            if "seq" in table.c and table is not tables.journal_subjects:
                last[table] = connection.scalar(select(func.max(table.c.seq))) or 0
            steps = {"number": signals, "seq": last.get(table, last.get(tables.journal))}
            columns = [_moved(column, copy.c.n, steps) for column in table.c]
            rows = select(*columns).select_from(copy).join(table, literal(True))
            connection.execute(table.insert().from_select(table.c.keys(), rows.order_by(copy.c.n)))
        _encrypt_anew(connection, chain.database.key(connection))
        connection.execute(tables.counter.update(), {"next_number": signals * times + 1})
        for table, seq in last.items() if on_postgres else ():
            sequence = func.pg_get_serial_sequence(table.name, "seq")
            connection.execute(select(func.setval(sequence, seq * times + 1)))
    sealing.seal_all(chain)  # as the chain would have, a minute at a time
    if on_postgres:  # as autovacuum would have, long before a real register is this large
        with chain.database.engine.connect().execution_options(
            isolation_level="AUTOCOMMIT"
        ) as each:
            each.execute(text("VACUUM ANALYZE"))
            each.execute(text("CHECKPOINT"))


def _encrypt_anew(connection, key):
    """A copied value opens only in the row that it came from. No page reads a copy's journal."""
    for table in (tables.submissions, tables.versions, tables.follow_ups, tables.search):
        names, which = [*tables.ENCRYPTED.get(table.name, ())], [*table.primary_key]
        rows, plain = connection.execute(select(table)).mappings().all(), {}
        for row in rows if names else ():
            with suppress(Damaged):
                if (opened := key.decrypted(table, row))[names[0]] != UNREADABLE:
                    plain[row[names[0]]] = {name: opened[name] for name in names}
        changes = [
            (key.encrypted(table, plain[row[names[0]]], **row) if names else {})
            | ({"voucher": voucher_of(row, key)} if "voucher" in row else {})
            | {f"its_{each.name}": row[each.name] for each in which}
            for row in rows
        ]
        update = table.update().where(*(each == bindparam(f"its_{each.name}") for each in which))
        if changes:
            connection.execute(update, changes)


def _moved(column, copy, steps):
    if column.name in steps:
        return column + copy * steps[column.name]
    own = func.substr(column, 1, func.length(column) - 9).op("||")(cast(copy + 10**8, Text))
    if column.name == "subject":
        number = cast(func.substr(column, 2), BigInteger) + copy * steps["number"]
        numbered = literal("#").op("||")(cast(number, Text))
        return case((func.substr(column, 1, 1) == "#", numbered), (column == "", column), else_=own)
    is_owner = column is tables.content_uses.c.owner
    return own if column.name in _IDS or is_owner else column
