"""The settings with which we are known to an OAuth server."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, SecretStr

from common.addresses import require_tls
from common.errors import SetupError


class OAuthClient(BaseModel):
    model_config = ConfigDict(extra="forbid")

    client_id: str
    client_secret: SecretStr | None = None
    client_secret_file: Path | None = None
    ca_file: Path | None = None

    def secret(self, whose: str) -> str:
        """Reads the file each time, so that a new secret needs no restart."""
        if (path := self.client_secret_file) is None:
            return self.client_secret.get_secret_value() if self.client_secret else ""
        try:
            return path.read_text("utf-8-sig").strip()
        except (OSError, ValueError):
            raise SetupError(f"{whose} has a client_secret_file that cannot be read.") from None


class MailLogin(OAuthClient):
    """Where to get a token for the mail server, by the client credentials grant."""

    token_url: Annotated[str, AfterValidator(require_tls)]
    scope: str = "https://outlook.office365.com/.default"
