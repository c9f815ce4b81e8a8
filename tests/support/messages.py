"""Writes and reads messages as a partner would, without the product's code."""

import base64
import itertools
from pathlib import Path
from xml.sax.saxutils import escape

from lxml import etree

CASE = Path(__file__).parents[2] / "examples" / "case"
CASE_FILES = sorted(CASE.glob("*.xml"))
NIEUW, OPVOLGING, WIJZIGING, AFRONDING, SLUITING = (path.read_text() for path in CASE_FILES)
CASE_HOPS = [line.split("\t")[1:] for line in (CASE / "hops.tsv").read_text().splitlines()[1:]]
INSURERS = [f"{code:03}" for code in (*range(7, 17), 18, 19)]
ORGANISATIONS = [f"{code:03}" for code in range(1, 20)]

_references = itertools.count(1)


def restart_references():
    """Lets a replay write the same bytes."""
    global _references
    _references = itertools.count(1)


def edit(text, *pairs):
    """Replaces each first by its second, and fails if there is nothing to replace."""
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text, old
        text = text.replace(old, new, 1)
    return text


def element_of(text, name):
    """The first element of this name, as it is written."""
    start = text.index(f"<{name}>")
    return text[start : text.index(f"</{name}>", start) + len(name) + 3]


def without(text, name):
    return edit(text, element_of(text, name), "")


def with_value(text, name, value):
    return edit(text, element_of(text, name), tag(name, value))


def tag(name, content):
    return "" if content is None else f"<{name}>{content}</{name}>"


def router_of(organisation):
    return "017" if organisation in INSURERS else "001"


def bijlage(data, name="bewijs.pdf", size=None):
    kilobytes = -(-len(data) // 1024) if size is None else size
    fields = tag("DocumentNaam", escape(name)) + tag("FileSize", kilobytes)
    return tag("Bijlage", fields + tag("Data", base64.b64encode(data).decode()))


def signal(
    kenmerk="K1",
    to=("004",),
    kind="Nieuw",
    number=None,
    owner="008",
    summary="Een vermoeden",
    registered_at="2017-01-02T10:03:00Z",
    signalled="2017-01-01T00:00:00Z",
    attachments=(),
    parties=(),
    shows_names=True,
):
    """`to` lists receivers as "004" or "005:Opvolging", or is "unknown" or "nobody".

    Each of `parties` is the XML of a Betrokkene after its type.
    """
    fraude_id = [
        tag("SignaalType", kind),
        tag("SignaalNummer", number),
        tag("AanleverDatumTijd", None if number is None else registered_at),
        tag("AanleverOrganisatieID", owner),
        tag("InternKenmerk", escape(kenmerk)),
        tag("Routeren", "Nee" if to == "nobody" else "Ja"),
        tag("SignaleringDatumTijd", signalled),
    ]
    routering = tag("NawZichtbaar", "Ja" if shows_names else "Nee") + tag(
        "OntvangerBekend", "Nee" if to == "unknown" else "Ja"
    )
    if not isinstance(to, str):
        routering += tag("Ontvangers", "".join(_ontvanger(*each.split(":")) for each in to))
    dossier = [
        tag("HandelingStartDatumTijd", "2016-01-01T00:00:00Z"),
        element_of(NIEUW, "IncidentSoorten"),
        tag("Samenvatting", escape(summary)),
        tag("Bijlagen", "".join(attachments) or None),
    ]
    involved = [tag("Betrokkene", tag("BetrokkeneType", "04") + each) for each in parties]
    parts = [
        tag("FraudeID", "\n".join(filter(None, fraude_id))),
        element_of(NIEUW, "Status"),
        tag("Routering", None if to == "nobody" else routering),
        element_of(NIEUW, "Contactpersoon") + tag("Betrokkenen", "".join(involved) or None),
        *(element_of(NIEUW, name) for name in ("Melder", "ZorgIDs")),
        tag("Dossier", "".join(dossier)),
    ]
    return tag("Fraudesignaal", "\n".join(parts))


def _ontvanger(code, kind="Informatie"):
    return tag("Ontvanger", tag("OntvangerID", code) + tag("OntvangstType", kind))


def follow_up(number=1, kenmerk="K1", remark=None, registered_at=None, owner=None):
    fraude_id = [
        tag("SignaalType", "Opvolging"),
        tag("SignaalNummer", number),
        tag("AanleverDatumTijd", registered_at),
        tag("AanleverOrganisatieID", owner),
        tag("InternKenmerk", escape(kenmerk)),
    ]
    status = tag("VerwerkingStatus", "01") + tag("AfwijsReden", remark) + tag("FraudeStatus", "03")
    return tag("Fraudesignaal", tag("FraudeID", "".join(fraude_id)) + tag("Status", status))


def fs801(*signals, sender="008", router=None, receiver=None):
    router = router or router_of(sender)
    return _message(NIEUW, signals or [signal()], sender, router, receiver or router)


def fs802(*signals, sender="004", receiver="008", router=None):
    signals = signals or [follow_up()]
    return _message(OPVOLGING, signals, sender, router or router_of(sender), receiver)


def _message(model, signals, sender, router, receiver):
    """Each has a reference of its own, so no two are the same bytes."""
    text = model[: model.index("<Fraudesignaal>")]
    for name, value in {
        "VerzenderID": sender,
        "RouteerderID": router,
        "OntvangerID": receiver,
        "AfzenderReferentieNummer": f"R{next(_references)}",
    }.items():
        text = with_value(text, name, value)
    return text + "\n".join(signals) + "\n</Bericht>\n"


class Delivery:
    def __init__(self, body, properties=None):
        self.body, self.properties = body, properties
        self.root = etree.fromstring(body, etree.XMLParser(huge_tree=True))
        self.signals = self.root.findall("{*}Fraudesignaal")

    def all(self, name, within=None):
        return [each.text for each in (self.root if within is None else within).iter("{*}" + name)]

    def __getitem__(self, name):
        return self.all(name)[0]

    @property
    def envelope(self):
        return ",".join(self[name] for name in ("VerzenderID", "RouteerderID", "OntvangerID"))

    @property
    def is_receipt(self):
        return self["SignaalType"] == "Routing"

    def receivers(self, index=0):
        signal = self.signals[index]
        pairs = zip(self.all("OntvangerID", signal), self.all("OntvangstType", signal), strict=True)
        return [f"{code}:{kind}" for code, kind in pairs]


def content(element, leave_out=()):
    """Names and values in order, whatever the layout."""
    return [
        (name, (each.text or "").strip())
        for each in element.iter()
        if (name := etree.QName(each).localname) not in leave_out
    ]
