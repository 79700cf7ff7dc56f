"""Lets commands share options: a dataclass parameter becomes a panel of its fields."""

import inspect
from collections.abc import Callable
from dataclasses import fields, is_dataclass
from functools import wraps
from typing import Annotated, Any, Literal, get_args, get_origin

import typer


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    signature = inspect.signature(command)
    groups: dict[str, Any] = {
        name: parameter.annotation
        for name, parameter in signature.parameters.items()
        if is_dataclass(parameter.annotation)
    }

    @wraps(command)
    def run(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in fields(group)})
        command(**values)

    parameters = []
    for name, parameter in signature.parameters.items():
        parameters += _parameters_of(groups[name]) if name in groups else [parameter]
    run.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def _parameters_of(group: Any) -> list[inspect.Parameter]:
    parameters = []
    for field in fields(group):
        choices = _choices(field.type)
        listed = f" One of: {' '.join(choices)}" if choices else ""
        option = typer.Option(
            "--" + field.name.replace("_", "-"),
            help=field.metadata["help"] + listed,
            metavar=field.metadata["metavar"] or "",
            rich_help_panel=group.__doc__,
        )
        annotation = Annotated[field.type, option]  # type: ignore[name-defined]
        kind = inspect.Parameter.KEYWORD_ONLY
        parameters.append(
            inspect.Parameter(field.name, kind, default=field.default, annotation=annotation)
        )
    return parameters


def _choices(annotation: Any) -> list[str]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    return [choice for part in get_args(annotation) for choice in _choices(part)]
