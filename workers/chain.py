"""One installation of the chain: its settings, database, files and clock."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from typing import Self

from common.errors import SetupError
from common.organisations import NZA
from common.settings import Settings
from common.store.database import Database, Transaction
from common.store.files import Files
from workers.step import Context

SQLITE_FILE = "signaalketen.db"


@dataclass(frozen=True)
class Chain:
    settings: Settings
    database: Database
    files: Files
    clock: Callable[[], datetime]

    @classmethod
    def open(cls, settings: Settings, now: datetime | None = None) -> Self:
        """Connects to nothing yet. `now` fixes the clock."""
        try:
            files = Files(settings.data)
            if settings.database_url is None:
                database = Database.sqlite(settings.data / SQLITE_FILE)
            else:
                database = Database.postgres(settings.database_url.get_secret_value())
        except OSError as problem:
            raise SetupError(
                f"Cannot use {settings.data} as the data folder: {problem.strerror}."
            ) from None
        return cls(settings, database, files, (lambda: now) if now else partial(datetime.now, UTC))

    @contextmanager
    def transaction(self, router: str = NZA) -> Iterator[Context]:
        now = self.clock()
        with self.database.transaction(now) as store:
            yield Context(
                router=router,
                now=now,
                organisations=self.settings.members,
                profile=self.settings.profile,
                journal=store.journal,
                submissions=store.submissions,
                register=store.register,
            )

    def store(self, read_only: bool = False) -> AbstractContextManager[Transaction]:
        """For work that is no step."""
        return self.database.transaction(self.clock(), read_only)

    def tidy(self) -> None:
        """Removes the files that a crashed process left."""
        with self.transaction() as context:
            self.files.tidy(context.submissions.is_needed)
