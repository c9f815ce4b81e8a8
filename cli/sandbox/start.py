"""The command that starts a throwaway chain."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from typing import Annotated, Any

import typer

from cli import output
from cli.options import Config, Json, Now, Port, configure, parse_now, parse_organisation

_SIGNALS = 240


def sandbox(
    port: Port = None,
    simulate: Annotated[
        list[str] | None,
        typer.Option(metavar="ORG", help="A receiver that answers. Default: 002 to 006."),
    ] = None,
    empty: Annotated[bool, typer.Option("--empty", help="Without the invented signals.")] = False,
    answer: Annotated[
        list[str] | None,
        typer.Option(metavar="ORG:NAME=VALUE", help="What it answers, or ORG:none for nothing."),
    ] = None,
    now: Now = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Start a throwaway chain on loopback, with invented signals and receivers that answer."""
    from cli.sandbox import casework, history, simulation
    from cli.sandbox.answers import Answers
    from common import logs
    from gateway import server
    from workers.runtime.embedded import Steps

    settings = configure(config, quiet=True, port=port)
    told: dict[str, list[str]] = defaultdict(list)
    for code, _, assignment in (each.partition(":") for each in answer or ()):
        told[parse_organisation(code)].append(assignment)
    simulated = sorted({*told, *map(parse_organisation, simulate or simulation.AGENCIES)})
    answers = Answers(simulated, settings)
    for code, assignments in told.items():
        answers.set(code, assignments)
    listener, url = server.listen("127.0.0.1", settings.port)
    with simulation.throwaway(settings, url, parse_now(now)) as chain:
        logins: list[dict[str, str]] = []

        def add_users() -> None:
            logins.extend(simulation.logins(chain, simulated))

        if empty:
            add_users()
        else:
            if not as_json:
                typer.echo(f"Inventing {_SIGNALS} signals ...", err=True)
            logs.configure("warning", settings.log_format)
            history.play(chain, _SIGNALS, before_the_last_round=add_users)
            casework.play(chain)
            configure(config, quiet=True)
        described: dict[str, Any] = {
            "url": url,
            "tokens": simulation.tokens(chain, simulated),
            "simulated": simulated,
        }
        described |= {"logins": logins, "mail": f"{url}/sandbox/mail"}
        server.serve(
            chain,
            listener,
            ready=lambda: output.print_result(described, _lines(described), as_json),
            also=partial(simulation.answer, Steps(chain), answers),
            kept_mail=[],
            routers=[answers.router()],
        )


def _lines(described: dict[str, Any]) -> Iterator[str]:
    from common.domain.organisations import short_name

    url, tokens = described["url"], described["tokens"]
    yield from (f"{code} {short_name(code)[:15]:15} {token}" for code, token in tokens.items())
    yield from ("", f"The sandbox runs at {url}, with its API described at {url}/docs.")
    yield f"These answer every Nieuw and Wijziging: {output.organisations(described['simulated'])}."
    if example := "008" if "008" in tokens else next(iter(tokens), None):
        yield from (f"To act as {output.organisations([example])}, in another terminal:", "")
        yield f"export SIGNAALKETEN_URL={url}"
        yield f"export SIGNAALKETEN_TOKEN={tokens[example]}"
    yield from ("", f"Or log in to the console at {url}/login:", "")
    for login in described["logins"]:
        who = output.organisations([login["organisation"]])
        yield f"{login['username']:10}  password {login['password']}  of {who}"
    yield from ("", f"No e-mail leaves it. What they would get is at {described['mail']}")
    yield from ("", "Ctrl-C stops it and deletes everything in it.")
