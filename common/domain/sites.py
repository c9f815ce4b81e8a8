"""Which part of the chain an installation is: ZN's, NZa's, or both."""

from dataclasses import dataclass
from typing import Literal

from common.domain.organisations import NZA, ROUTERS, ZN, Organisations, short_name

SiteName = Literal["both", "zn", "nza"]
ROUTER_NAMES = {ZN: "ZN", NZA: "NZa"}


@dataclass(frozen=True)
class Site:
    name: SiteName
    organisations: Organisations

    @property
    def is_linked(self) -> bool:
        """The other router has an installation of its own."""
        return self.name != "both"

    @property
    def router_name(self) -> str:
        return ROUTER_NAMES[NZA if self.has_register else ZN]

    @property
    def has_register(self) -> bool:
        return self.runs(NZA)

    @property
    def partners(self) -> list[str]:
        """The organisations that have their queues, tokens and users here."""
        return [code for code in self.organisations if self.serves(code)]

    @property
    def across(self) -> set[str]:
        """The organisations that the other installation serves."""
        return {code for code in self.organisations if self.is_across(code)}

    def runs(self, router: str) -> bool:
        return self.name == "both" or ROUTERS[self.name] == router

    def serves(self, code: str) -> bool:
        return code in self.organisations and self.runs(self.organisations[code].router)

    def is_across(self, code: str) -> bool:
        """Says whether the other installation serves it. One that is no longer set has neither."""
        return code in self.organisations and not self.serves(code)

    def directions(self, code: str) -> str:
        """Tells an organisation that is not served here where it should be."""
        if code not in self.organisations:
            return f"{short_name(code)} ({code}) no longer takes part in this chain."
        home = ROUTER_NAMES[self.organisations[code].router]
        return f"{short_name(code)} ({code}) belongs to {home}. Use the installation of {home}."
