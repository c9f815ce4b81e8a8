"""Every setting, with its default and its checks."""

import re
from dataclasses import fields, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    Field,
    FilePath,
    HttpUrl,
    IPvAnyNetwork,
    PositiveInt,
    SecretStr,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, SettingsConfigDict

from common import addresses
from common.addresses import is_loopback, url_per_host
from common.domain import organisations as known
from common.domain.sites import Site, SiteName
from common.oauth_settings import MailLogin
from common.organisation_settings import (
    Code,
    Label,
    OrganisationSettings,
    SingleSignOn,
    consistent,
    members_of,
    must_be,
)
from common.standard.model import added_codes, schema
from common.standard.model.added_codes import ORGANISATIONS
from common.standard.model.profile import MB, Profile

PREFIX = "SIGNAALKETEN_"
_URL_FORMS = {
    "database_url": (("postgresql", "postgres", "postgresql+psycopg"), "DATABASE"),
    "database_owner_url": (("postgresql", "postgres", "postgresql+psycopg"), "DATABASE"),
    "broker_url": (("amqp", "amqps"), "VHOST"),
    "smtp_url": (("smtp", "smtps", "smtp+plain"), ""),
}


Days = Annotated[int, Field(gt=0, le=36_500)]
ActorName = Annotated[
    str,
    Field(max_length=64, pattern=r"^[\w.@ -]+$"),
    must_be("1 to 64 letters, digits, spaces or any of . _ @ -"),
]
Namespace = Annotated[str, AfterValidator(addresses.require_namespace)]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_nested_delimiter="__", env_ignore_empty=True, extra="forbid"
    )

    database_url: SecretStr | None = None
    database_url_file: Path | None = None
    database_owner_url: SecretStr | None = None
    database_owner_url_file: Path | None = None
    database_ca_file: FilePath | None = None
    broker_url: SecretStr | None = None
    broker_url_file: Path | None = None
    broker_ca_file: FilePath | None = None
    data: Path = Path("signaalketen-data")
    key_file: Path | None = None
    organisations: Annotated[dict[Code, OrganisationSettings], AfterValidator(consistent)] = Field(
        default_factory=dict
    )
    codes: dict[str, dict[str, Label]] = Field(default_factory=dict)
    schemas: Path | None = None

    site: SiteName = "both"
    link_url: HttpUrl | None = None
    link_token: SecretStr | None = None
    link_token_file: Path | None = None
    link_ca_file: FilePath | None = None
    link_plain_http_host: str | None = None
    link_timeout_seconds: Annotated[float, Field(ge=1, le=3600)] = 30

    fs801_namespace: Namespace = Profile.fs801_namespace
    fs802_namespace: Namespace = Profile.fs802_namespace
    receipt_type: Literal["Routing", "Routering"] = "Routing"

    max_attachment_bytes: PositiveInt = Profile.max_attachment_bytes
    max_message_bytes: PositiveInt = Profile.max_message_bytes
    max_xml_bytes: PositiveInt = Profile.max_xml_bytes
    max_signals: PositiveInt = Profile.max_signals
    max_depth: Annotated[int, Field(gt=0, le=200)] = Profile.max_depth
    max_queue_bytes: PositiveInt = 8 * MB

    host: str = "127.0.0.1"
    port: Annotated[int, Field(ge=0, le=65535)] = 8000
    tls_cert_file: Path | None = None
    tls_key_file: Path | None = None
    tls_by_proxy: bool = False
    client_ca_file: Path | None = None
    console_port: Annotated[int, Field(ge=0, le=65535)] | None = None
    trusted_proxies: list[IPvAnyNetwork] = Field(default_factory=list)
    rate_limit: PositiveInt = 6000
    max_connections: PositiveInt = 1000
    client_timeout_seconds: Annotated[float, Field(ge=1, le=86_400)] = 30
    url: HttpUrl = HttpUrl("http://127.0.0.1:8000")
    gateway_ca_file: FilePath | None = None
    client_cert_file: Path | None = None
    client_key_file: Path | None = None
    token: SecretStr | None = None
    token_file: Path | None = None

    login_idle_minutes: Annotated[float, Field(gt=0, le=100_000)] = 30
    login_hours: Annotated[float, Field(gt=0, le=10_000)] = 10
    second_factor: Literal["optional", "required"] = "required"
    follow_up_days: Days = 30
    clamd_url: Annotated[str, AfterValidator(addresses.require_clamd_url)] | None = None

    smtp_url: SecretStr | None = None
    smtp_url_file: Path | None = None
    smtp_oauth: MailLogin | None = None
    smtp_ca_file: FilePath | None = None
    mail_from: Annotated[str, AfterValidator(addresses.require_email_address)] | None = None
    console_url: HttpUrl | None = None

    keep_signals_days: Days = 1826  # five years
    keep_refused_days: Days = 30
    keep_requests_days: Days = 365
    keep_backups_days: Days = 30
    backup_recipients: list[str] = Field(default_factory=list)
    actor: ActorName | None = None

    batch_size: Annotated[int, Field(gt=0, le=1000)] = 100
    health_file: Path | None = None
    log_level: Literal["debug", "info", "warning", "error"] | None = None
    log_format: Literal["auto", "json", "text"] = "auto"

    @model_validator(mode="before")
    @classmethod
    def _read_secrets(cls, given: dict[str, Any]) -> dict[str, Any]:
        for name in (*_URL_FORMS, "token", "link_token"):
            if (path := given.get(f"{name}_file")) is None:
                continue
            if given.get(name) is not None:
                raise ValueError(f"Set either {name} or {name}_file, not both")
            try:
                given = given | {name: Path(path).read_text("utf-8-sig").strip()}
            except (OSError, ValueError, TypeError) as problem:
                # Not the path: someone may have put the secret itself there.
                reason = getattr(problem, "strerror", "It is not a text file in UTF-8")
                raise ValueError(f"Cannot read the file in {name}_file: {reason}") from None
        return given

    @field_validator(*_URL_FORMS)
    @classmethod
    def _check_url(cls, url: SecretStr | None, info: ValidationInfo) -> SecretStr | None:
        if url is None:
            return None
        schemes, last = _URL_FORMS[str(info.field_name)]
        given = url.get_secret_value()
        urls = url_per_host(given) if last else [given]
        if not all(addresses.is_url(each, schemes) for each in urls):
            raise ValueError(
                f"must look like {schemes[0]}://USER:PASSWORD@HOST:PORT/{last}, "
                "with special characters percent-encoded"
            )
        return url

    @field_validator("codes")
    @classmethod
    def _check_codes(cls, codes: dict[str, dict[str, str]]) -> dict[str, dict[str, str]]:
        """Also mends the case of the names, which a variable has lost."""
        lists = schema.lists_with(()) if codes else {}
        names, mended = {name.lower(): name for name in lists if name != ORGANISATIONS}, {}
        for given, added in codes.items():
            if (name := names.get(given.lower())) is None:
                raise ValueError(f"has no list {given}. The lists are {', '.join(names.values())}")
            mended[name] = {code.upper(): label for code, label in added.items()}
            form, example = ("[A-Z]{2}", "XK") if name == "LandCode" else ("[0-9]{2,3}", "28")
            if not all(re.fullmatch(form, code) for code in mended[name]):
                raise ValueError(f"needs codes such as {example} for {name}")
        return mended

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if (self.database_url is None) != (self.broker_url is None):
            raise ValueError(
                f"Set both {PREFIX}DATABASE_URL and {PREFIX}BROKER_URL, or neither to run embedded"
            )
        broker = self.broker_url.get_secret_value() if self.broker_url else "amqps:"
        if self.broker_ca_file and not broker.lower().startswith("amqps:"):
            raise ValueError("With broker_ca_file, broker_url must start with amqps://")
        if self.tls_key_file and not self.tls_cert_file:
            raise ValueError("With tls_key_file, set tls_cert_file too")
        if self.client_key_file and not self.client_cert_file:
            raise ValueError("With client_key_file, set client_cert_file too")
        if self.database_owner_url and not self.database_url:
            raise ValueError("With database_owner_url, set database_url too")
        if self.providers and not self.console_url:
            raise ValueError("With sso, set console_url: the provider sends users back to it")
        if any(self.members[router].router != known.NZA for router in known.ROUTERS.values()):
            raise ValueError('The routers 001 and 017 must have router = "nza"')
        return self

    @model_validator(mode="after")
    def _check_link(self) -> Self:
        if (url := self.link_url) is None:
            return self
        if self.site != "zn":
            raise ValueError('Only ZN dials the link. With link_url, set site = "zn"')
        if url.username or url.password:
            raise ValueError("Take the login out of link_url, and set link_token")
        allowed = (self.link_plain_http_host or "").lower()
        if url.scheme == "http" and not is_loopback(url.host or "") and url.host != allowed:
            raise ValueError(
                "link_url must start with https://. If something else encrypts the way to "
                f'{url.host}, set link_plain_http_host = "{url.host}"'
            )
        return self

    @model_validator(mode="after")
    def _check_mail(self) -> Self:
        if self.smtp_url is None:
            return self
        if not (self.mail_from and self.console_url):
            raise ValueError("With smtp_url, set mail_from, and console_url for the links")
        url = urlsplit(self.smtp_url.get_secret_value())
        if not url.hostname:
            raise ValueError("smtp_url must name a host")
        if self.smtp_oauth and not url.username:
            raise ValueError("With smtp_oauth, smtp_url must name the mailbox as its user")
        if url.scheme == "smtp+plain" and (url.password or self.smtp_oauth):
            raise ValueError("A password must not travel in the clear. Use smtp:// or smtps://")
        return self

    @property
    def embedded(self) -> bool:
        return self.database_url is None

    @cached_property
    def broker_nodes(self) -> list[str]:
        """A URL for each host in broker_url."""
        return url_per_host(self.broker_url.get_secret_value()) if self.broker_url else []

    @property
    def providers(self) -> dict[str, SingleSignOn]:
        return {code: each.sso for code, each in sorted(self.organisations.items()) if each.sso}

    @property
    def oins(self) -> dict[str, str]:
        """The OIN of each organisation that is bound to a client certificate."""
        return {code: each.oin for code, each in self.organisations.items() if each.oin}

    def as_owner(self) -> Self:
        """Returns the settings with which to create, upgrade or restore the tables."""
        return self.model_copy(
            update={"database_url": self.database_owner_url or self.database_url}
        )

    @property
    def additions(self) -> added_codes.Lists:
        names = {code: each.name for code, each in self.organisations.items() if each.name}
        return {**self.codes, ORGANISATIONS: names}

    @cached_property
    def profile(self) -> Profile:
        """How to read a file of anyone."""
        given = {
            f.name: getattr(self, f.name)
            for f in fields(Profile)
            if f.name in Settings.model_fields
        }
        forms = dict.fromkeys(form for each in self.members.values() for form in each.forms)
        merged = [(code, each.successor) for code, each in self.members.items() if each.successor]
        return Profile(
            **given, forms=(*forms,), successors=(*merged,), may_name_merged=known.MAY_NAME_MERGED
        )

    def profile_of(self, sender: str | None) -> Profile:
        """Returns how to read one organisation's files, which may be in its own form only."""
        if sender is None or sender not in self.members or not self.profile.forms:
            return self.profile
        return replace(self.profile, forms=self.members[sender].forms)

    @cached_property
    def here(self) -> Site:
        return Site(self.site, self.members)

    @cached_property
    def insurers(self) -> frozenset[str]:
        """The standard's, and those that are added to ZN."""
        added = self.organisations.keys() - schema.lists_with(())[ORGANISATIONS].keys()
        return known.INSURERS | {code for code in added if self.organisations[code].router == "zn"}

    @cached_property
    def members(self) -> known.Organisations:
        """Returns every organisation, with the defaults filled in."""
        return members_of(self.organisations, self.insurers, self.schemas, self.embedded)
