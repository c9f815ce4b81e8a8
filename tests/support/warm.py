"""Does once, in the process that the tests fork, what each program would do again at its start."""

import gc
import importlib
import io
import pkgutil
import tempfile
from pathlib import Path

import structlog

from common.settings import Settings
from common.standard import case, wording
from common.standard.model import schema
from common.standard.model.profile import Kind, Profile
from gateway import app
from gateway.console.shell import pages, words
from tests.support import compiled
from workers.runtime import admission
from workers.runtime.chain import Chain
from workers.runtime.embedded import Steps
from workers.runtime.intake import Arrival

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
compiled.share()
with tempfile.TemporaryDirectory() as folder:
    chain = Chain.open(Settings.model_construct(data=Path(folder)))
    chain.migrate()
    app.create(chain)
    chain.keep_house()
    with structlog.testing.capture_logs():
        for path in sorted(case.FOLDER.glob("*.xml")):
            admission.submit(chain, [Arrival(io.BytesIO(path.read_bytes()), None)])
            Steps(chain).run_to_rest()
    chain.database.close()
structlog.reset_defaults()
gc.collect()
gc.freeze()  # so that no child pays for collecting, and so copying, all of this
