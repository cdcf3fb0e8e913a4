"""The entry of each public name, and the table that leads to them."""

import dataclasses
import inspect
import re
import textwrap
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from types import UnionType

import nbformat
from IPython.display import Markdown

from tools.project import NBS
from tools.reference.docstrings import docstring, summary
from tools.reference.topics import PUBLIC, names


def _signature(name: str, function: Callable) -> str:
    """A call of `function`, with its defaults, and with the result's type if that is ours."""
    full = inspect.signature(function)
    bare = [
        parameter.replace(annotation=parameter.empty)
        for parameter in full.parameters.values()
        if parameter.name != "self" and not parameter.name.startswith("_")
    ]
    plain = full.return_annotation
    if isinstance(plain, UnionType):  # the rest is what `return_error` gives
        plain = plain.__args__[0]
    kind = getattr(plain, "__name__", plain)
    result = f" -> {kind}" if kind in PUBLIC and not inspect.isclass(function) else ""
    return f"{name}{inspect.Signature(bare)}{result}"


def _call_block(name: str, function: Callable) -> str:
    call = _signature(name, function)
    lines = textwrap.wrap(call, 92, subsequent_indent="    ", break_on_hyphens=False)
    return "\n".join(["```python", *lines, "```"])


def _members(name: str, cls: type) -> list[str]:
    """Attributes, then methods. What a class has from another public class is listed there."""
    parents = [base for base in cls.__mro__[1:] if base in PUBLIC.values()]
    own = {
        key: value
        for base in reversed(cls.__mro__)
        if base.__module__.startswith("fluidbridges")
        for key, value in vars(base).items()
        if not key.startswith("_") and not any(hasattr(parent, key) for parent in parents)
    }
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    unmentioned = [
        f"`{field.name}`"
        for field in fields
        if field.name[0] != "_" and not re.search(rf"\b{field.name}\b", inspect.getdoc(cls))
    ]
    parts = [f"It also holds {', '.join(unmentioned)}."] if unmentioned else []
    parts += [f"It has everything that `{parent.__name__}` has." for parent in parents[:1]]
    properties = [
        f"- `{key}`: {textwrap.indent(docstring(f'{name}.{key}', value), '  ').lstrip()}"
        for key, value in own.items()
        if isinstance(value, property | cached_property)
    ]
    parts += ["**Properties**", "\n".join(properties)] if properties else []
    for key in own:
        if callable(method := getattr(cls, key)):
            label = f"{name}.{key}"
            parts += [f"### `{label}`", _call_block(key, method), docstring(label, method)]
    return parts


def _defined_in(thing: object) -> str:
    """A link to the notebook that exports `thing`, read from the head of its module."""
    source = Path(inspect.getfile(inspect.unwrap(thing))).read_text(encoding="utf-8")
    path = re.search(r"File to edit: (?:\.\./)+nbs/(\S+\.ipynb)", source)[1]
    title = nbformat.read(NBS / path, as_version=4).cells[0].source.splitlines()[0]
    return f"Defined in [{title.removeprefix('# ')}](../{path})."


def _entry(name: str, called: bool) -> str:
    thing = PUBLIC[name]
    parts = [f"## `{name}`"]
    parts += [_call_block(f"fb.{name}", thing)] if called else []
    parts += [docstring(name, thing), _defined_in(thing)]
    if inspect.isclass(thing):
        parts += _members(name, thing)
    return "\n\n".join(parts)


def entries(topic: str) -> Markdown:
    """The entries of the page `topic` of the reference."""
    return Markdown("\n\n".join(_entry(name, called) for name, called in names(topic).items()))


def table(topic: str) -> Markdown:
    """The names of `topic`, each with a link to its entry and the first line of it."""
    rows = [
        f"| [`{name}`](reference/{topic}.ipynb#{name}) "
        f"| {summary(name, PUBLIC[name]).replace('|', '&#124;')} |"
        for name in names(topic)
    ]
    return Markdown("\n".join(["| Name | What it is |", "|---|---|", *rows]))
