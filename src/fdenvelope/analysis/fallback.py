"""When a matrix cannot be permuted by default: whether Simes may stand in, and what to say."""

import shlex
from pathlib import Path
from typing import Any

import numpy as np

from ..envelopes.base import Envelope
from ..errors import InputError
from ..inputs.analysis import Analysis
from ..inputs.matrix.values import dense
from ..inputs.options import Options
from ..inputs.spelling import as_words
from ..methods.catalogue import PERMUTING
from ..notes import Note, caution
from ..samples.resampling import needed

_GLANCED_AT, _MANY_TIED = 500, 0.05
_NOT_NORMAL = "Student's p-values are far too small for the logarithms of low counts"


def refuse_permuted_contrasts(analysis: Analysis, options: Options) -> None:
    permutes = options.given("permutations") or options.guarantee.method in PERMUTING
    if permutes and options.matrix.contrast and analysis.tests.samples is None:
        raise InputError(
            f"{_cause(analysis, options)}; leave out --method and --permutations, or test one "
            "--contrast"
        )


def must_permute(analysis: Analysis, options: Options, result: Envelope, source: Any) -> bool:
    """On logarithms of counts, Simes never stands in for permutation, however few there are."""
    asked, tests = options.guarantee, analysis.tests
    if not analysis.tested.logged_counts or not _fell_back(options, result):
        return False
    remedy = _again(source, options, transform="voom", test=None)
    # A two-sided test cannot tell a permutation from its mirror image, so it needs two crossings.
    available = 0 if tests.samples is None else tests.samples.design.size
    if asked.regions or available < needed(2, asked.alpha):
        raise InputError(
            f"{_cause(analysis, options)}, and without permutation the bound would not hold: "
            f"{_NOT_NORMAL}. Weigh each count by its precision instead{remedy}"
        )
    advice = f"So few samples certify more when each count is weighed by its precision{remedy}"
    analysis.notes.append(Note("advice", advice))
    return True


def note_a_fallback(analysis: Analysis, options: Options, result: Envelope) -> None:
    tests, notes = analysis.tests, analysis.notes
    if not tests.from_matrix or result.permutations is not None:
        return
    if _fell_back(options, result):
        reason = _cause(analysis, options)
        notes.append(Note("method", f"Using method {result.method}, not permutation: {reason}."))
    if tests.assumes_normal and (analysis.tested.logged_counts or _has_many_ties(analysis)):
        notes.append(
            caution(
                "normal-errors",
                f"method {result.method} needs normal errors, but these values are counts or have "
                f"many ties. {_NOT_NORMAL}, so noise would count as real. Use permutation, or raw "
                "counts with --transform voom.",
            )
        )


def advise_moderation(analysis: Analysis, options: Options, source: Any) -> None:
    if analysis.tested.unmoderated and not any(one.kind == "advice" for one in analysis.notes):
        raw = analysis.tested.logged_counts or any(
            one.kind == "raw-counts" for one in analysis.notes
        )
        changes = {"transform": "voom", "test": None} if raw else {"test": "moderated"}
        if any(one.kind == "raw-intensities" for one in analysis.notes):
            changes["transform"] = "log2"
        advice = "On so few samples, moderated variances usually certify far more"
        analysis.notes.append(Note("advice", advice + _again(source, options, **changes)))


def _fell_back(options: Options, result: Envelope) -> bool:
    stated = options.given("method", "dependence", "blocks", "reach", "min_effect")
    return not stated and result.permutations is None


def _has_many_ties(analysis: Analysis) -> bool:
    """Whether many features are at their lowest value in three samples, as zeros are."""
    if (experiment := analysis.tested.experiment) is None or experiment.depths is not None:
        return False
    values = dense(experiment.values[:, :: max(experiment.values.shape[1] // _GLANCED_AT, 1)])
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    return bool((((values == low).sum(axis=0) >= 3) & (low < high)).mean() > _MANY_TIED)


def _cause(analysis: Analysis, options: Options) -> str:
    samples = analysis.tests.samples
    if len(options.matrix.contrast or ()) > 1 and samples is None:
        return "several contrasts cannot be permuted together"
    if samples is None:
        return "tests that are not in the table cannot be permuted"
    if samples.small:
        return "this model has fewer than 8 residual degrees of freedom"
    if options.guarantee.regions:
        return "there are too many regions for the permutations of this design"
    return (
        f"this design has only {samples.design.size:,} permutations, and the default needs 5/alpha"
    )


def _again(source: Any, options: Options, **changes: str | None) -> str:
    """The end of a sentence: the command with these changes, or just them if it has no files."""
    given = options.changed() | changes
    if all(isinstance(one, str | Path) for one in (source, given.get("sample_sheet", ""))):
        return f": fdenvelope bound {shlex.join([str(source), *as_words(given.items())])}"
    dropped = " and no --test" * (options.tests.test is not None and given["test"] is None)
    return f", with {' '.join(as_words(changes.items()))}{dropped}."
