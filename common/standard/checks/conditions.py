"""CD001 to CD021, each as the specification has it: if this holds, then that must."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from common.standard.findings import Finding, Place, error
from common.standard.message import NIEUW, OPVOLGING, RECEIPT_TYPES
from common.standard.model.profile import Kind
from common.standard.model.schema import Element
from common.standard.model.times import instant
from common.standard.parsing.structure import Part

_PARENTS = ("FraudeID", "Status", "Routering", "Dossier")  # that the paths below lead into


class Subject:
    """The element that a condition is about. A value that is missing or invalid is None."""

    def __init__(self, element: Element, to_router: bool | None) -> None:
        self.to_router = to_router
        self._texts: dict[object, str | None] = {}  # by path; of a repeated element, the first
        for child in element:
            self._texts.setdefault(name := child.tag, child.text)
            for inner in child if name in _PARENTS else ():
                self._texts.setdefault(f"{name!s}/{inner.tag!s}", inner.text)

    def value(self, path: str) -> str | None:
        return self._texts.get(path) or None

    def has(self, path: str) -> bool:
        return path in self._texts


Test = Callable[[Subject], bool]


def equals(path: str, *values: str) -> Test:
    return lambda subject: subject.value(path) in values


def differs(path: str, value: str) -> Test:
    return lambda subject: subject.value(path) not in (value, None)


def occurs(*paths: str) -> Test:
    return lambda subject: any(subject.has(path) for path in paths)


@dataclass(frozen=True)
class Demand:
    path: str  # where a finding points
    holds: Test
    forbids: bool = False  # the element at `path`


def present(path: str) -> Demand:
    return Demand(path, occurs(path))


def absent(path: str) -> Demand:
    return Demand(path, lambda subject: not subject.has(path), forbids=True)


def not_after(earlier: str, later: str, blame: str) -> Demand:
    def holds(subject: Subject) -> bool:
        first, second = subject.value(earlier), subject.value(later)
        return first is None or second is None or instant(first) <= instant(second)

    return Demand(blame, holds)


@dataclass(frozen=True)
class Condition:
    code: str
    when: Test
    then: tuple[Demand, ...]
    id: str  # of its finding
    each: str = "."  # what it is about, from the signal


def rule(code: str, when: Test, *then: Demand, id: str, each: str = ".") -> Condition:
    return Condition(code, when, then, id, each)


TYPE = "FraudeID/SignaalType"
NUMMER = "FraudeID/SignaalNummer"
AANLEVERING = "FraudeID/AanleverDatumTijd"
SIGNALERING = "FraudeID/SignaleringDatumTijd"
ROUTEREN = "FraudeID/Routeren"
FRAUDESTATUS = "Status/FraudeStatus"
RESULTAAT = "Status/OnderzoekResultaat"
BEKEND = "Routering/OntvangerBekend"
START = "Dossier/HandelingStartDatumTijd"
EINDE = "Dossier/HandelingEindDatumTijd"
BEDRAG = "Dossier/Bedrag"
INDICATIE = "Dossier/BedragIndicatie"


def new_to_router(signal: Subject) -> bool:
    return signal.value(TYPE) == NIEUW and signal.to_router is True


def new_to_receiver(signal: Subject) -> bool:
    return signal.value(TYPE) == NIEUW and signal.to_router is False


# fmt: off
_STATUS = (
    rule("CD006", equals(FRAUDESTATUS, "05"), present(RESULTAAT), id="result-needed"),
    rule("CD007", differs(FRAUDESTATUS, "05"), absent(RESULTAAT), id="result-too-early"),
    rule("CD008", differs(FRAUDESTATUS, "05"), absent("Status/Maatregelen"),
             id="measures-too-early"),
)

CONDITIONS = {
    Kind.FS801: (
        rule("CD001", new_to_router, absent(NUMMER), id="nieuw-with-number"),
        rule("CD002", differs(TYPE, NIEUW), present(NUMMER), id="change-without-number"),
        rule("CD002", new_to_receiver, present(NUMMER), id="copy-without-number"),
        rule("CD003", new_to_router, absent(AANLEVERING), id="nieuw-with-time"),
        rule("CD004", differs(TYPE, NIEUW), present(AANLEVERING), id="change-without-time"),
        rule("CD004", new_to_receiver, present(AANLEVERING), id="copy-without-time"),
        rule("CD005", occurs(AANLEVERING), not_after(SIGNALERING, AANLEVERING, blame=SIGNALERING),
             id="signalled-after-delivery"),
        *_STATUS,
        rule("CD009", equals(ROUTEREN, "Ja"), present("Routering"), id="routing-needed"),
        rule("CD010", equals(ROUTEREN, "Nee"), absent("Routering"), id="routing-unwanted"),
        rule("CD011", equals(BEKEND, "Ja"), present("Routering/Ontvangers"), id="receivers-needed"),
        rule("CD012", equals(BEKEND, "Nee"), absent("Routering/Ontvangers"),
             id="receivers-unwanted"),
        rule("CD013", equals("Routering/NawZichtbaar", "Nee"), absent("Betrokkenen"),
             id="persons-hidden"),
        rule("CD014", occurs(EINDE), not_after(START, EINDE, blame=EINDE), id="ends-before-start"),
        rule("CD015", occurs(BEDRAG), absent(INDICATIE), id="two-amounts"),
        rule("CD016", occurs(INDICATIE), absent(BEDRAG), id="two-amounts"),
        rule("CD021", occurs("IdentificatieBron", "BetrokkeneID"),
             present("IdentificatieBron"), present("BetrokkeneID"), each="Betrokkenen/Betrokkene",
             id="half-an-identity"),
    ),
    Kind.FS802: (
        *_STATUS,
        rule("CD017", equals(TYPE, *RECEIPT_TYPES), absent("Status"), id="receipt-with-status"),
        rule("CD018", equals(TYPE, *RECEIPT_TYPES), present("Ontvangers"),
             id="receipt-without-receivers"),
        rule("CD019", equals(TYPE, OPVOLGING), present("Status"), id="follow-up-without-status"),
        rule("CD020", equals(TYPE, OPVOLGING), absent("Ontvangers"), id="follow-up-with-receivers"),
    ),
}
# fmt: on


def check(signal: Part, kind: Kind, to_router: bool | None) -> Iterator[Finding]:
    """Yields an error for each condition that a signal breaks.

    `to_router` says whether the envelope's router and receiver are the same, if it can tell.
    """
    subjects: dict[str, list[tuple[Element, Subject]]] = {}
    for condition in CONDITIONS[kind]:
        if condition.each not in subjects:
            elements = signal.element.iterfind(condition.each)
            subjects[condition.each] = [(each, Subject(each, to_router)) for each in elements]
        for element, subject in subjects[condition.each]:
            if condition.when(subject):
                for demand in condition.then:
                    if not demand.holds(subject):
                        place = _place(signal, element, demand.path)
                        yield error(condition.code, place, condition.id)


def drop_forbidden(signal: Element, kind: Kind) -> None:
    """Takes out what a condition forbids, as a form does with what it has folded away."""
    for condition in CONDITIONS[kind]:
        if condition.each == "." and condition.when(Subject(signal, to_router=True)):
            for path in (demand.path for demand in condition.then if demand.forbids):
                for element in signal.findall(path):
                    next(element.iterancestors()).remove(element)


def _place(signal: Part, element: Element, path: str) -> Place:
    """Locates a path. A missing element gets the line of the one that should hold it."""
    found = element.find(path)
    if found is not None:
        return signal.place(found)
    parent, _, name = path.rpartition("/")
    holder = _place(signal, element, parent) if parent else signal.place(element)
    return Place(f"{holder.path}/{name}", holder.line)
