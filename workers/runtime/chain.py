"""One installation of the chain: its settings, database and clock."""

import getpass
import os
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import partial
from typing import TYPE_CHECKING, Self

from common.broker.connection import Broker, connect
from common.errors import SetupError
from common.logs import log
from common.settings import Settings
from common.standard.model import added_codes
from common.standard.model.profile import Kind
from common.standard.partner_schemas import forms
from common.store.access.audit import Action, Actor
from common.store.content import read_pieces
from common.store.database import Database
from common.store.keyring import KeyFile
from common.store.register.high_water import HighWaterMark
from common.store.router.entries import Content, Entry, body_of, new_id
from common.store.session import Session
from common.store.transaction import Transaction

if TYPE_CHECKING:
    from common.link.client import Client

SQLITE_FILE = "signaalketen.db"
HOUSEKEEPING_SECONDS = 60


@dataclass(frozen=True)
class Chain:
    settings: Settings
    database: Database
    clock: Callable[[], datetime]
    actor: Actor  # whom the audit trail names
    on_commit: Callable[[list[tuple[Entry, Content]]], None] | None = None  # gets the new entries
    timer: Callable[[], float] = time.monotonic  # for waits, which a fixed clock would stop
    new_id: Callable[[], str] = new_id
    _links: list["Client"] = field(default_factory=list)

    @classmethod
    def open(cls, settings: Settings, now: datetime | None = None) -> Self:
        """Prepares the data folder and the database, without connecting. `now` fixes the clock."""
        key_file = KeyFile(settings.key_file or settings.data / "key", not settings.key_file)
        try:
            settings.data.mkdir(0o700, parents=True, exist_ok=True)
            if settings.database_url is None:
                database = Database.sqlite(settings.data / SQLITE_FILE, key_file)
            else:
                database = Database.postgres(
                    settings.database_url.get_secret_value(), key_file, settings.database_ca_file
                )
        except OSError as problem:
            raise SetupError(
                f"Cannot use {settings.data} as the data folder: {problem.strerror}."
            ) from None
        database.site = settings.site
        added_codes.offer(settings.additions)
        actor = Actor(f"command:{settings.actor or _login()}")
        chain = cls(settings, database, partial(datetime.now, UTC), actor)
        return chain.at(now) if now else chain

    @property
    def link(self) -> "Client":
        """ZN's way to NZa. All users of this chain share its connections."""
        from common.link.client import Client  # httpx is slow to load, and most never need it

        if not self._links:
            self._links.append(Client(self.settings))
        return self._links[0]

    @property
    def high_water(self) -> HighWaterMark:
        return HighWaterMark(self.settings.data)

    def at(self, now: datetime) -> Self:
        return replace(self, clock=lambda: now)

    def used_by(self, actor: Actor) -> Self:
        return replace(self, actor=actor)

    @contextmanager
    def transaction(self, *, read_only: bool = False) -> Iterator[Transaction]:
        """Commits everything at the end of the block, or nothing."""
        with self.database.connection(read_only) as connection:
            site, key = self.settings.here, self.database.key(connection)
            session = Session(connection, self.clock(), self.new_id, read_only, site, key)
            store = Transaction(session, self.actor)
            yield store
            if issued := store.register.issued:
                self.high_water.require(issued.start, store.register.given_out())
            if not read_only:
                store.flush()
        if issued:  # before anything with these numbers is published
            self.high_water.raise_to(issued.stop)
        for entry, content in store.journal.added:
            if entry.form:
                self._check_form(entry, content)
        if self.on_commit and store.journal.added:
            self.on_commit(store.journal.added)

    @contextmanager
    def as_one(self, *, read_only: bool = False) -> Iterator[Self]:
        """Yields this chain with all its transactions joined in one."""
        with self.database.as_one(read_only) as joined:
            yield replace(self, database=joined, on_commit=None)

    def _check_form(self, entry: Entry, content: Content) -> None:
        """Warns if a delivery has a value that its receiver's XSD forbids. It goes all the same."""
        form = self.settings.members[entry.target].form(Kind[entry.kind])
        if path := form and form.first_fault(forms.written(body_of(content), entry.form)):
            ids = {"submission_id": entry.submission_id, "message_id": entry.id}
            log.warning(
                "unfit",
                **ids,
                to=entry.target,
                path=path,
                reason="The receiver's XSD forbids this.",
            )

    def audit(self, action: Action, signals: Iterable[int] = (), detail: str | None = None) -> None:
        """Records an event that changes nothing else. Call it before anything is shown."""
        with self.transaction() as store:
            store.audit.record(action, signals, detail=detail)

    def migrate(self, accept_lost_files: bool = False) -> bool:
        return self.database.migrate(self.settings.data, accept_lost_files)

    def read(self, sha256: str) -> Iterator[bytes]:
        """Yields content in pieces. Its reader may be slow, so no transaction waits for it."""

        def piece(sha256: str, index: int) -> bytes | None:
            with self.transaction(read_only=True) as store:
                return store.content.piece(sha256, index)

        return read_pieces(sha256, piece)

    def check_numbering(self) -> None:
        """Raises the high-water mark, or tells the database that it is behind that."""
        with self.transaction() as store:
            next_number = store.register.next_number()
            mark = self.high_water.raise_to(next_number)
            if mark > max(next_number, store.register.given_out()):
                store.register.note_given_out(mark)

    def keep_house(self) -> None:
        """Remembers codes, shortens the tables of counts, and moves deliveries to the link."""
        with self.transaction() as store:
            added_codes.remember(store.remember_codes(added_codes.offered))
            store.totals.compact()
            store.tries.forget_old()
            if store.site.is_linked and store.site.has_register:
                store.link.adopt(store.site.across)
        if self.settings.embedded:  # otherwise the mark is that of the worker `number`
            self.check_numbering()

    def connect(self, client: str) -> Broker:
        """Opens a connection to the broker, under this name."""
        return connect(self.settings.broker_nodes, client, self.settings.broker_ca_file)


def _login() -> str:
    try:
        return os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return str(os.getuid())
