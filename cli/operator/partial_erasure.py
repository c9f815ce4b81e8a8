"""What `erase` does and prints for one party or one attachment."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from cli import output
from common.errors import SetupError

if TYPE_CHECKING:
    from common.settings import Settings
    from services.privacy.partial_erasure import Attachment, Effect


def erase(
    settings: "Settings",
    number: int,
    party: str | None,
    attachment: str | None,
    reason: str,
    yes: bool,
    as_json: bool,
) -> None:
    """Without a party or an attachment, it erases again what a version has brought back."""
    from cli.session import open_chain, require_nza
    from services.privacy import partial_erasure as erasure

    require_nza(settings, "Erasing from a signal")
    choice: erasure.Choice = erasure.again
    if party is not None:
        choice = erasure.party(party)
    elif attachment is not None:
        choice = erasure.attachment(attachment)
    with open_chain(settings) as chain:
        effect = erasure.erase(chain, number, choice, reason, dry_run=not yes)
    result = {
        "number": number,
        "erased": yes,
        "versions": effect.versions,
        "holders": effect.holders,
        "in_kenmerk": effect.is_in_kenmerk,
        "attachments": [*map(_described, effect.mentioning)],
        "unread": [*map(_described, effect.unread)],
    }
    output.print_result(result, _lines(effect, yes), as_json)
    if not yes:
        raise SetupError("Nothing is erased yet. Add --yes to erase this.")


def _described(attachment: "Attachment") -> dict[str, str]:
    return {"id": attachment.id, "name": attachment.name}


def _lines(effect: "Effect", is_done: bool) -> Iterator[str]:
    number, versions = effect.number, ", ".join(map(str, effect.versions))
    yield f"It {'is' if is_done else 'would be'} erased from signal {number}, version {versions}."
    if not is_done:
        yield from (f"Goes: {each}" for each in effect.going)
        yield from (f"Stays: {each}" for each in effect.staying)
        yield from (f"A text becomes: {after}" for _, after in effect.texts)
    holders = output.organisations(effect.holders) or "none"
    yield f"Copies that the owner and the holders have stay theirs to correct. Holders: {holders}."
    if effect.is_in_kenmerk:
        yield "The InternKenmerk still names the party. That goes only with the whole signal."
    for each in effect.mentioning:
        yield f"{each.name} still mentions the party: `erase {number} --attachment {each.id}`."
    for each in effect.unread:
        yield f"{each.name} could not be read, so read it yourself. Its id is {each.id}."
