"""Commands that set up and run the chain: migrate, worker, up, serve and health."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

from cli import output
from cli.options import Config, Data, Host, Json, Port, configure
from common.errors import Refused, SetupError

if TYPE_CHECKING:
    from common.settings import Settings


def migrate(
    accept_lost_files: Annotated[
        bool, typer.Option("--accept-lost-files", help="Upgrade although attachments are lost.")
    ] = False,
    if_stopped: Annotated[
        bool, typer.Option("--if-stopped", help="Refuse to change the tables while the chain runs.")
    ] = False,
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Create or upgrade the database, and declare the queues."""
    from cli.session import reach_chain, set_up
    from common.store.tables import REVISION

    queues = set_up(settings := configure(config, data), accept_lost_files, if_stopped)
    line = f"The database is at revision {REVISION}."
    line += f" {len(queues)} queues are declared." if queues else ""
    if queues:
        with reach_chain(settings) as chain, chain.transaction(read_only=True) as store:
            if collecting := ", ".join(sorted(store.partners.collecting())):
                line += f" These get their deliveries in their mailbox: {collecting}."
    output.print_result({"revision": REVISION, "queues": queues}, [line], as_json)


def worker(
    step: Annotated[
        Literal["validate", "number", "split", "forward", "receipt", "link"], typer.Argument()
    ],
    router: Annotated[Literal["zn", "nza"], typer.Option(help="Whose step it is.")],
    data: Data = None,
    config: Config = None,
) -> None:
    """Run one step, or ZN's end of the link, as a RabbitMQ consumer."""
    from workers.runtime.heartbeat import Heartbeat

    heartbeat = Heartbeat()
    heartbeat.watch()  # before the slow imports, so that an early SIGTERM is clean too

    from structlog.contextvars import bind_contextvars

    from workers.runtime.chain import Chain
    from workers.runtime.worker_process import WorkerProcess
    from workers.wiring import LINK, WORKERS, workers_at

    settings, name = configure(config, data), f"{router}.{step}"
    if (chosen := workers_at(settings.here).get(name)) is None:
        if step == "link":
            raise SetupError('Only ZN dials the link. Use --router zn, with site = "zn".')
        if name not in WORKERS:
            raise SetupError(f"ZN only validates and forwards. Use --router nza for {step}.")
        raise SetupError(f'{name} runs at the other site. Here the site is "{settings.site}".')
    _require_servers(settings, "worker")
    heartbeat.health_file = settings.health_file
    bind_contextvars(**chosen.labels)
    loop = WorkerProcess(Chain.open(settings), chosen, heartbeat)
    if chosen is not LINK:
        loop.run()
        return

    from services.privacy import at_zn
    from workers.runtime.link.dialler import Dialler

    link = Dialler(loop.chain, loop.chain.link, at_zn.TAKERS)
    link.start(heartbeat.stop)
    loop.run(on_messages=link.wake)


def up(data: Data = None, config: Config = None) -> None:
    """Migrate, then run all workers of this site until Ctrl-C."""
    from cli.operator.supervisor import supervise
    from cli.session import set_up
    from workers.wiring import workers_at

    settings = configure(config, data)
    _require_servers(settings, "up")
    set_up(settings)
    commands = [
        [
            "worker",
            each.labels["step"],
            "--router",
            each.labels["router"],
            f"--data={settings.data}",
        ]
        for each in workers_at(settings.here).values()
    ]
    raise typer.Exit(supervise(commands))


def serve(
    host: Host = None,
    port: Port = None,
    data: Data = None,
    config: Config = None,
) -> None:
    """Run the HTTP gateway. Embedded, it runs the steps too."""
    from cli.session import require_key, set_up
    from common.addresses import is_loopback
    from common.logs import log
    from gateway import server
    from workers.runtime.chain import Chain

    settings = configure(config, data, host=host, port=port)
    if not (is_loopback(settings.host) or settings.tls_cert_file or settings.tls_by_proxy):
        raise SetupError(
            f"On {settings.host}, tokens and signals would travel in the clear. Set tls_cert_file "
            "and tls_key_file, or tls_by_proxy = true if a proxy in front of it does the TLS."
        )
    listener, url = server.listen(settings.host, settings.port, bool(settings.tls_cert_file))
    if settings.embedded:
        set_up(settings)
    require_key(chain := Chain.open(settings))
    server.serve(chain, listener, ready=lambda: log.info("ready", url=url))


def health(data: Data = None, config: Config = None) -> None:
    """Check that the worker with this health file makes progress."""
    from workers.runtime.heartbeat import HEALTHY_SECONDS, is_healthy

    file = configure(config, data).health_file
    if file is None:
        raise SetupError("Set SIGNAALKETEN_HEALTH_FILE to the same path as for the worker.")
    if not is_healthy(file):
        raise Refused(f"The worker has finished no round in {HEALTHY_SECONDS} seconds.")
    output.say("healthy")


def _require_servers(settings: "Settings", command: str) -> None:
    if settings.embedded:
        raise SetupError(
            f"`{command}` needs SIGNAALKETEN_DATABASE_URL and SIGNAALKETEN_BROKER_URL. "
            "Without servers, use `signaalketen run`."
        )
