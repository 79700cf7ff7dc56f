"""Options as the command and as Python spell them. Messages are written for the command."""

import json
import re
import shlex
import textwrap
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from ..errors import InputError
from ..notes import Note
from ..options import choices_of, flag
from .arguments import FIELDS

Function = TypeVar("Function", bound=Callable[..., Any])

_AFTERWARDS = {
    "where": "run.where",
    "by": "run.by",
    "ids": "run.sets",
    "clusters": "run.clusters",
    "clusters_at": "run.clusters_at",
    "plot": "run.plot",
    "output": "run.table",
    "help": "help(fde.analyse)",
}
# What stands in single quotes is the user's own text, and stays as it is.
_PART = re.compile(
    r"""(?<!\w)'(?:[^'\\\n]|\\.)*'(?!\w)|(?<=[ :] )fdenvelope bound (?P<command>.*)"""
    r"""|(?<![\w/.-])--(?P<flag>[a-z][a-z0-9-]*)(?: (?P<value>"[^"]*"|[\w,.-]*\w|[.,](?!\w)))?"""
)


def in_python(message: str) -> str:
    """
    >>> in_python("give --test t, --as-is or --reach 30; not '--id', but see --groups again")
    'give test="t", as_is=True or reach=30; not \\'--id\\', but see groups= again'
    """
    return _PART.sub(_respelt, message)


def _respelt(found: re.Match[str]) -> str:
    if found["command"]:
        source, *words = shlex.split(found["command"])
        starts = [place for place, word in enumerate(words) if _name(word) in FIELDS]
        values: dict[str, list[str]] = {}
        for at in starts:
            values.setdefault(_name(words[at]), []).append("".join(words[at + 1 : at + 2]))
        keywords = [
            _keyword(name, given[0]) if len(given) == 1 else f"{name}={_quoted(given)}"
            for name, given in values.items()
        ]
        return f"fde.analyse({', '.join([_quoted(source), *keywords])})"
    name, value = _name(found["flag"] or ""), found["value"] or ""
    rest = f" {value}" if value else ""
    if name not in FIELDS:
        return _AFTERWARDS[name] + rest if name in _AFTERWARDS else found[0]
    if FIELDS[name].type is bool:
        return _keyword(name, "") + rest
    # The next word is a value if it is a choice, or no ordinary word of the sentence.
    if value in choices_of(FIELDS[name].type) or re.search(r'^["\d]|,|[A-Z]{2}', value):
        return _keyword(name, value.strip('"'))
    return f"{name}={rest}"


def _name(flag: str) -> str:
    return flag.removeprefix("--").replace("-", "_")


def _quoted(text: str | list[str]) -> str:
    return json.dumps(text, ensure_ascii=False)


def _keyword(name: str, value: str) -> str:
    if FIELDS[name].type is bool:
        return f"{name}=True"
    return f"{name}={value if re.fullmatch(r'[0-9.]*[0-9]', value) else _quoted(value)}"


def for_python(note: Note) -> Note:
    return Note(note.kind, in_python(note.text), note.severity)


@contextmanager
def in_python_words() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        error.args = (in_python(str(error)),)
        raise


def as_words(options: Iterable[tuple[str, Any]]) -> list[str]:
    """The command's arguments for these options."""
    words = []
    for name, value in options:
        if isinstance(value, list):
            words += as_words((name, one) for one in value)
            continue
        if isinstance(value, tuple):
            value = ",".join(_quoted(one) if "," in one else one for one in value)
        elif not isinstance(value, str | int | float | None) and not hasattr(value, "__fspath__"):
            value = f"(a {type(value).__name__})"
        if value is not None:
            words += [flag(name)] if value is True else [flag(name), str(value)]
    return words


def listing_options(function: Function) -> Function:
    """Puts every option into a docstring, in place of the line "{options}"."""
    entries = []
    for name, field in FIELDS.items():
        choices = choices_of(field.type)
        text = field.metadata["help"] + (f" One of: {', '.join(choices)}." if choices else "")
        wrapped = textwrap.fill(in_python(text), 88, break_on_hyphens=False)
        entries.append(f"{name}\n{textwrap.indent(wrapped, '    ')}")
    if found := re.search(r"^( *)\{options\}$", function.__doc__ or "", re.MULTILINE):
        listed = textwrap.indent("\n".join(entries), found[1])
        function.__doc__ = found.string.replace(found[0], listed)
    return function
