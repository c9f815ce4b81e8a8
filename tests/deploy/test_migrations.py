import re
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import text

from common.errors import SetupError
from common.store import tables
from common.store.database import Database
from tests.support.commands import ROOT
from tests.support.keys import INSTALLATION


@pytest.fixture(params=["sqlite", "postgres"])
def database(request, tmp_path):
    if request.param == "sqlite":
        database = Database.sqlite(tmp_path / "test.db", INSTALLATION)
    else:
        servers = request.getfixturevalue("servers")
        database = Database.postgres(servers.database_url(servers.new_database()), INSTALLATION)
    with closing(database):
        database.migrate(tmp_path)
        yield database


def test_the_migrations_give_today_s_tables(database):
    with database.engine.connect() as connection:
        context = MigrationContext.configure(connection)
        assert context.get_current_revision() == tables.REVISION
        assert compare_metadata(context, tables.metadata) == []


def test_a_database_from_a_newer_release_is_left_alone(database, tmp_path):
    with database.engine.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(SetupError, match="newer"):
        database.migrate(tmp_path)


def test_a_revision_imports_none_of_our_code():
    revisions = [*(ROOT / "common/store/migrations/versions").glob("0*.py")]
    ours = re.compile(r"(?:from|import) (?:cli|common|gateway|partner|services|workers|\.)")
    assert len(revisions) == int(tables.REVISION)
    assert [path.name for path in revisions if ours.search(path.read_text())] == []
