"""Commands that write a message: compose, reply, amend, withdraw and close."""

import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cli import output
from cli.options import Config, configure, open_with_progress, parse_receiver, xml_files
from cli.partner.exchange import Timeout, Token, Url, open_client
from common.disk import write_whole
from common.errors import SetupError
from common.standard.findings import Finding, Invalid

if TYPE_CHECKING:
    from common.settings import Settings
    from common.standard.message import Message, Signal
    from partner.history import History, Registration
    from partner.workspace import Workspace

Out = Annotated[
    Path | None, typer.Option("--out", "-o", metavar="FILE", help="Default: standard output.")
]
Set = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="NAME=VALUE", help="An element, by code or label. Empty removes it."
    ),
]
Numbers = Annotated[
    list[int] | None, typer.Option("--number", metavar="N", help="Which of several signals.")
]
Kenmerken = Annotated[
    list[str] | None, typer.Option("--kenmerk", metavar="TEXT", help="The same, by InternKenmerk.")
]
All = Annotated[bool, typer.Option("--all", help="Every signal in the file.")]


def compose(
    path: Annotated[Path | None, typer.Argument(metavar="FILE", help="YAML or JSON.")] = None,
    template: Annotated[bool, typer.Option("--template", help="Print a commented start.")] = False,
    out: Out = None,
    config: Config = None,
) -> None:
    """Write an FS801 from YAML or JSON."""
    from partner import composing
    from partner.workspace import Workspace

    if template == (path is not None):
        raise SetupError("Give either a YAML file or --template.")
    if path is None:
        emit([composing.template().encode()], out)
        return
    if out is not None and out.resolve() == path.resolve():
        raise SetupError(f"--out would overwrite {path}. Name an XML file.")
    settings = configure(config)
    with Workspace(settings.profile) as workspace:
        _finish(*composing.compose(path, workspace, settings), workspace, settings, path, out)


def reply(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="An FS801 delivered to you.")],
    assignments: Set = None,
    numbers: Numbers = None,
    kenmerken: Kenmerken = None,
    everything: All = False,
    out: Out = None,
    config: Config = None,
) -> None:
    """Write the follow-up to a delivery.

    It says received, with no investigation yet, unless you --set VerwerkingStatus, AfwijsReden,
    FraudeStatus, OnderzoekResultaat or Maatregelen.
    """
    from partner import changes, composing, successors
    from partner.workspace import Workspace

    settings = configure(config)
    with Workspace(settings.profile) as workspace:
        delivery = _read(workspace, path)
        header = successors.reply_to(delivery, settings)
        chosen = _chosen(delivery, [], numbers, kenmerken, everything)
        drafts = [successors.draft_of(successors.follow_up(each)) for each in chosen]
        edit, own = changes.prepare(header.kind, workspace, assignments=assignments or ())
        for draft in drafts:
            edit(draft)
        _finish(
            *composing.combine(own, *workspace.check(header, drafts)),
            workspace,
            settings,
            "the reply",
            out,
        )


def _next_version(kind: str, name: str, summary: str) -> Callable[..., None]:
    def command(
        last: Annotated[
            Path | None,
            typer.Argument(
                metavar="LAST",
                help="The FS801 that you last sent. Without it, --number asks the gateway.",
            ),
        ] = None,
        mail: Annotated[
            list[Path] | None,
            typer.Argument(
                metavar="RECEIPT",
                help="Its receipts or their folder, a JSON report, or earlier FS801s.",
            ),
        ] = None,
        to: Annotated[
            list[str] | None, typer.Option(metavar="ORG:TYPE", help="Name the receivers yourself.")
        ] = None,
        assignments: Set = None,
        whole: Annotated[
            Path | None, typer.Option("--from", metavar="FILE", help="All content, as for compose.")
        ] = None,
        file: Annotated[
            Path | None, typer.Option("--changes", metavar="FILE", help="Only changes, as YAML.")
        ] = None,
        attach: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="Add it.")] = None,
        share_all: Annotated[
            bool,
            typer.Option(
                "--share-all",
                help="Give the latest content also to holders that it left out.",
                hidden=name == "amend",
            ),
        ] = False,
        numbers: Numbers = None,
        kenmerken: Kenmerken = None,
        everything: All = False,
        out: Out = None,
        url: Url = None,
        token: Token = None,
        timeout: Timeout = 30,
        config: Config = None,
    ) -> None:
        from common.standard.message import once_each
        from partner import composing, history, successors, versions
        from partner.workspace import Workspace

        if whole and file:
            raise SetupError("Give either --from or --changes.")
        settings, named = configure(config), once_each(map(parse_receiver, to or ()))
        edits = versions.Edits(kind, share_all, whole, file, assignments or [], attach or [], named)
        with Workspace(settings.profile) as workspace:
            if last is not None:
                histories = _from_files(workspace, last, mail or [], numbers, kenmerken, everything)
            elif numbers and not kenmerken and not everything:
                with open_client(config, url, token, timeout) as client:
                    histories = [
                        history.from_gateway(each, client, workspace)
                        for each in dict.fromkeys(numbers)
                    ]
            else:
                raise SetupError("Give your last FS801 and its receipts, or only --number N.")
            notes: list[str] = []
            drafts, own = versions.draft(histories, edits, workspace, notes.append)
            header = successors.next_from([each.envelope for each in histories], settings)
            checked = workspace.check(header, drafts)
            _finish(
                *composing.combine(own, *checked),
                workspace,
                settings,
                whole or file or f"the {kind}",
                out,
            )
        for note in notes:
            output.complain(note)

    command.__name__, command.__doc__ = name, summary
    return command


