"""What a soak has left in a site's database, held against the ledger."""

import hashlib
import re
from contextlib import closing

from common.settings import Settings
from common.store.tables import metadata
from tests.support.messages import INSURERS
from tests.support.storage import rows_of
from workers.runtime.chain import Chain

_TEXT = re.compile(r"\btext \d+")  # as the ledger writes them


def texts_in(stack):
    """Each of the ledger's texts that is in any column of any table, with such a table."""
    known = {name: stack.settings[name] for name in ("database_url", "broker_url", "data")}
    chain = Chain.open(Settings(**known))
    with closing(chain.database):
        found = {table.name: repr(rows_of(chain, table)) for table in metadata.sorted_tables}
    return {text: table for table, rows in found.items() for text in _TEXT.findall(rows)}


def kept_at_zn(zn, ledger):
    """Names all content that ZN holds, but for that of an insurer's refused submission."""
    refused = [
        sent.xml
        for sent in ledger.sent
        if sent.sender in INSURERS and (not sent.states or "rejected" in sent.states)
    ]
    texts = {text for xml in refused for text in _TEXT.findall(xml)}
    files = [xml.encode() for xml in refused]
    files += [file for text in texts for file in ledger.attachments.get(text, ())]
    names = {hashlib.sha256(file).hexdigest() for file in files}
    found = [f"{text} in {table}" for text, table in texts_in(zn).items() if text not in texts]
    found += [name for (name,) in zn.sql("SELECT sha256 FROM contents") if name not in names]
    return [f"ZN still holds {each}" for each in found]


def early_receipts(zn, nza, ledger, skipped):
    """Names each receipt that was heard before a copy was stored at ZN, or published at NZa."""
    # The first of each, as a copy that is sent again has a later receipt.
    copies = "leg = 'routed' AND kind = 'FS801' GROUP BY 1, 2"
    select = "SELECT submission_id, addressee, min({}) FROM journal"
    rows = zn.sql(f"{select.format('received_at')} JOIN inbox USING (id) WHERE {copies}")
    rows += nza.sql(f"{select.format('finished_at')} WHERE task = 'publish' AND {copies}")
    arrived = {(submission, receiver): at for submission, receiver, at in rows}
    found = []
    for sent in ledger.sent:
        report = ledger.reports.get((sent.sender, sent.id))
        if report and sent.states and (heard := ledger.first_receipt_at.get(sent.receipt)):
            listed = {code for _, codes in ledger.receipts[sent.receipt][0] for code in codes}
            for code in listed - skipped:
                if (at := arrived.get((report["id"], code))) is None or at > heard:
                    found.append(f"the receipt of {sent.id} came before its copy for {code}")
    return found
