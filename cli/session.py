"""The chain as a short command uses it, embedded or on the servers."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path

from common.broker import topology
from common.disk import make_folder
from common.errors import Outage, Refused, SetupError
from common.logs import log
from common.settings import Settings
from common.store.keyring import WrongKey
from workers.runtime import delivery_ways, embedded
from workers.runtime.chain import SQLITE_FILE, Chain
from workers.wiring import queues_at

_PLAIN_TEXT_REMAINS = (
    "PostgreSQL's files still have the old rows. As the database's owner, run ANALYZE, "
    "VACUUM FULL and CHECKPOINT. The write-ahead log has them until it is reused. Let older "
    "dumps and archived logs expire."
)


class NoRegister(SetupError):
    pass


class Outlet:
    """Writes an embedded chain's new deliveries and hops to the folders that were asked for."""

    def __init__(self, chain: Chain, out: Path | None, trace: Path | None) -> None:
        self.steps, self._out, self._trace = embedded.Steps(chain), out, trace
        self.deliveries: list[Path] = []
        for folder in filter(None, (out, trace)):  # fail before anything is submitted
            make_folder(folder)
        with chain.transaction(read_only=True) as store:
            self._position = store.journal.position()

    def drain(self) -> None:
        self.steps.run_to_rest()
        if self._trace:
            self._position = self.steps.write_hops(self._trace, self._position)
        if self._out:
            self.deliveries += self.steps.write_deliveries(self._out)

    def check_parked(self) -> None:
        with self.steps.chain.transaction(read_only=True) as store:
            if parked := len(store.parking.all()):
                raise Refused(
                    f"Messages that kept failing: {parked}. See `signaalketen parked list`."
                )


@contextmanager
def open_chain(
    settings: Settings,
    now: datetime | None = None,
    out: Path | None = None,
    trace: Path | None = None,
    create: bool = False,
) -> Iterator[Chain]:
    """Opens the chain for a command that moves messages. Embedded, the steps run afterwards."""
    if not settings.embedded:
        if out or trace:
            raise SetupError("--out and --trace work embedded only. Here the workers deliver.")
        with reach_chain(settings, now) as chain:
            yield chain
        return
    if not create:
        require_register(settings)
    elif not (settings.data / SQLITE_FILE).exists():  # perhaps by a typing error
        log.warning("created", reason="This is a new, empty register.", data=str(settings.data))
    with embedded.opened(settings, now) as chain:
        outlet = Outlet(chain, out, trace)
        yield chain
        outlet.drain()


@contextmanager
def reach_chain(settings: Settings, now: datetime | None = None) -> Iterator[Chain]:
    """Opens the chain for a command that moves no message, so it waits for no other command."""
    require_register(settings)
    chain = Chain.open(settings, now)
    with closing(chain.database):
        chain.migrate() if settings.embedded else chain.database.check()
        yield chain


def set_up(
    settings: Settings, accept_lost_files: bool = False, if_stopped: bool = False
) -> list[str]:
    """Creates or upgrades the database. Returns the queues that it declared."""
    if settings.embedded:
        with embedded.opened(settings) as chain, chain.transaction() as store:
            store.presence.forget()
            return []
    from common.store import roles  # embedded mode need not load psycopg

    chain, queues = Chain.open(settings.as_owner()), queues_at(settings.here)
    with closing(chain.database):
        if if_stopped and settings.database_url:
            roles.require_stopped_or_current(
                chain.database, settings.database_url.get_secret_value()
            )
        if chain.migrate(accept_lost_files):
            log.warning("encrypted", reason=_PLAIN_TEXT_REMAINS)
        with chain.transaction() as store:
            store.presence.forget()  # a gateway that still runs says so again
        if settings.database_owner_url and settings.database_url:
            roles.grant(chain.database, settings.database_url.get_secret_value())
        with closing(chain.connect("migrate")) as broker:
            topology.declare(broker, queues)
            delivery_ways.note_consumers(chain, broker, settings.here.partners)
    return queues


def require_key(chain: Chain) -> None:
    """Stops a process that would wait for its database, if that answers and does not open."""
    try:
        chain.database.check()
    except WrongKey:
        raise
    except (Outage, SetupError):
        return


def require_register(settings: Settings) -> None:
    if settings.embedded and not (settings.data / SQLITE_FILE).exists():
        raise NoRegister(f"There is no register in {settings.data}. Name its folder with --data.")


def require_nza(settings: Settings, what: str) -> None:
    if not settings.here.has_register:
        raise SetupError(
            f"{what} works on the register, which is at NZa. This is ZN's installation."
        )


def require_embedded(settings: Settings) -> None:
    if not settings.embedded:
        raise SetupError(
            "`run` works embedded and would start a second register. Unset "
            "SIGNAALKETEN_DATABASE_URL and SIGNAALKETEN_BROKER_URL, or publish to in.<org>."
        )
