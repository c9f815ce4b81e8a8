"""A partner's commands for the gateway: send, status and receive."""

import math
import signal
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cli import output
from cli.options import Config, Json, configure, open_with_progress, progress, xml_files
from common.disk import make_folder
from common.errors import Outage, SetupError

if TYPE_CHECKING:
    from partner.client import Client

Url = Annotated[str | None, typer.Option("--url", metavar="URL", help="Or SIGNAALKETEN_URL.")]
Token = Annotated[
    str | None,
    typer.Option(
        "--token", metavar="TOKEN", help="Better SIGNAALKETEN_TOKEN: others can see flags."
    ),
]
Timeout = Annotated[
    float, typer.Option(metavar="SECONDS", help="How long to go on trying or waiting.")
]


def send(
    paths: Annotated[
        list[Path] | None, typer.Argument(metavar="FILE", help="XML or JSON files, or folders.")
    ] = None,
    wait: Annotated[bool, typer.Option("--wait", help="Until each is decided.")] = False,
    watch: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Send what appears here, until Ctrl-C.")
    ] = None,
    url: Url = None,
    token: Token = None,
    timeout: Timeout = 30,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Send messages to the gateway, in order. Safe to repeat."""
    if bool(paths) == bool(watch):
        raise SetupError("Give either the files to send, or --watch DIR.")
    if watch:
        with open_client(config, url, token, math.inf) as client:
            return _watch(watch, client, as_json)
    files, refused = xml_files(paths or []), False
    with open_client(config, url, token, timeout) as client:
        for path in files:
            if not path.is_file():
                raise SetupError(f"{path} cannot be read twice, as a new try needs. Save it first.")
            with open_with_progress(path, "Sending") as file:
                report = client.send(file)
            refused |= _print(
                path, client.decided(report) if wait else report, as_json, file=str(path)
            )
    raise typer.Exit(int(refused))


def _watch(folder: Path, client: "Client", as_json: bool) -> None:
    from partner.bridge import Bridge

    if not folder.is_dir():
        raise SetupError(f"There is no folder {folder}.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    bridge = Bridge(folder, client, output.complain)
    with suppress(KeyboardInterrupt):
        while True:
            for path, report in bridge.run_once():
                _print(path, report, as_json, file=str(path))
            time.sleep(0.5)


def status(
    submission_id: Annotated[str, typer.Argument(metavar="ID", help="As `send` printed it.")],
    url: Url = None,
    token: Token = None,
    timeout: Timeout = 30,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Print a submission's report."""
    with open_client(config, url, token, timeout) as client:
        raise typer.Exit(int(_print("message", client.report(submission_id), as_json)))


def receive(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the deliveries go.")],
    follow: Annotated[bool, typer.Option("--follow", help="Go on until Ctrl-C.")] = False,
    count: Annotated[int, typer.Option(metavar="N", help="Wait until this many have come.")] = 0,
    url: Url = None,
    token: Token = None,
    timeout: Timeout = 30,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Save your deliveries, and confirm each once it is on disk."""
    deadline, got = time.monotonic() + timeout, 0
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with open_client(config, url, token, math.inf if follow else timeout) as client:
        make_folder(out)
        try:
            while True:
                for item, path in client.collect(out, progress, wait=30 * follow):
                    got += 1
                    output.print_result(item | {"file": str(path)}, [str(path)], as_json)
                if not follow and got >= count:
                    break
                if not follow and time.monotonic() > deadline:
                    raise Outage(f"Only {got} of {count} came within {timeout:g} seconds.")
                time.sleep(0.2)
        except KeyboardInterrupt:
            if not follow:
                raise
    if not got and not as_json:
        output.say("The mailbox is empty.")


def open_client(
    config: Path | None, url: str | None, token: str | None, patience: float
) -> "Client":
    from partner.client import Client

    return Client(configure(config, url=url, token=token), patience, output.complain)


def _print(name: object, report: dict[str, Any], as_json: bool, **more: str) -> bool:
    """Prints a report, and returns whether anything in it was refused."""
    if as_json:
        output.print_json(report | more)
    else:
        output.print_report(name, report)
    return report["state"] in ("rejected", "partial")
