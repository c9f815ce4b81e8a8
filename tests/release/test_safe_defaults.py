"""What was stored under the earlier defaults works under the safe ones."""

import json

from common.store.register.search import Wanted
from common.store.tables import ENCRYPTED, metadata
from services.register import browsing
from tests.support.chains import outcomes
from tests.support.messages import fs801, signal
from tests.support.storage import rows_of, sql

ADDED = {
    "versions": ["nza_must_tell", "voucher", "waits"],
    "follow_ups": ["voucher"],
    "journal": ["first_crossed_at"],
    "signals": ["lost_holders", "awaits_officer_since"],
    "submissions": ["by_form", "filed"],
    "drafts": ["is_shared"],
    "users": ["secret", "invitation", "invited_until", "invited_by", "last_login_at", "changed_at"],
    "logins": ["seed"],
}
NEW_TABLES = (
    *("broker_users", "keyring", "restrictions", "redactions", "notices"),
    *("requests", "reviews", "attachment_texts", "handlers", "notes", "feed"),
)


def test_a_declined_withdrawal_a_future_time_and_the_search_index(chain):
    party = "<RechtspersoonNaam>Zwijnsma</RechtspersoonNaam>"
    chain.send(fs801(signal("A"), signal("B", parties=[party])))
    withdrawal = chain.send(fs801(signal("A", "unknown", "Intrekking", 1)))
    declined = json.dumps([withdrawal["signals"][0] | {"state": "declined", "reason": "Nee"}])
    plain = {table: rows_of(chain.chain, metadata.tables[table]) for table in ENCRYPTED}
    with chain.chain.database.connection() as connection:
        for table in (metadata.tables[name] for name in ENCRYPTED.keys() - {"audit"}):
            for row in plain[table.name]:
                which = (column == row[column.name] for column in table.primary_key)
                connection.execute(table.update().where(*which), row)
    for statement in (
        "DROP INDEX signals_awaiting",
        *(
            f"ALTER TABLE {t} DROP COLUMN {each}"
            for t, columns in ADDED.items()
            for each in columns
        ),
        *(f"DROP TABLE {each}" for each in NEW_TABLES),
        "ALTER TABLE drafts ADD COLUMN secret TEXT",
        "ALTER TABLE users RENAME COLUMN roles TO role",
        "UPDATE alembic_version SET version_num = '0010'",
        "UPDATE versions SET state = 'declined' WHERE type = 'Intrekking'",
        "UPDATE signals SET state = 'declined', held_since = NULL WHERE number = 1",
        f"UPDATE submissions SET signals = '{declined}' WHERE id = '{withdrawal['id']}'",
        """UPDATE signals SET reporters = '{"008": "2062-01-01T00\\:00\\:00"}' WHERE number = 2""",
        "UPDATE search SET words = ' b zwijnsma ' WHERE number = 2",
    ):
        sql(chain.chain, statement)

    chain.chain.migrate()
    assert [*browsing.worklist(chain.chain, 0, 9)] == [1]
    assert outcomes(chain.report(withdrawal)) == [("held", 1, [])]
    chain.assign(1, "004:Informatie")
    assert browsing.worklist(chain.chain, 0, 9) == {}
    assert browsing.find(chain.chain, "008", Wanted("Zwynsma"), 9) == [2]
    assert chain.send(fs801(signal("B", kind="Sluiting", number=2)))["state"] == "accepted"
