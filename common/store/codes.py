"""Remembers the codes that the settings add, as old signals keep them when the settings do not."""

from sqlalchemy import select

from common.standard.model.added_codes import Codes
from common.store import tables
from common.store.session import Session

_T = tables.codes


def remember(offered: Codes, session: Session) -> Codes:
    """Stores these, and returns all that were ever offered."""

    def stored() -> set[tuple[str, str, str]]:
        return {(*row,) for row in session.execute(select(_T))}

    if {*offered} - (known := stored()):
        session.lock()
        for name, code, label in {*offered} - stored():
            session.execute(_T.delete().where(_T.c.list == name, _T.c.code == code))
            session.execute(_T.insert(), {"list": name, "code": code, "label": label})
    return (*known, *offered)
