"""What the partners must be told after a restore, ready to send."""

from datetime import datetime

from common.standard.model.times import AMSTERDAM, stamp

_OPENING = (
    "De keten voor fraudesignalen is hersteld naar de stand van {time}.",
    "The fraud signal chain has been restored to how it was at {time}.",
)
_WITH_LEDGER = (
    (
        "Stuur alles wat u daarna hebt verstuurd opnieuw, ongewijzigd en in dezelfde volgorde: "
        "eerst de signalen, daarna de opvolgingen. Een signaal houdt zijn nummer. Gebruik in "
        "het formulier hetzelfde eigen kenmerk.",
        "Send again all that you sent after that, unchanged and in the same order: first the "
        "signals, and then the follow-ups. A signal keeps its number. In the form, use the "
        "same reference of your own.",
    ),
)
_WITHOUT_LEDGER = (
    (
        "Stuur alles wat u daarna hebt verstuurd opnieuw, in dezelfde volgorde, behalve signalen "
        "die sindsdien zijn gewist.",
        "Send again all that you sent after that, in the same order, except signals that have "
        "been erased since.",
    ),
    (
        "Een signaal dat daarna zijn nummer kreeg, krijgt een nieuw nummer. Gebruik dat in elke "
        "wijziging, sluiting, intrekking en opvolging. Ontvangers laten het oude vervallen.",
        "A signal that got its number after that gets a new one. Use that in each change, closing, "
        "withdrawal and follow-up. Its receivers drop the old one.",
    ),
)
_AT_ZN = (
    (
        "Stuur opnieuw wat u daarna hebt verstuurd en wat niet als geaccepteerd wordt gemeld.",
        "Send again what you sent after that, unless its report says that it is accepted.",
    ),
)
_REPEATS = (
    "U kunt een bericht krijgen dat u al had, ook onder een ander id.",
    "You may get a message that you had already, also under another id.",
)


def for_partners(made_at: datetime, has_ledger: bool, has_register: bool) -> list[str]:
    """Returns it in Dutch and in English. It names no signal, so it can go to everyone."""
    time = f"{made_at.astimezone(AMSTERDAM):%d-%m-%Y %H:%M} Amsterdam ({stamp(made_at)})"
    what = _AT_ZN if not has_register else _WITH_LEDGER if has_ledger else _WITHOUT_LEDGER
    return [
        " ".join(each).format(time=time) for each in zip(_OPENING, *what, _REPEATS, strict=True)
    ]
