"""Results for people and for programs. A sender's text never acts on the terminal."""

import json
from collections.abc import Iterable
from typing import Any

import typer

_COLOURS = {"error": "red", "rejected": "red", "warning": "yellow", "partial": "yellow"}


def printable(text: object) -> str:
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def say(text: str) -> None:
    typer.echo(printable(text))


def complain(text: str) -> None:
    typer.echo(f"signaalketen: {printable(text)}", err=True)


def print_json(value: object) -> None:
    typer.echo(json.dumps(value))


def print_result(value: object, lines: Iterable[str], as_json: bool) -> None:
    if as_json:
        print_json(value)
    else:
        for line in lines:
            say(line)


def count(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def print_findings(
    file: object, findings: Iterable[dict[str, Any]], indent: str = "", err: bool = False
) -> None:
    for each in findings:
        where = f"{file}:{each['line']}" if each["line"] else file
        what = _coloured(each["severity"], f"{each['severity']} {each['code']}")
        path = "" if each["path"] == "/" else f" at {printable(each.get('pointer', each['path']))}"
        typer.echo(f"{indent}{printable(where)}: {what}{path}", err=err)
        typer.echo(f"{indent}    {printable(each['message'])}", err=err)


def print_report(name: object, report: dict[str, Any]) -> None:
    state = _coloured(report["state"], report["state"])
    repeat = ", a repeat: nothing was sent again" if report["duplicate"] else ""
    typer.echo(f"{printable(name)}: {state}{repeat} (submission {printable(report['id'])})")
    print_findings(name, report["findings"], "  ")
    for signal in report["signals"]:
        say(f"  {describe_signal(signal)}")
        print_findings(name, signal["findings"], "    ")


def organisations(codes: Iterable[str]) -> str:
    from common.domain.organisations import short_name

    return ", ".join(f"{code} {short_name(code)}" for code in codes)


def describe_signal(signal: dict[str, Any]) -> str:
    text: str = f"{signal['type']} {'(erased)' if signal.get('erased') else signal['kenmerk'][:80]}"
    text += f", signal {signal['number']}: " if signal["number"] else ": "
    text += signal["state"]
    reason = f" ({signal['reason']})" if "reason" in signal else ""
    if missed := signal.get("missed"):
        text += f" to {organisations(missed)}{reason}" + (
            ", but routed" if signal["receivers"] else ""
        )
    if signal["receivers"]:
        text += f" to {organisations(signal['receivers'])}"
    if {"RESTRICTED", "ERASED_PARTY"} & {each["code"] for each in signal["findings"]}:
        text += " until NZa lets it go on"
    elif signal["state"] == "held":
        text += " until NZa assigns" + (
            " it" if signal["type"] == "Intrekking" else " or declines it"
        )
    return text if missed else f"{text}{reason}"


def _coloured(kind: str, text: str) -> str:
    return typer.style(text, fg=_COLOURS.get(kind, "green"), bold=True)
