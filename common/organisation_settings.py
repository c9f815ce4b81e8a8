"""The settings of each organisation, and the members of the chain that follow from them."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)

from common.addresses import require_tls
from common.domain import organisations as known
from common.oauth_settings import OAuthClient
from common.standard.model import schema
from common.standard.model.added_codes import ORGANISATIONS
from common.standard.partner_schemas.forms import Form


def must_be(words: str) -> WrapValidator:
    """Refuses a value in these words, where pydantic would quote a regular expression."""

    def check(value: object, validate: ValidatorFunctionWrapHandler) -> object:
        try:
            return validate(value)
        except ValidationError:
            raise ValueError(f"must be {words}") from None

    return WrapValidator(check)


def _organisation_code(code: str) -> str:
    if not re.fullmatch("(?!000)[0-9]{3}", code):
        raise ValueError('must be a code of three digits, such as "008"')
    return code


Code = Annotated[str, AfterValidator(_organisation_code)]
# The length is not in the pattern: a counted Unicode class costs each process megabytes.
Label = Annotated[
    str,
    StringConstraints(strip_whitespace=True, max_length=100, pattern=r"^[^\p{C}]+$"),
    must_be("one line of 1 to 100 characters"),
]
Oin = Annotated[str, Field(pattern="^[0-9]{20}$"), must_be("20 digits in quotes")]


class SingleSignOn(OAuthClient):
    """An organisation's OpenID Connect provider."""

    issuer: Annotated[str, AfterValidator(require_tls)]
    name_claim: str = "email"
    id_claim: str = "sub"
    checks_second_factor: bool = False


class OrganisationSettings(BaseModel):
    """How one organisation differs from the default. What is left out keeps its default."""

    model_config = ConfigDict(extra="forbid")

    name: Label | None = None
    router: Literal["zn", "nza"] | None = None
    successor: Code | None = None
    schemas: Path | None = None
    mandates: frozenset[Code] | None = None
    delivery: Literal["queue", "mailbox"] | None = None
    oin: Oin | None = None
    sso: SingleSignOn | None = None


def consistent(given: dict[str, OrganisationSettings]) -> dict[str, OrganisationSettings]:
    """Returns these settings, unless they name an organisation that cannot be."""
    standard = schema.lists_with(())[ORGANISATIONS] if given else {}
    for code, each in given.items():
        if code not in standard and not (each.name and each.router):
            raise ValueError(f"adds {code}, which needs a name and a router")
        for other in {*(each.mandates or ()), each.successor or code} - {*standard, *given}:
            raise ValueError(f"names {other} for {code}, and there is no such organisation")
        if each.successor and (code in known.ROUTERS.values() or not _successor(code, given)):
            raise ValueError(f"cannot give {code} that successor: it is a router, or its own")
    return given


def members_of(
    given: Mapping[str, OrganisationSettings],
    insurers: frozenset[str],
    schemas: Path | None,
    is_embedded: bool,
) -> known.Organisations:
    members, codes = {}, sorted({*schema.lists_with(())[ORGANISATIONS], *given})
    successors = {code: _successor(code, given) for code in codes}
    for code in codes:
        own = given.get(code, OrganisationSettings())
        default_mandates = insurers if code == known.ZN else frozenset()
        merged = {each for each, successor in successors.items() if successor == code}
        members[code] = known.Organisation(
            router=known.ROUTERS[own.router or ("zn" if code in known.INSURERS else "nza")],
            mandates=(default_mandates if own.mandates is None else own.mandates) | merged,
            delivery="mailbox" if is_embedded else own.delivery,
            successor=successors[code],
            forms=forms_in(own.schemas or schemas),
        )
    return members


def forms_in(folder: Path | None) -> tuple[Form, ...]:
    if folder is None:
        return ()
    from common.standard.partner_schemas import foreign_schemas

    return foreign_schemas.forms_in(folder)


def _successor(code: str, given: Mapping[str, OrganisationSettings]) -> str | None:
    """Follows mergers to their end. Returns None if there is none, or if they go round."""
    way = [code]
    while following := given.get(way[-1], OrganisationSettings()).successor:
        if following in way:
            return None
        way.append(following)
    return way[-1] if way[1:] else None
