"""The public interface as lines of text. `python -m tools.interface` records new ones."""

import dataclasses
import inspect
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import typer

import stjax as st
from stjax.cli.main import app
from stjax.io.config import KEYS

RECORD = Path(__file__).parent.parent / "tests" / "interface.txt"


def arguments(name: str, function: Any) -> Iterator[str]:
    """A line for each argument, with its place and default, so that adding one removes none."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return
    for place, one in enumerate(x for x in found if x.name != "self" and x.name[0] != "_"):
        where = "*" if one.kind is one.KEYWORD_ONLY else place
        default = "" if one.default is one.empty else f"={one.default!r}"
        if isinstance(one.default, st.Model | st.Interval) or one.default is dataclasses.MISSING:
            default = f"={type(one.default).__name__}"
        yield f"{name}({where}: {one.name}{default})"


def members(name: str, kind: type) -> Iterator[str]:
    """What a class has of its own. What it inherits is listed with a public base, if it has one."""
    bases = [base for base in kind.__mro__[1:] if base.__name__ in st.__all__]
    yield from (f"{name} is a {base.__name__}" for base in bases[:1])
    fields = (
        [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    ours = [base for base in kind.__mro__ if base.__module__.startswith("stjax")]
    for member in {*fields, *(member for base in ours for member in vars(base))}:
        if (
            member[0] != "_"
            and not member.endswith("_request")
            and not any(hasattr(base, member) for base in bases)
        ):
            yield f"{name}.{member}"
            if inspect.isroutine(value := getattr(kind, member, None)):
                yield from arguments(f"{name}.{member}", value)


def lines() -> set[str]:
    found = set()
    public = {name: getattr(st, name) for name in [*st.__all__, "KrigingRegressor"]}
    public |= {f"families.{name}": getattr(st.families, name) for name in st.families.__all__}
    for name, value in public.items():
        found |= {name, *arguments(name, value)}
        if isinstance(value, type):
            found |= set(members(name, value))
    for name, command in typer.main.get_command(app).commands.items():
        found.add(f"stjax {name}")
        names = [spelling for flag in command.params for spelling in flag.opts]
        found |= {f"stjax {name} {flag}" for flag in names if flag[0] == "-"}
        places = enumerate(word for word in names if word[0] != "-")
        found |= {f"stjax {name} {place}: {word}" for place, word in places}
    return found | {f"[{section}] {key}" for section, keys in KEYS.items() for key in keys}


if __name__ == "__main__":
    kept = set(RECORD.read_text().splitlines()) if RECORD.exists() else set()
    RECORD.write_text("".join(f"{line}\n" for line in sorted(kept | lines())))
