"""Commands that write a message: compose, reply, amend, withdraw and close."""

import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli import output
from cli.options import Config, configure, open_with_progress, parse_receiver, xml_files
from common.disk import write_whole
from common.errors import SetupError
from common.standard.findings import Finding, Invalid

if TYPE_CHECKING:
    from common.standard.message import Message, Signal
    from partner.desk import Desk

Out = Annotated[
    Path | None, typer.Option("--out", "-o", metavar="FILE", help="Default: standard output.")
]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="An element, by code or label. Empty removes it."
    ),
]
Which = Annotated[
    list[str] | None,
    typer.Option(
        "--signal", metavar="ID", help="Which of several: number, InternKenmerk or `all`."
    ),
]


def compose(
    path: Annotated[Path | None, typer.Argument(metavar="FILE", help="YAML or JSON.")] = None,
    template: Annotated[bool, typer.Option("--template", help="Print a commented start.")] = False,
    out: Out = None,
    config: Config = None,
) -> None:
    """Write an FS801 from YAML or JSON."""
    from partner import composing
    from partner.desk import Desk

    if template == (path is not None):
        raise SetupError("Give either a YAML file or --template.")
    if path is None:
        _emit([composing.template().encode()], out)
        return
    settings = configure(config)
    with Desk(settings.profile) as desk:
        _finish(*composing.compose(path, desk, settings), desk, path, out)


def reply(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="An FS801 delivered to you.")],
    assignments: Set = None,
    which: Which = None,
    out: Out = None,
    config: Config = None,
) -> None:
    """Write the follow-up to a delivery.

    It says received, with no investigation yet, unless you --set VerwerkingStatus, AfwijsReden,
    FraudeStatus, OnderzoekResultaat or Maatregelen.
    """
    from partner import changes, composing, successors
    from partner.desk import Desk

    settings = configure(config)
    with Desk(settings.profile) as desk:
        delivery = _read(desk, path)
        header = successors.reply_to(delivery, settings)
        drafts = [
            successors.draft_of(successors.follow_up(s)) for s in _chosen(delivery, which, [])
        ]
        own = changes.apply(drafts, header.kind, desk, assignments=assignments)
        _finish(*composing.combine(own, *desk.check(header, drafts)), desk, "--set", out)


def _next_version(kind: str, name: str, summary: str) -> Callable[..., None]:
    def command(
        last: Annotated[Path, typer.Argument(metavar="LAST", help="The FS801 that you last sent.")],
        mail: Annotated[
            list[Path] | None,
            typer.Argument(metavar="RECEIPT", help="Its receipts, or the folder that has them."),
        ] = None,
        to: Annotated[
            list[str] | None, typer.Option(metavar="ORG:TYPE", help="Name the receivers yourself.")
        ] = None,
        assignments: Set = None,
        file: Annotated[
            Path | None, typer.Option("--changes", metavar="FILE", help="YAML, as for compose.")
        ] = None,
        attach: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="Add it.")] = None,
        which: Which = None,
        out: Out = None,
        config: Config = None,
    ) -> None:
        from common.standard.profile import Kind
        from partner import changes, composing, successors
        from partner.desk import Desk

        settings, named = configure(config), dict(map(parse_receiver, to or ()))
        with Desk(settings.profile) as desk:
            sent, received = (
                _read(desk, last),
                [_read(desk, each) for each in xml_files(mail or [])],
            )
            if sent.kind is not Kind.FS801:
                raise SetupError(
                    f"{last} is an FS802. Give your FS801 first, and then its receipt."
                )
            drafts = []
            for signal in _chosen(sent, which, received):
                receipts = successors.receipts_of(signal, received)
                drafts.append(successors.draft_of(successors.next_version(signal, kind, receipts)))
                if receivers := named or successors.default_receivers(signal, kind, receipts):
                    successors.route(drafts[-1], receivers)
                    if not named and (
                        others := receivers.keys() - set(successors.named_in(signal))
                    ):
                        output.complain(
                            f"This also goes to {', '.join(sorted(others))}, whom {last} did not "
                            "name. They will see all of its content; --to chooses otherwise."
                        )
            own = changes.apply(drafts, Kind.FS801, desk, file, assignments, attach)
            header = successors.header(Kind.FS801, sent.envelope.sender, None, None, settings)
            _finish(*composing.combine(own, *desk.check(header, drafts)), desk, file or last, out)

    command.__name__, command.__doc__ = name, summary
    return command


amend = _next_version("Wijziging", "amend", "Write a change, for the last version's receivers.")
withdraw = _next_version("Intrekking", "withdraw", "Write a withdrawal, for all known holders.")
close = _next_version("Sluiting", "close", "Write a closing, for all known holders.")


def _read(desk: "Desk", path: Path) -> "Message":
    with open_with_progress(path) as stream:
        return desk.read(stream, path)


def _chosen(message: "Message", which: list[str] | None, mail: list["Message"]) -> list["Signal"]:
    """The latest version of each. Of several signals, none is meant unless it is named."""
    from partner.successors import receipts_of

    names = {
        signal: {
            signal.kenmerk,
            *(str(s.number) for s in (signal, *receipts_of(signal, mail)) if s.number),
        }
        for signal in {each.key: each for each in message.signals}.values()
    }
    if (not which and len(names) == 1) or which == ["all"]:
        return list(names)
    if not which or set(which) - set[str]().union(*names.values()):
        listed = ", ".join(signal.kenmerk[:40] for signal in list(names)[:10])
        raise SetupError(f"Choose with --signal, by number or InternKenmerk ({listed}), or `all`.")
    return [signal for signal, theirs in names.items() if theirs.intersection(which)]


def _finish(
    message: "Message | None",
    findings: list[Finding],
    desk: "Desk",
    source: object,
    out: Path | None,
) -> None:
    if message is None:
        raise Invalid(source, findings)
    output.print_findings(source, (each.as_json() for each in findings), err=True)
    _emit(desk.chunks(message.to_bytes()), out)


def _emit(chunks: Iterable[bytes], out: Path | None) -> None:
    if out is None:
        sys.stdout.buffer.writelines(chunks)
    else:
        write_whole(out, chunks)
