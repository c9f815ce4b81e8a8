"""The PostgreSQL role of the running chain, which can change neither the trail nor content."""

from typing import Any

from psycopg.sql import SQL, Identifier, Literal
from sqlalchemy import make_url, text

from common.addresses import url_per_host
from common.errors import SetupError
from common.store import tables
from common.store.database import Database
from common.store.register.vouchers import VOUCHED_FOR

_TRAIL = (tables.audit, tables.seals)
# What it may not update. Content is only ever added and erased.
_FIXED = {
    **{name: {*tables.metadata.tables[name].c.keys()} for name in ("contents", "search")},
    **{name: {*VOUCHED_FOR, "voucher", "sender"} for name in ("versions", "follow_ups")},
}
_MAY_REWRITE = text(
    "SELECT bool_or(pg_has_role(relowner, 'MEMBER') "
    "OR has_table_privilege(oid, 'UPDATE, DELETE, TRUNCATE, TRIGGER')) "
    "FROM pg_class WHERE oid IN ('audit'::regclass, 'seals'::regclass)"
)
_OTHERS = text(
    "SELECT count(*) FROM pg_stat_activity "
    "WHERE datname = current_database() AND usename = :name AND pid != pg_backend_pid()"
)


def grant(owned: Database, url: str) -> None:
    """Gives the role in this URL its rights and no others, and creates it if need be."""
    login = make_url(url_per_host(url)[0])
    with owned.connection() as connection:
        ask, raw = connection.scalar, connection.connection.driver_connection
        if (name := login.username) in (None, ask(text("SELECT current_user"))):
            return
        assert name
        assert raw
        ask(text("SELECT pg_advisory_xact_lock(801802)"))
        role, schema = Identifier(name), Identifier(ask(text("SELECT current_schema()")))

        def run(statement: str, *parts: Any) -> None:
            raw.execute(SQL(statement).format(*parts, role=role, schema=schema))

        if not ask(text("SELECT 1 FROM pg_roles WHERE rolname = :name"), {"name": name}):
            if not ask(text("SELECT rolcreaterole OR rolsuper FROM pg_roles WHERE rolname = user")):
                raise SetupError(f"The owner may not create the role {name}. Use `createuser`.")
            # Hashed here, as the server may log the statement.
            hashed = raw.pgconn.encrypt_password((login.password or "").encode(), name.encode())
            run(
                "CREATE ROLE {role} LOGIN PASSWORD {}",
                Literal(hashed.decode() if login.password else None),
            )
        run("GRANT USAGE ON SCHEMA {schema} TO {role}")
        run("GRANT USAGE ON ALL SEQUENCES IN SCHEMA {schema} TO {role}")
        run("GRANT SELECT ON alembic_version TO {role}")
        for table in tables.metadata.sorted_tables:
            run("REVOKE ALL ON {} FROM {role}", named := Identifier(table.name))
            if table in _TRAIL:  # and it cannot choose an event's place
                columns = SQL(", ").join(Identifier(c.name) for c in table.c if c.name != "seq")
                run("GRANT SELECT, INSERT ({}) ON {} TO {role}", columns, named)
            elif table is tables.keyring:
                run("GRANT SELECT ON {} TO {role}", named)
            else:
                run("GRANT SELECT, INSERT, DELETE ON {} TO {role}", named)
                fixed = _FIXED.get(table.name, ())
                if free := [Identifier(c.name) for c in table.c if c.name not in fixed]:
                    run("GRANT UPDATE ({}) ON {} TO {role}", SQL(", ").join(free), named)


def require_stopped_or_current(owned: Database, url: str) -> None:
    """Refuses if the tables must change while the role in this URL is connected."""
    if owned.revision() not in (None, tables.REVISION):
        with owned.connection(read_only=True) as connection:
            if connection.scalar(_OTHERS, {"name": make_url(url_per_host(url)[0]).username}):
                raise SetupError("The tables must change, and the chain still runs. Stop it first.")


def may_rewrite_trail(database: Database) -> bool:
    with database.connection(read_only=True) as connection:
        return bool(connection.scalar(_MAY_REWRITE))
