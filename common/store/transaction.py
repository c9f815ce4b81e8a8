"""All parts of the store, in one transaction. Those that gather rows write them at its end."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

from common.store import codes
from common.store.access.audit import Actor, Audit
from common.store.access.cases import Cases
from common.store.access.notifications import Notifications
from common.store.access.seals import Seals
from common.store.access.tokens import Tokens
from common.store.access.users import Users
from common.store.content import ContentStore
from common.store.decisions import Decisions
from common.store.erasure import Erasure
from common.store.presence import Presence
from common.store.privacy.attachment_texts import AttachmentTexts
from common.store.privacy.notices import Notices
from common.store.privacy.redactions import Redactions
from common.store.privacy.requests import Requests
from common.store.privacy.restrictions import Restrictions
from common.store.register.dossiers import Register
from common.store.register.feed import Feed
from common.store.register.integrity import Integrity
from common.store.register.replacing import Replacing
from common.store.register.search import Search
from common.store.register.texts import Texts
from common.store.renderer import Renderer
from common.store.router.drafts import Drafts
from common.store.router.journal import Journal
from common.store.router.labels import Labels
from common.store.router.link import Link
from common.store.router.mailbox import Mailbox
from common.store.router.parking import Parking
from common.store.router.partners import Partners
from common.store.router.submissions import Submissions
from common.store.router.timeline import Timeline
from common.store.router.totals import Totals
from common.store.router.tries import Tries
from common.store.session import Session


class Transaction:
    def __init__(self, session: Session, actor: Actor) -> None:
        self._session = session
        self.now, self.site, self._writes = session.now, session.site, session.writes
        self.lock, self.remember_codes = session.lock, partial(codes.remember, session=session)
        self.allow_silence, self.new_id = session.allow_silence, session.new_id
        self.key = session.key
        self.content = ContentStore(session)
        self.renderer = Renderer(self.content)
        self.submissions = Submissions(session)
        self.labels = Labels(session)
        self.restrictions = Restrictions(session)
        self.redactions = Redactions(session)
        self.notices = Notices(session)
        self.attachment_texts = AttachmentTexts(session, self.content)
        self.register = Register(session, self.renderer, self.redactions, self.attachment_texts)
        self.replacing = Replacing(session)
        self.requests = Requests(session)
        self.totals = Totals(session)
        self.journal = Journal(session, self.totals, self.content, self.renderer)
        self.tries = Tries(session)
        self.parking = Parking(session)
        self.audit = Audit(session, actor)
        self.seals = Seals(session)
        self.texts = Texts(session, self.content)
        self.integrity = Integrity(session, self.content)
        self.decisions = Decisions(session, self.register)
        self.presence = Presence(session)
        self.mailbox = Mailbox(session)
        self.partners = Partners(session)
        self.link = Link(session, self.renderer)
        self.timeline = Timeline(session)
        self.erasure = Erasure(session)
        self.search = Search(session)
        self.feed = Feed(session)
        self.cases = Cases(session)
        self.users = Users(session)
        self.drafts = Drafts(session, self.content)
        self.notifications = Notifications(session)
        self.tokens = Tokens(session, self.audit)

    @contextmanager
    def part(self) -> Iterator["Transaction"]:
        """Writes what the block did and forgets it, for work that would not fit in memory."""
        yield (part := Transaction(self._session, self.audit.actor))
        part.flush()

    def write_content(self) -> None:
        """Writes what was added to the content store so far, so that queries see it."""
        self.content.flush()
        self._writes.send()

    def flush(self) -> None:
        self.content.flush()
        for part in (self.submissions, self.register, self.journal, self.totals, self.audit):
            part.flush()
        self.labels.flush()
        self.partners.flush()
        self.link.flush()
        self.notifications.flush()
        self._writes.send()
        self.content.delete_unused()
