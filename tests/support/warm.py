"""Does once, in the process that the tests fork, what each program would do again at its start."""

import gc
import importlib
import pkgutil
import tempfile
from pathlib import Path

from common.settings import Settings
from common.standard import wording
from common.standard.model import schema
from common.standard.model.profile import Kind, Profile
from gateway import app
from gateway.console.shell import pages, words
from workers.runtime.chain import Chain

for package in ("cli", "common", "gateway", "partner", "services", "workers"):
    for module in pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}."):
        if "__main__" not in module.name and ".migrations." not in module.name:
            importlib.import_module(module.name)
for library in ("httpcore", "sqlalchemy.dialects.postgresql.psycopg", "anyio._backends._asyncio"):
    importlib.import_module(library)

for kind in Kind:
    schema.grammar(kind), schema.validator(kind, Profile.receipt_type)
schema.code_lists()
for name in pages._TEMPLATES.list_templates():
    pages._TEMPLATES.get_template(name)
for language in words.LANGUAGES:
    wording.catalogue(language), words.catalogue(language)
with tempfile.TemporaryDirectory() as folder:
    chain = Chain.open(Settings.model_construct(data=Path(folder)))
    chain.migrate()
    app.create(chain)
    chain.database.close()
gc.collect()
gc.freeze()  # so that no child pays for collecting, and so copying, all of this
