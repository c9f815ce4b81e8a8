"""Commands that need no database: validate, convert, schema and show."""

import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from cli import output
from cli.options import Config, Json, Paths, configure, open_with_progress, xml_files
from cli.partner.compose import Out, emit

if TYPE_CHECKING:
    from common.standard.model.profile import Profile


To = Annotated[Literal["xml", "json"], typer.Option(help="Which of the two to write.")]
Schemas = Annotated[Path | None, typer.Option(metavar="DIR", help="A folder with someone's XSDs.")]


def validate(
    paths: Paths,
    schemas: Schemas = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Check messages against the standard, offline."""
    from common.standard import reading

    profile = _reading_too(configure(config).profile, schemas)
    files, invalid = xml_files(paths), 0
    for path in files:
        with open_with_progress(path) as stream:
            read = reading.read(reading.chunks_of(stream, profile), profile)
        valid, findings = read.message is not None, [each.as_json() for each in read.findings]
        invalid += not valid
        if as_json:
            output.print_json({"file": str(path), "valid": valid, "findings": findings})
            continue
        output.print_findings(path, findings)
        severities = [each["severity"] for each in findings]
        counts = [
            output.count(severities.count(s), s) for s in ("error", "warning") if s in severities
        ]
        output.say(f"{path}: {', '.join(['valid' if valid else 'not valid', *counts])}")
    if len(files) > 1 and not as_json:
        output.say(f"{len(files) - invalid:,} of {len(files):,} files are valid.")
    raise typer.Exit(1 if invalid else 0)


def convert(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="An FS801 or FS802.")],
    to: To = "xml",
    schemas: Schemas = None,
    out: Out = None,
    config: Config = None,
) -> None:
    """Print a message as JSON, in the form of someone's XSDs, or else in ours."""
    from common.organisation_settings import forms_in
    from common.standard.partner_schemas import forms
    from partner.workspace import Workspace

    profile = _reading_too(configure(config).profile, schemas)
    with Workspace(profile) as workspace, open_with_progress(path) as stream:
        message = workspace.read(stream, path)
        if to == "json":
            emit(workspace.chunks(forms.written(message.to_bytes(), to)), out)
            return
        form = next((each for each in forms_in(schemas) if each.kind is message.kind), None)
        body = forms.written(message.to_bytes(), form.stored if form else None)
        if fault := form and form.first_fault(body):
            output.complain(f"Those XSDs forbid what this message has at {fault}.")
        emit(workspace.chunks(body), out)


def _reading_too(profile: "Profile", schemas: Path | None) -> "Profile":
    from common.organisation_settings import forms_in

    return replace(profile, forms=(*forms_in(schemas), *profile.forms))


def schema(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")],
    to: To = "xml",
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Write out our reconstructed XSDs of FS801 and FS802, or their JSON Schemas."""
    from common.standard.json_form import json_schema
    from common.standard.model.profile import Kind
    from common.standard.model.schema import export

    profile = configure(config).profile
    folder.mkdir(parents=True, exist_ok=True)
    for kind in Kind:
        if to == "json":
            path = folder / f"{kind.name.lower()}.json"
            path.write_text(json.dumps(json_schema(kind, profile), indent=2) + "\n")
        else:
            path = folder / f"{kind.name.lower()}.xsd"
            path.write_bytes(export(kind, profile))
        described = {"file": str(path), "namespace": profile.namespace(kind)}
        output.print_result(described, [str(path)], as_json)


def show(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="An FS801 or FS802.")],
    extract: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save its attachments here.")
    ] = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """Print a message for people, with labels beside its codes."""
    from partner import display
    from partner.workspace import Workspace

    with Workspace(configure(config).profile) as workspace, open_with_progress(path) as stream:
        message = workspace.read(stream, path)
        described = display.describe(message, workspace, extract)
    output.print_result(described, display.lines(described), as_json)
