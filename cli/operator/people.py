"""The command that answers: what do you hold about this person?"""

from collections.abc import Iterator
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from cli import output
from cli.options import Config, Data, Json, configure, require_text

if TYPE_CHECKING:
    from services.privacy.people import Found, Owner

_OBSTACLES = {
    "pictures": "it is a scan, or has pictures or comments",
    "old-format": "it is an old .doc",
    "too-large": "it takes too much time or memory",
    "damaged": "it is damaged, or has a password",
    "in-refused-file": "it has attachments that were never unpacked",
}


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
    """List every signal, attachment, refused file and draft in which a term occurs."""
    from cli.session import reach_chain
    from services.privacy import people

    settings = configure(config, data, quiet=True)
    with reach_chain(settings) as chain:
        result = people.find(chain, terms, require_text("--reason", reason))
    for each in result.found:
        described = each.owner._asdict() | {"places": [*map(asdict, each.places)]}
        output.print_result(described, _lines(each), as_json)
    for unread in result.unread:
        what = " ".join(filter(None, (_name(unread.owner), unread.name and f"has {unread.name}")))
        line = f"Not read: {what} ({_OBSTACLES[unread.obstacle]}). Read it yourself."
        typer.echo(output.printable(line), err=as_json)
    elsewhere = {
        "both": "",
        "zn": " The register is at NZa, so search there too.",
        "nza": " Insurers' refused files and drafts are at ZN, so search there too.",
    }
    typer.echo(
        f"Found: {len(result.found):,}. Review each, as it may be someone else."
        + elsewhere[settings.site],
        err=as_json,
    )


def _name(owner: "Owner") -> str:
    kinds = zip(("Signal", "Submission", "Draft", "Request"), owner, strict=True)
    return next((f"{kind} {its_id}" for kind, its_id in kinds if its_id), "The audit trail")


def _lines(found: "Found") -> Iterator[str]:
    yield _name(found.owner)
    for place in found.places:
        what = f"version {place.version}" if place.source == "version" else place.source
        who = f" of {place.organisation}" if place.organisation else ""
        where = f"in the attachment {place.attachment}" if place.attachment else place.path
        how = ", in part" if place.match == "partial" else ""
        yield f"  {what}{who}{f': {where}' if where else ''} ({place.term}{how})"
        yield from (f"    {sentence}" for sentence in place.sentences)
