"""Everything that an installation keeps, as bytes to search in."""

from sqlalchemy import select

from common.store.tables import metadata


def stored(chain):
    """Embedded, that includes SQLite's free pages and its log."""
    kept = [path.read_bytes() for path in chain.settings.data.rglob("*") if path.is_file()]
    with chain.database.connection(read_only=True) as connection:
        for table in metadata.sorted_tables:
            for row in connection.execute(select(table)):
                kept += [v if isinstance(v, bytes) else str(v).encode() for v in row]
    return b"\n".join(kept).replace(b"\0", b"").lower()
