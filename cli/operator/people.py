"""The command that answers: what do you hold about this person?"""

from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from cli import output
from cli.options import Config, Data, Json, configure, require_text

if TYPE_CHECKING:
    from services.privacy.people import Found


def find_person(
    terms: Annotated[
        list[str],
        typer.Argument(metavar="TERM", help="A name, date, address or number. Any one may occur."),
    ],
    reason: Annotated[str, typer.Option(metavar="TEXT", help="For the audit trail. Name nobody.")],
    data: Data = None,
    as_json: Json = False,
    config: Config = None,
) -> None:
    """List every signal, refused file and draft in which a term occurs."""
    from cli.session import reach_chain
    from services.privacy import people

    settings = configure(config, data, quiet=True)
    with reach_chain(settings) as chain:
        found = people.find(chain, terms, require_text("--reason", reason))
    for each in found:
        output.print_result(asdict(each), _lines(each), as_json)
    elsewhere = {
        "both": "",
        "zn": " The register is at NZa, so search there too.",
        "nza": " Insurers' refused files and drafts are at ZN, so search there too.",
    }
    typer.echo(
        f"Found: {len(found):,}. Review each, as it may be someone else. Attachments were not "
        f"read, only their names.{elsewhere[settings.site]}",
        err=as_json,
    )


def _lines(found: "Found") -> Iterator[str]:
    if found.number:
        yield f"Signal {found.number}"
    elif found.draft_id or found.submission_id:
        yield f"Draft {found.draft_id}" if found.draft_id else f"Submission {found.submission_id}"
    else:
        yield "The audit trail"
    for place in found.places:
        what = f"version {place.version}" if place.source == "version" else place.source
        who = f" of {place.organisation}" if place.organisation else ""
        how = " (in part)" if place.match == "partial" else ""
        yield f"  {what}{who}{f': {place.path}' if place.path else ''}{how}"
