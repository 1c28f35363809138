"""Which claims there are, and which of them a config chooses."""

import importlib
import pkgutil
from collections.abc import Collection
from functools import cache
from typing import NamedTuple

from cooplsvi import claims, selfcheck
from cooplsvi.analysis.claim import Claim
from cooplsvi.analysis.findings import Omission
from cooplsvi.errors import UserError, suggestion


@cache
def discover() -> list[Claim]:
    """Every `Claim` that a module of `claims/` or `selfcheck/` creates."""
    places = (
        pkgutil.walk_packages(package.__path__, f"{package.__name__}.") for package in (claims, selfcheck)
    )
    modules = [importlib.import_module(found.name) for place in places for found in place]
    found = (value for module in modules for value in vars(module).values() if isinstance(value, Claim))
    return sorted(set(found), key=lambda claim: claim.section.place)


class Choice(NamedTuple):
    claims: list[Claim]
    unchosen: list[Omission]

    @classmethod
    def of(cls, parts: dict[Claim, Claim | None], reason: str) -> "Choice":
        """From the part that is chosen of each claim."""
        unchosen = [
            Omission(subject=f"the rest of {claim.id}" if part else claim.id, reason=reason)
            for claim, part in parts.items()
            if not part or part.section.partial
        ]
        return cls([part for part in parts.values() if part], unchosen)

    def with_computations(self, computations: Collection[str]) -> "Choice":
        dropped = [claim for claim in self.claims if claim.source not in {"runs", *computations}]
        omitted = [Omission(subject=c.id, reason="Not among the config's `computations`.") for c in dropped]
        return Choice([claim for claim in self.claims if claim not in dropped], self.unchosen + omitted)


def choose(names: list[str]) -> Choice:
    """A name is a claim's id, a chapter, `headline` or `all`."""
    known = {"all", "headline", *(name for claim in discover() for name in (claim.id, claim.section.chapter))}
    for name in [name for name in names if name not in known]:
        hint = suggestion(name, known) or f" Allowed: {', '.join(sorted(known))}."
        raise UserError(f"claims has {name!r}, which is not a claim.{hint}")

    def part(claim: Claim) -> Claim | None:
        if {"all", claim.id, claim.section.chapter} & set(names):
            return claim
        return claim.only(lambda evidence: evidence.headline) if "headline" in names else None

    return Choice.of({claim: part(claim) for claim in discover()}, "Not among the config's `claims`.")
