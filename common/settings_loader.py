"""Reads the settings from flags, then SIGNAALKETEN_* variables, then a TOML file."""

import os
import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_settings import (
    BaseSettings,
    InitSettingsSource,
    PydanticBaseSettingsSource,
    SettingsError,
)

from common.errors import SetupError
from common.settings import PREFIX, Settings
from common.standard.model import added_codes


def load(config: Path | None = None, **flags: Any) -> Settings:
    """Reads and checks the settings. A flag that is None was not given."""
    from_file = _read_toml(config) if config else {}

    class Layered(Settings):
        @classmethod
        def settings_customise_sources(
            cls,
            settings_cls: type[BaseSettings],
            init_settings: PydanticBaseSettingsSource,
            env_settings: PydanticBaseSettingsSource,
            dotenv_settings: PydanticBaseSettingsSource,
            file_secret_settings: PydanticBaseSettingsSource,
        ) -> tuple[PydanticBaseSettingsSource, ...]:
            return init_settings, env_settings, InitSettingsSource(settings_cls, from_file)

    try:
        loaded = Layered(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as problem:
        raise SetupError(" ".join(_explain(problem))) from None
    except SettingsError:
        raise SetupError(
            f"{PREFIX}ORGANISATIONS, {PREFIX}CODES, {PREFIX}TRUSTED_PROXIES and each list in them "
            "must be JSON."
        ) from None
    added_codes.offer(loaded.additions)
    return loaded


def unknown_variables() -> list[str]:
    """Lists our variables that are no setting, as a misspelt one leaves a default in force."""
    names = {PREFIX + name.upper() for name in (*Settings.model_fields, "config")}
    ours = (name for name in os.environ if name.upper().startswith(PREFIX))
    return sorted(name for name in ours if name.upper().split("__")[0] not in names)


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as problem:
        raise SetupError(f"Cannot read the settings in {path}: {problem.strerror}.") from None
    except UnicodeDecodeError:
        raise SetupError(f"{path} is not UTF-8. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as problem:
        raise SetupError(
            f"{path} is not valid TOML: {problem}. Put a path in 'single quotes'."
        ) from None


def _explain(problem: ValidationError) -> list[str]:
    """Puts each error in words. Pydantic's own text quotes the value, which may be a password."""
    lines = []
    for each in problem.errors():
        name = ".".join(str(part) for part in each["loc"] if part != "[key]")
        reason = each["msg"].removeprefix("Value error, ").removeprefix("Input ")
        if each["type"] == "extra_forbidden":
            lines.append(f"There is no setting {name}.")
        elif len(each["loc"]) == 1:
            lines.append(f"Setting {name} ({PREFIX}{name.upper()}) {reason}.")
        else:
            lines.append(f"Setting {name} {reason}." if name else f"{reason}.")
    return lines
