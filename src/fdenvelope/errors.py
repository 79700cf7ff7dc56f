"""The exception for bad input, the warning for doubtful input, and checks that need no arrays."""

from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral, Real


class InputError(ValueError):
    """Input that cannot be used. `position` is the test at fault, where there is one."""

    def __init__(self, message: str, position: int | None = None) -> None:
        super().__init__(message)
        self.position = position


class AnalysisWarning(UserWarning):
    """The input can be used, but something about it may make the bounds wrong or weak."""


def check_alpha(alpha: object) -> float:
    if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        raise InputError(f"alpha is {alpha!r}; it must lie strictly between 0 and 1, such as 0.05")
    return float(alpha)


def check_proportion(argument: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"{argument} is {value!r}; it must lie between 0 and 1 (0.1 is 10%)")
    return float(value)


def check_seed(seed: object) -> int:
    if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed is {seed!r}; it must be a whole number >= 0")
    return int(seed)


def check_choice(argument: str, value: object, choices: Iterable[str]) -> None:
    allowed = list(choices)
    if value not in allowed:
        raise InputError(
            f"{argument} is {value!r}; it must be one of {', '.join(allowed)}."
            + did_you_mean(str(value), allowed)
        )


def did_you_mean(word: str, known: Iterable[str]) -> str:
    close = get_close_matches(word, list(known), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def missing_extra(extra: str, purpose: str) -> ModuleNotFoundError:
    return ModuleNotFoundError(
        f"{purpose} needs the {extra!r} extra. "
        f'In the fdenvelope source folder, run: pip install ".[{extra}]"'
    )
