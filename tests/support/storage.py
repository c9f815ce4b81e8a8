"""Everything that an installation keeps, as bytes to search in."""

import re
from collections import defaultdict

from sqlalchemy import select, text

from common.store.router.entries import digest_of
from common.store.tables import contents, metadata


def rows_of(chain, table):
    """As who has the key reads them."""
    with chain.database.connection(read_only=True) as connection:
        key, rows = chain.database.key(connection), connection.execute(select(table)).mappings()
        return [key.decrypted(table, row) for row in rows]


def stored(chain):
    """What the key opens, and the other files. Encrypted bytes could spell a word by chance."""
    files = (each for each in chain.settings.data.rglob("*") if each.is_file())
    kept = [each.read_bytes() for each in files if not re.search(r"\.db|^key$", each.name)]
    for table in metadata.sorted_tables:
        for row in rows_of(chain, table):
            kept += [v if isinstance(v, bytes) else str(v).encode() for v in row.values()]
    return b"\n".join(kept).replace(b"\0", b"").lower()


def sql(chain, statement, **parameters):
    with chain.database.connection() as connection:
        result = connection.execute(text(statement), parameters)
        return result.all() if result.returns_rows else None


def files_in(chain):
    """Returns all content that is no signal: attachments, and files as they were sent."""
    pieces = defaultdict(bytes)
    for row in sorted(rows_of(chain, contents), key=lambda row: (row["sha256"], row["piece"])):
        pieces[row["sha256"]] += row["data"]
    return [each for each in pieces.values() if not each.startswith(b"<Fraudesignaal>")]


def attachments_in(chain):
    originals = sql(chain, "SELECT sha256 FROM content_uses WHERE position = -1")
    return [each for each in files_in(chain) if (digest_of(each),) not in originals]
