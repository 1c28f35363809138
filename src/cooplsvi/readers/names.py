"""Finds out which of a file's arrays or columns is which."""

import re
from collections.abc import Collection, Mapping

from cooplsvi.errors import UserError, listed, notice, suggestion
from cooplsvi.readers.options import option

# For each role, groups of spellings. A later group counts only if no name is in an earlier one.
Spellings = Mapping[str, tuple[str, ...]]


def plain(name: str) -> str:
    """Without case, punctuation, a unit in brackets or the arguments of p(s′|s, a). A prime is a word."""
    bare = re.sub(r"(?<=\S)(\s+[(\[].*|[(\[].*[,;|].*)", "", name.casefold())
    return re.sub(r"[\W_]", "", re.sub(r"['′’]", "prime", bare))


def matches(names: Collection[str], spellings: Spellings, given: Mapping[str, str]) -> dict[str, list[str]]:
    """The names that could fill each role. The user's word comes first, and then the role's own name."""
    free, found = [name for name in names if name not in given.values()], {}
    for role, groups in spellings.items():
        if role in given:
            found[role] = [name for name in names if name == given[role]]
        else:
            spelt = ([name for name in free if plain(name) in group.split()] for group in groups)
            found[role] = [name for name in free if name == role] or next(filter(None, spelt), [])
    return {role: candidates for role, candidates in found.items() if candidates}


def roles(names: Collection[str], spellings: Spellings, given: Mapping[str, str]) -> dict[str, str]:
    """The one name that fills each role."""
    for role, name in given.items():
        if role not in spellings:
            raise UserError(
                f"names has {role!r}; the roles are {listed(spellings, 20)}.{suggestion(role, spellings)}"
            )
        if name not in names:
            raise UserError(f"nothing is named {name!r}; the file holds {listed(names, 20)}")
    found = matches(names, spellings, given)
    if "rewards" in found and "costs" in found:
        if "costs" in given and "rewards" not in given:
            del found["rewards"]
        elif "rewards" in given or found["rewards"] == ["rewards"]:
            del found["costs"]
        else:
            choices = (option("names", {role: found[role][0]}) for role in ("rewards", "costs"))
            raise UserError(f"there are both rewards and costs; give {' or '.join(choices)}")
    for role, (name, *others) in found.items():
        if others:
            raise UserError(
                f"{listed([name, *others])} could each be the {role}; give one, as in"
                f" {option('names', {role: name})}"
            )
    return {role: name for role, (name,) in found.items()}


def advice(role: str) -> str:
    """How to name what was not found. Calling costs rewards would maximise them, so both are offered."""
    if role not in ("rewards", "costs"):
        return f"To name one, give {option('names', {role: 'NAME'})}"
    gains, losses = (option("names", {each: "NAME"}) for each in ("rewards", "costs"))
    return f"For rewards, which are maximised, give {gains}; for costs, which are minimised, give {losses}"


def state_guesses(roles: Mapping[str, str], given: Mapping[str, str]) -> None:
    guessed = [
        f"{name!r} as {role}"
        for role, name in roles.items()
        if role not in given and plain(role) not in (plain(name), plain(name) + "s")
    ]
    if guessed:
        notice(f"reading {', '.join(guessed)}")
