"""Commands that set up and run the chain: migrate, worker, up, serve, sandbox and health."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from cli import output
from cli.options import Config, Data, Host, Json, configure, parse_organisation
from common.errors import Refused, SetupError

if TYPE_CHECKING:
    from common.settings import Settings

Port = Annotated[int | None, typer.Option(metavar="N", help="Default: 8000. 0 takes a free one.")]


def migrate(data: Data = None, as_json: Json = False, config: Config = None) -> None:
    """Create or upgrade the database, and declare the queues."""
    from cli.session import set_up
    from common.store.tables import REVISION

    queues = set_up(configure(config, data))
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
    from cli.session import set_up
    from cli.supervisor import supervise
    from workers.wiring import WORKERS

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
        for each in WORKERS.values()
    ]
    raise typer.Exit(supervise(commands))


def serve(
    host: Host = None,
    port: Port = None,
    data: Data = None,
    config: Config = None,
) -> None:
    """Run the HTTP gateway. Embedded, it runs the steps too."""
    from cli.session import set_up
    from common.logs import log
    from gateway import server
    from workers.chain import Chain

    settings = configure(config, data, host=host, port=port)
    listener, url = server.listen(settings.host, settings.port, bool(settings.tls_cert_file))
    if settings.embedded:
        set_up(settings)
    server.serve(Chain.open(settings), listener, ready=lambda: log.info("ready", url=url))


def sandbox(
    port: Port = None,
    simulate: Annotated[
        list[str] | None,
        typer.Option(metavar="ORG", help="A receiver that answers. Default: 002 to 006."),
    ] = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Start a throwaway chain on loopback, with receivers that answer."""
    from gateway import sandbox, server

    settings = configure(config, quiet=True, port=port)
    simulated = sorted({parse_organisation(code) for code in simulate or sandbox.AGENCIES})
    listener, url = server.listen("127.0.0.1", settings.port)
    with sandbox.throwaway(settings) as chain:
        tokens = sandbox.tokens(chain, simulated)
        described = {"url": url, "tokens": tokens, "simulated": simulated}
        server.serve(
            chain,
            listener,
            ready=lambda: (output.print_json if as_json else _print_sandbox)(described),
            also=lambda: sandbox.answer(chain, simulated),
        )


def _print_sandbox(described: dict[str, Any]) -> None:
    from common.organisations import short_name

    url, tokens = described["url"], described["tokens"]
    for code, token in tokens.items():
        output.say(f"{code} {short_name(code)[:15]:15} {token}")
    answering = ", ".join(f"{code} {short_name(code)}" for code in described["simulated"])
    example = "008" if "008" in tokens else next(iter(tokens), None)
    lines = ["", f"The sandbox runs at {url}, with its API described at {url}/docs."]
    lines += [f"These answer every Nieuw and Wijziging: {answering}."]
    if example:
        lines += [f"To act as {example} {short_name(example)}, in another terminal:", ""]
        lines += [f"export SIGNAALKETEN_URL={url}", f"export SIGNAALKETEN_TOKEN={tokens[example]}"]
    for line in [*lines, "", "Ctrl-C stops it and deletes everything in it."]:
        output.say(line)


def health(data: Data = None, config: Config = None) -> None:
    """Check that the worker with this health file makes progress."""
    from workers.health import HEALTHY_SECONDS, is_healthy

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
