"""Every row of a database as JSON lines, and back. It serves any revision, on either database."""

from collections.abc import Callable, Collection, Iterable, Iterator

from sqlalchemy import (
    ColumnElement,
    Connection,
    MetaData,
    false,
    func,
    select,
    text,
    true,
)

from common.domain.organisations import ZN
from common.store import migrations
from common.store.content import ORIGINAL
from common.store.data_key import DataKey
from common.store.migrations.stored_files import Folder
from common.store.router import link
from common.store.row_lines import as_line, portions
from common.store.tables import KEEPS_REFUSED
from common.store.tables import metadata as ours

_LEFT_OUT = (
    "alembic_version",
    "logins",
    "guesses",
    "tries",
    "presence",
    "keyring",
)  # a restore logs everyone out, and locks the data key anew
# Partners sort deliveries by position, and have had positions that the backup does not know.
_POSITIONS_SKIPPED = 10_000_000


class Dump:
    def __init__(self, connection: Connection, insurers: Collection[str] | None = None) -> None:
        """With `insurers`, it has only what ZN needs to serve those by itself."""
        self._connection, self._insurers = connection, insurers
        if connection.dialect.name == "postgresql":  # whoever takes the lines may be slow
            connection.execute(text("SET LOCAL idle_in_transaction_session_timeout = 0"))
        self.tables = {each.name: each for each in _reflect(connection).sorted_tables}
        for name in _LEFT_OUT:
            self.tables.pop(name, None)

    @property
    def revision(self) -> str:
        return str(self._connection.scalar(text("SELECT version_num FROM alembic_version")))

    @property
    def next_number(self) -> int:
        if self._insurers is not None:
            return 1
        return int(
            self._connection.execute(select(self.tables["counter"].c.next_number)).scalar_one()
        )

    @property
    def site(self) -> str:
        if self._insurers is not None:
            return "zn"
        return link.site_of(self._connection) if "link" in self.tables else "both"

    def files(self) -> list[str]:
        """Names the files of a database from before the content store."""
        queries = (
            select(self.tables[name].c.sha256).where(self._wanted(name))
            for name in ("files", "draft_files")
            if name in self.tables
        )
        return sorted({sha256 for query in queries for sha256 in self._connection.scalars(query)})

    def lines(self, name: str, keys: tuple[DataKey, DataKey] | None = None) -> Iterator[bytes]:
        """Yields a table's rows. With `keys`, they go from the first of those to the second."""
        query = select(self.tables[name]).where(self._wanted(name))
        query = query.execution_options(yield_per=10)  # a row may have 30 MB
        for row in self._connection.execute(query).mappings():
            table = ours.tables[name] if keys else self.tables[name]
            yield as_line(keys[1].encrypted(table, keys[0].decrypted(table, row)) if keys else row)

    def is_empty(self) -> bool:
        """Says whether it holds nothing. Another program's table counts, even without rows."""
        others = (
            table for name, table in self.tables.items() if name not in ("counter", "link", "codes")
        )
        return self.tables.keys() <= ours.tables.keys() and not any(
            self._connection.execute(select(each).limit(1)).first() for each in others
        )

    def _wanted(self, name: str) -> ColumnElement[bool]:
        if (insurers := self._insurers) is None:
            return true()
        row, submissions = self.tables[name].c, self.tables["submissions"].c
        theirs = select(submissions.id).where(submissions.sender.in_(insurers))
        refused = theirs.where(text(KEEPS_REFUSED))
        match name:
            case "submissions":
                return row.sender.in_(insurers)
            case "broker_users":
                return row.organisation.in_(insurers)
            case "codes":
                return true()
            case "labels":
                return row.submission_id.in_(theirs)
            case "content_uses":
                drafts = select(self.tables["drafts"].c.id).where(self._wanted("drafts"))
                return (row.owner.in_(refused) & (row.position == ORIGINAL)) | row.owner.in_(drafts)
            case "contents":
                used = select(self.tables["content_uses"].c.sha256)
                return row.sha256.in_(used.where(self._wanted("content_uses")))
            case "tokens" | "drafts" | "handlers" | "notes" | "notices":
                return row.organisation.in_(insurers)
            case "notifications":
                return row.user_name.in_(
                    select(self.tables["users"].c.name).where(self._wanted("users"))
                )
            case "users":
                is_operator = (row.organisation == ZN) & (row.roles == "operator")
                return row.organisation.in_(insurers) | is_operator
        return false()


def load(
    connection: Connection,
    revision: str,
    lines_of: Callable[[str], Iterable[bytes]],
    files: Folder,
    next_number: int,
    first_key: migrations.FirstKey,
) -> None:
    """Replaces an empty database's tables by those of a dump, and upgrades them."""
    _reflect(connection).drop_all(connection)
    migrations.upgrade(connection, revision, first_key)
    tables = Dump(connection).tables
    for name, table in tables.items():
        if name != "counter":
            for rows in portions(table, lines_of(name)):
                connection.execute(table.insert(), rows)
        if list(table.primary_key.columns.keys()) == ["seq"]:
            last = connection.scalar(select(func.max(table.c.seq))) or 0
            _go_on_from(connection, name, last + _POSITIONS_SKIPPED * (name == "journal"))
    connection.execute(tables["counter"].update(), {"next_number": next_number})
    migrations.upgrade_restored(connection, files, first_key)


def _reflect(connection: Connection) -> MetaData:
    metadata = MetaData()
    metadata.reflect(connection)
    return metadata


def _go_on_from(connection: Connection, table: str, last: int) -> None:
    if connection.dialect.name == "sqlite":
        statements = [
            "DELETE FROM sqlite_sequence WHERE name = :table",
            "INSERT INTO sqlite_sequence VALUES (:table, :last)",
        ]
    else:
        statements = ["SELECT setval(pg_get_serial_sequence(:table, 'seq'), :last + 1, false)"]
    for statement in statements:
        connection.execute(text(statement), {"table": table, "last": last})