amend = _next_version("Wijziging", "amend", "Write a change, for the last version's receivers.")
withdraw = _next_version("Intrekking", "withdraw", "Write a withdrawal, for all known holders.")
close = _next_version("Sluiting", "close", "Write a closing, for all known holders.")


def _read(workspace: "Workspace", path: Path) -> "Message":
    with open_with_progress(path) as stream:
        return workspace.read(stream, path)


def _from_files(
    workspace: "Workspace",
    last: Path,
    others: list[Path],
    numbers: list[int] | None,
    kenmerken: list[str] | None,
    everything: bool,
) -> list["History"]:
    """Returns the history of each chosen signal of `last`, as far as the other files show it."""
    from common.standard.model.profile import Kind
    from common.standard.parsing.from_json import is_message_file
    from partner import history

    if (sent := _read(workspace, last)).kind is not Kind.FS801:
        raise SetupError(f"{last} is an FS802. Give your FS801 first, then its receipt.")
    registrations: list[Registration] = []
    earlier: list[Message] = []
    for path in xml_files(others):
        if path.suffix.lower() == ".json" and not is_message_file(path):
            registrations += history.reports_in(path)
        elif (message := _read(workspace, path)).kind is Kind.FS801:
            earlier.append(message)
        else:
            registrations += history.receipts_in(message)
    chosen = _chosen(sent, registrations, numbers, kenmerken, everything)
    return [history.from_files(each, sent, earlier, registrations) for each in chosen]


def _chosen(
    message: "Message",
    registrations: list["Registration"],
    numbers: list[int] | None,
    kenmerken: list[str] | None,
    everything: bool,
) -> list["Signal"]:
    """Returns the last version of each signal that is meant. Of several, one must be named."""
    signals = list({each.key: each for each in message.signals}.values())
    if everything or (len(signals) == 1 and not numbers and not kenmerken):
        return signals
    matches = [[each for each in signals if each.kenmerk == wanted] for wanted in kenmerken or ()]
    for wanted in numbers or ():
        about = [each for each in registrations if each.number == wanted]
        matches.append(
            [s for s in signals if s.number == wanted or any(a.is_about(s) for a in about)]
        )
    if not matches or any(len(each) != 1 for each in matches):
        listed = ", ".join(signal.kenmerk[:40] for signal in signals[:10])
        raise SetupError(f"Choose among its signals ({listed}) with --number, --kenmerk or --all.")
    return [signal for signal in signals if [signal] in matches]


def _finish(
    message: "Message | None",
    findings: list[Finding],
    workspace: "Workspace",
    settings: "Settings",
    source: object,
    out: Path | None,
) -> None:
    from common.standard.partner_schemas import forms

    if message is None:
        raise Invalid(source, findings)
    output.print_findings(source, (each.as_json() for each in findings), err=True)
    form = settings.members[message.envelope.sender].stored_form(message.kind)
    emit(workspace.chunks(forms.written(message.to_bytes(), form)), out)


def emit(chunks: Iterable[bytes], out: Path | None) -> None:
    if out is None:
        sys.stdout.buffer.writelines(chunks)
    elif out.exists() and not out.is_file():
        raise SetupError(f"--out takes a file, and {out} is not one.")
    else:
        write_whole(out, chunks)
