"""All parts of the store, in one transaction. Those that gather rows write them at its end."""

from common.store.audit import Actor, Audit
from common.store.erasure import Erasure
from common.store.journal import Journal
from common.store.mailbox import Mailbox
from common.store.parking import Parking
from common.store.register import Register
from common.store.search import Search
from common.store.session import Session
from common.store.submissions import Submissions
from common.store.timeline import Timeline
from common.store.tokens import Tokens
from common.store.users import Users


class Transaction:
    def __init__(self, session: Session, actor: Actor) -> None:
        self.now, self._writes = session.now, session.writes
        self.submissions = Submissions(session)
        self.register = Register(session)
        self.journal = Journal(session)
        self.parking = Parking(session)
        self.audit = Audit(session, actor)
        self.mailbox = Mailbox(session)
        self.timeline = Timeline(session)
        self.erasure = Erasure(session)
        self.search = Search(session)
        self.users = Users(session)
        self.tokens = Tokens(session, self.audit)

    def flush(self) -> None:
        for part in (self.submissions, self.register, self.journal, self.audit):
            part.flush()
        self._writes.send()
