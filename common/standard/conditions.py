"""CD001 to CD021, each as the specification has it: if this holds, then that must."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from common.standard.findings import Finding, Place, error
from common.standard.message import NIEUW, OPVOLGING, RECEIPT_TYPES
from common.standard.profile import Kind
from common.standard.schema import Element
from common.standard.structure import Part
from common.standard.times import instant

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


def present(path: str) -> Demand:
    return Demand(path, occurs(path))


def absent(path: str) -> Demand:
    return Demand(path, lambda subject: not subject.has(path))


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
    advice: str
    each: str = "."  # what it is about, from the signal


def rule(code: str, when: Test, *then: Demand, advice: str, each: str = ".") -> Condition:
    return Condition(code, when, then, advice, each)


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


_FROM_REPORT = "Take it from the receipt or the report of the Nieuw."
_TO_ROUTER = (
    "To report a Nieuw, make the envelope's OntvangerID equal to its RouteerderID, and name the "
    "receivers in Routering. Only NZa's copy goes to a receiver, and that has"
)
_ONLY_AT_05 = "only when FraudeStatus is 05 (Onderzoek afgerond). Remove it, or change the status."
_ONE_AMOUNT = "Bedrag and BedragIndicatie exclude each other. Keep one of them."

# fmt: off
_STATUS = (
    rule("CD006", equals(FRAUDESTATUS, "05"), present(RESULTAAT),
         advice="FraudeStatus is 05 (Onderzoek afgerond). Add OnderzoekResultaat after it."),
    rule("CD007", differs(FRAUDESTATUS, "05"), absent(RESULTAAT),
         advice=f"OnderzoekResultaat is allowed {_ONLY_AT_05}"),
    rule("CD008", differs(FRAUDESTATUS, "05"), absent("Status/Maatregelen"),
         advice=f"Maatregelen is allowed {_ONLY_AT_05}"),
)

CONDITIONS = {
    Kind.FS801: (
        rule("CD001", new_to_router, absent(NUMMER),
             advice="A Nieuw gets its number from NZa. Remove SignaalNummer, or send a Wijziging."),
        rule("CD002", differs(TYPE, NIEUW), present(NUMMER),
             advice=f"A change needs SignaalNummer. {_FROM_REPORT}"),
        rule("CD002", new_to_receiver, present(NUMMER), advice=f"{_TO_ROUTER} SignaalNummer."),
        rule("CD003", new_to_router, absent(AANLEVERING),
             advice="A Nieuw gets its AanleverDatumTijd from NZa. Remove it, or send a Wijziging."),
        rule("CD004", differs(TYPE, NIEUW), present(AANLEVERING),
             advice=f"A change needs AanleverDatumTijd. {_FROM_REPORT}"),
        rule("CD004", new_to_receiver, present(AANLEVERING),
             advice=f"{_TO_ROUTER} AanleverDatumTijd."),
        rule("CD005", occurs(AANLEVERING), not_after(SIGNALERING, AANLEVERING, blame=SIGNALERING),
             advice="SignaleringDatumTijd lies after AanleverDatumTijd. Correct one of them."),
        *_STATUS,
        rule("CD009", equals(ROUTEREN, "Ja"), present("Routering"),
             advice="Routeren is Ja. Add Routering after Status, or set Routeren to Nee."),
        rule("CD010", equals(ROUTEREN, "Nee"), absent("Routering"),
             advice="Routeren is Nee. Remove Routering, or set Routeren to Ja."),
        rule("CD011", equals(BEKEND, "Ja"), present("Routering/Ontvangers"),
             advice="OntvangerBekend is Ja. Add Ontvangers, or set it to Nee to let NZa choose."),
        rule("CD012", equals(BEKEND, "Nee"), absent("Routering/Ontvangers"),
             advice="OntvangerBekend is Nee. Remove Ontvangers, or set it to Ja."),
        rule("CD013", equals("Routering/NawZichtbaar", "Nee"), absent("Betrokkenen"),
             advice="NawZichtbaar is Nee. Remove Betrokkenen, or set it to Ja to show them."),
        rule("CD014", occurs(EINDE), not_after(START, EINDE, blame=EINDE),
             advice="HandelingEindDatumTijd lies before HandelingStartDatumTijd. Correct one."),
        rule("CD015", occurs(BEDRAG), absent(INDICATIE), advice=_ONE_AMOUNT),
        rule("CD016", occurs(INDICATIE), absent(BEDRAG), advice=_ONE_AMOUNT),
        rule("CD021", occurs("IdentificatieBron", "BetrokkeneID"),
             present("IdentificatieBron"), present("BetrokkeneID"), each="Betrokkenen/Betrokkene",
             advice="IdentificatieBron and BetrokkeneID go together. Give both, or neither."),
    ),
    Kind.FS802: (
        *_STATUS,
        rule("CD017", equals(TYPE, *RECEIPT_TYPES), absent("Status"),
             advice="A receipt has no Status. Remove it, or set SignaalType to Opvolging."),
        rule("CD018", equals(TYPE, *RECEIPT_TYPES), present("Ontvangers"),
             advice="A receipt lists its receivers. Add Ontvangers."),
        rule("CD019", equals(TYPE, OPVOLGING), present("Status"),
             advice="An Opvolging reports a status. Add Status after FraudeID."),
        rule("CD020", equals(TYPE, OPVOLGING), absent("Ontvangers"),
             advice="An Opvolging has no Ontvangers. Remove it."),
    ),
}
# fmt: on


def check(signal: Part, kind: Kind, to_router: bool | None) -> Iterator[Finding]:
    """`to_router` says whether the envelope's router and receiver are the same, if it can tell."""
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
                        yield error(condition.code, place, condition.advice)


def _place(signal: Part, element: Element, path: str) -> Place:
    """An element that is missing gets the line of the one that should hold it."""
    found = element.find(path)
    if found is not None:
        return signal.place(found)
    parent, _, name = path.rpartition("/")
    holder = _place(signal, element, parent) if parent else signal.place(element)
    return Place(f"{holder.path}/{name}", holder.line)
