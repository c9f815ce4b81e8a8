"""Commands for the chain on RabbitMQ and PostgreSQL: migrate, worker, up and health."""

from contextlib import closing
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from cli import output
from cli.options import Config, Data, Json, configure
from common.errors import Refused, SetupError

if TYPE_CHECKING:
    from common.settings import Settings


def migrate(data: Data = None, as_json: Json = False, config: Config = None) -> None:
    """Create or upgrade the database, and declare the queues."""
    from common.store.tables import REVISION

    queues = _migrate(configure(config, data))
    if as_json:
        output.print_json({"revision": REVISION, "queues": queues})
    else:
        declared = f" {len(queues)} queues are declared." if queues else ""
        output.say(f"The database is at revision {REVISION}.{declared}")


def worker(
    step: Annotated[Literal["validate", "number", "split", "forward", "receipt"], typer.Argument()],
    router: Annotated[Literal["zn", "nza"], typer.Option(help="Whose step it is.")],
    data: Data = None,
    config: Config = None,
) -> None:
    """Run one step as a RabbitMQ consumer."""
    from workers.health import Pulse

    pulse = Pulse()
    pulse.watch()  # before the slow imports, so that an early SIGTERM is clean too

    from structlog.contextvars import bind_contextvars

    from workers.chain import Chain
    from workers.service import Service
    from workers.wiring import WORKERS

    settings = configure(config, data)
    if (chosen := WORKERS.get(f"{router}.{step}")) is None:
        raise SetupError(f"ZN only validates and forwards. Use --router nza for {step}.")
    _require_servers(settings, "worker")
    pulse.health_file = settings.health_file
    bind_contextvars(**chosen.labels)
    Service(Chain.open(settings), chosen, pulse).run()


def up(data: Data = None, config: Config = None) -> None:
    """Migrate, then run all seven workers until Ctrl-C."""
    from cli.supervisor import supervise
    from workers.wiring import WORKERS

    settings = configure(config, data)
    _require_servers(settings, "up")
    _migrate(settings)
    commands = [
        [
            "worker",
            each.labels["step"],
            "--router",
            each.labels["router"],
            f"--data={settings.data}",
        ]
        for each in WORKERS.values()
    ]
    raise typer.Exit(supervise(commands))


def health(data: Data = None, config: Config = None) -> None:
    """Check that the worker with this health file makes progress."""
    from workers.health import HEALTHY_SECONDS, is_healthy

    file = configure(config, data).health_file
    if file is None:
        raise SetupError("Set SIGNAALKETEN_HEALTH_FILE to the same path as for the worker.")
    if not is_healthy(file):
        raise Refused(f"The worker has finished no round in {HEALTHY_SECONDS} seconds.")
    output.say("healthy")


def _migrate(settings: "Settings") -> list[str]:
    from common.broker import topology
    from workers import embedded, service
    from workers.chain import Chain

    if settings.embedded:
        with embedded.opened(settings):
            return []
    chain, queues = Chain.open(settings), topology.all_queues(settings.members)
    with closing(chain.database):
        chain.database.migrate()
    with closing(service.connect(chain, "migrate")) as broker:
        topology.declare(broker, queues)
    return queues


def _require_servers(settings: "Settings", command: str) -> None:
    if settings.embedded:
        raise SetupError(
            f"`{command}` needs SIGNAALKETEN_DATABASE_URL and SIGNAALKETEN_BROKER_URL. "
            "Without servers, use `signaalketen run`."
        )
