"""Brings what is stored in line with the safe defaults."""

import re

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    _respell_index()


def _respell_index() -> None:
    """Adds to each version's words the spelling that stands for ij and y, and for ü and ue."""

    def respelt(word: str) -> str:
        plain = re.sub("([aou])e", r"\1", word := word.replace("ij", "y"))
        return plain if len(plain) >= 5 else word

    search = sa.table("search", sa.column("number"), sa.column("version"), sa.column("words"))
    for number, version, words in op.get_bind().execute(sa.select(search)).all():
        if more := dict.fromkeys(w for w in map(respelt, words.split()) if w not in words.split()):
            which = (search.c.number == number) & (search.c.version == version)
            op.execute(search.update().where(which).values(words=f"{words}{' '.join(more)} "))
