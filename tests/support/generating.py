"""Hypothesis strategies for valid messages."""

import base64
from datetime import UTC, datetime
from xml.sax.saxutils import escape

from hypothesis import strategies as st

from common.standard.model import schema
from common.standard.model.profile import Kind, Profile
from tests.support.messages import tag

_CHARACTERS = st.characters(exclude_categories=["Cs", "Cc", "Cn"]) | st.sampled_from(
    "<>&\"'\r\n\t]"
)
_TIMES = st.datetimes(datetime(2000, 1, 1), datetime(2016, 1, 1), timezones=st.just(UTC))  # noqa: DTZ001
_FIXED = {
    "DateTime": _TIMES.map(datetime.isoformat),
    "Date": st.dates().map(str),
    "Integer": st.integers(1, 10**17).map(str),
    "Decimal": st.decimals(0, 10**9, places=2).map("{:f}".format),
    "Base64": st.binary(min_size=1, max_size=60).map(lambda data: base64.b64encode(data).decode()),
}


def _text(most):
    return st.text(_CHARACTERS, min_size=1, max_size=most).map(str.strip).filter(bool)


def _value(spec, kind):
    rules = schema.simple_type(spec.type, kind)
    if spec.name == "DocumentNaam":
        return _text(20).map("{}.pdf".format)
    if rules.codes:
        return st.sampled_from(list(rules.codes))
    if spec.type.startswith("Digits"):
        return st.text("0123456789", min_size=1, max_size=int(spec.type[6:]))
    if spec.type.startswith("UpTo"):
        return st.integers(0, int(spec.type[4:])).map(str)
    return _FIXED[spec.type] if spec.type in _FIXED else _text(min(rules.max_length or 30, 30))


def _forced(name, seen, kind):
    """True or False where a condition decides whether an element occurs."""
    numbered = seen.get("SignaalType") != "Nieuw" or seen["router"] != seen["receiver"]
    receipt = seen.get("SignaalType") == "Routing"
    rules = {
        "OnderzoekResultaat": seen.get("FraudeStatus") == "05",
        "Maatregelen": None if seen.get("FraudeStatus") == "05" else False,
    }
    if kind is Kind.FS802:
        return (rules | {"Status": not receipt, "Ontvangers": receipt}).get(name)
    rules |= {
        "SignaalNummer": numbered,
        "AanleverDatumTijd": numbered,
        "Routering": seen.get("Routeren") == "Ja",
        "Ontvangers": seen.get("OntvangerBekend") == "Ja",
        "Betrokkenen": False if seen.get("NawZichtbaar") == "Nee" else None,
        "BedragIndicatie": False if seen.get("Bedrag") else None,
        "BetrokkeneID": bool(seen.get("IdentificatieBron")),
    }
    return rules.get(name)


@st.composite
def valid_messages(draw):
    kind, seen = draw(st.sampled_from(Kind)), {"router": None, "receiver": None}

    def write(spec):
        if not spec.children:
            value = draw(_value(spec, kind))
            if spec.name in ("AanleverDatumTijd", "HandelingEindDatumTijd"):
                value = "2016" + value[4:].replace("-01-01", "-01-02")  # after every other time
            seen[spec.name] = value
            return tag(spec.name, escape(value, {"\r": "&#13;"}))
        if spec.name == "Fraudesignaal":
            seen.pop("NawZichtbaar", None)
        parts = []
        for child in spec.children.values():
            seen.pop(child.name, None)
            occurs = child.required or _forced(child.name, seen, kind)
            if occurs or (occurs is None and draw(st.booleans())):
                parts += [
                    write(child) for _ in range(1 if child.most == 1 else draw(st.integers(1, 2)))
                ]
        if spec.name == "BerichtEnvelop":
            seen.update(router=seen["RouteerderID"], receiver=seen["OntvangerID"])
        return tag(spec.name, "".join(parts))

    xml = write(schema.grammar(kind))
    return xml.replace("<Bericht>", f'<Bericht xmlns="{Profile().namespace(kind)}">', 1)
