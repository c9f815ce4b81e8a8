"""Everything that an installation keeps, as bytes to search in."""

from collections import defaultdict

from sqlalchemy import select, text

from common.store.router.entries import digest_of
from common.store.tables import metadata


def stored(chain):
    """Embedded, that includes SQLite's free pages and its log."""
    kept = [path.read_bytes() for path in chain.settings.data.rglob("*") if path.is_file()]
    with chain.database.connection(read_only=True) as connection:
        for table in metadata.sorted_tables:
            for row in connection.execute(select(table)):
                kept += [v if isinstance(v, bytes) else str(v).encode() for v in row]
    return b"\n".join(kept).replace(b"\0", b"").lower()


def sql(chain, statement, **parameters):
    with chain.database.connection() as connection:
        result = connection.execute(text(statement), parameters)
        return result.all() if result.returns_rows else None


def files_in(chain):
    """Returns all content that is no signal: attachments, and files as they were sent."""
    pieces = defaultdict(bytes)
    for sha256, data in sql(chain, "SELECT sha256, data FROM contents ORDER BY sha256, piece"):
        pieces[sha256] += data
    return [each for each in pieces.values() if not each.startswith(b"<Fraudesignaal>")]


def attachments_in(chain):
    originals = sql(chain, "SELECT sha256 FROM content_uses WHERE position = -1")
    return [each for each in files_in(chain) if (digest_of(each),) not in originals]
