"""One message, as different tools and people write it."""

import codecs
import re
import textwrap

from tests.support import full
from tests.support.full import after
from tests.support.messages import edit, element_of, with_value

CLEAN = edit(full.FS801, "Johanna", "Zoë")
_DATA = element_of(CLEAN, "Data")[6:-7]
_XMLNS = ' xmlns="urn:signaalketen:fs801:2.0"'
_XSI = ' xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
_WITH_XSI = edit(CLEAN, _XMLNS, _XMLNS + _XSI)
_PLURALS = {
    "Maatregelen": "Maatregel",
    "Ontvangers": "Ontvanger",
    "Betrokkenen": "Betrokkene",
    "Telefoonnummers": "Telefoonnummer",
    "Adressen": "Adres",
    "EmailAdressen": "EmailAdres",
    "AgbCodes": "AgbCode",
    "Ibans": "Iban",
    "ZorgIDs": "ZorgID",
    "IncidentSoorten": "IncidentSoort",
    "InformatieAddities": "InformatieAdditie",
    "Bijlagen": "Bijlage",
}


def _declared(encoding):
    return edit(CLEAN, "UTF-8", encoding).encode(encoding)


def _plural_for_item(plural, item):
    def rename(match):
        return re.sub(f"(</?){item}>", rf"\1{plural}>", match[1])

    return re.sub(f"<{plural}>(.*?)</{plural}>", rename, CLEAN, flags=re.DOTALL)


QUIET = {
    "byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    **{
        name: _declared(name)
        for name in ("utf8", "UTF-16", "UTF-16BE", "UTF-16LE", "ISO-8859-1", "windows-1252")
    },
    "US-ASCII": edit(CLEAN, "UTF-8", "US-ASCII").encode("ascii", "xmlcharrefreplace"),
    "no declaration": CLEAN.split("\n", 1)[1],
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "one line": re.sub(r">\s+<", "><", CLEAN),
    "blank lines first": "\r\n \n" + CLEAN,
    "prefix": edit(re.sub(r"<(/?)(?=[A-Z])", r"<\1fs:", CLEAN), "xmlns=", "xmlns:fs="),
    "schemaLocation": edit(_WITH_XSI, _XSI, _XSI + ' xsi:schemaLocation="urn:a fs801.xsd"'),
    "comments": edit(CLEAN, "<Header>", "<!-- a --><Header>", "Til", "Til<!-- <b> -->"),
    "comment in base64": with_value(CLEAN, "Data", _DATA[:9] + "<!--=-->" + _DATA[9:]),
    "processing instructions": edit(CLEAN, "<Bericht ", "<?a b?><Bericht ", "Til", "Til<?c?>"),
    "CDATA": re.sub(r">([^<>\s][^<>]*)</", r"><![CDATA[\1]]></", CLEAN),
    "white space around values": re.sub(r">([^<>\s][^<>]*)</", r">\n\t \1 \n</", CLEAN),
    "line breaks in base64": with_value(CLEAN, "Data", "\n      ".join(textwrap.wrap(_DATA, 61))),
    "Notepad, Unicode": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16, blank lines first": ("\r\n" + CLEAN).encode("utf-16"),
    "Notepad, UTF-8 with BOM": edit(CLEAN, "UTF-8", "ISO-8859-1").encode("utf-8-sig"),
    ".NET XmlSerializer": edit(
        with_value(_WITH_XSI, "Data", "&#xD;&#xA;".join(textwrap.wrap(_DATA, 76))),
        *("UTF-8", "utf-8", _XSI, _XSI + ' xmlns:xsd="http://www.w3.org/2001/XMLSchema"'),
    )
    .replace("\n", "\r\n")
    .encode("utf-8-sig"),
    "Java JAXB": edit(
        with_value(CLEAN, "Data", "&#13;\n".join(textwrap.wrap(_DATA, 76))),
        *('"?>\n', '" standalone="yes"?>'),
    ),
}

WARNED = {
    "another namespace": edit(CLEAN, "urn:signaalketen:fs801:2.0", "urn:elders"),
    "no namespace": edit(CLEAN, _XMLNS, ""),
    "unqualified children": edit(
        CLEAN, "<Bericht xmlns=", "<ns2:Bericht xmlns:ns2=", "</Bericht>", "</ns2:Bericht>"
    ),
    **{f"no {plural}": re.sub(f"</?{plural}>", "", CLEAN) for plural in _PLURALS},
    **{f"{plural} for each": _plural_for_item(plural, item) for plural, item in _PLURALS.items()},
    "a plural around each item": re.sub(
        r"</ZorgID>\s*<", "</ZorgID></ZorgIDs><ZorgIDs><", CLEAN, count=1
    ),
    "wrapper": edit(
        CLEAN, *after("Header", "<Fraudesignalen>"), *after("Fraudesignaal", "</Fraudesignalen>")
    ),
    "lower case": re.sub(r"</?\w+", lambda name: name[0].lower(), CLEAN),
    "upper case": re.sub(r"</?\w+", lambda name: name[0].upper(), CLEAN),
    "Grootte": CLEAN.replace("FileSize>", "Grootte>"),
    "Routing": CLEAN.replace("Routering>", "Routing>"),
    "version 2.0": with_value(CLEAN, "BerichtVersie", "2"),
    "empty element": edit(CLEAN, *after("Bedrag", "<BedragIndicatie> </BedragIndicatie>")),
    "empty item": edit(CLEAN, *after("Iban", "<Iban/>")),
    "nil": edit(_WITH_XSI, *after("Bedrag", '<BedragIndicatie xsi:nil="true"/>')),
}
