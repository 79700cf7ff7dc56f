"""The limits at each position of the report's slider for the size of effect."""

import numpy as np

from .._arrays import offsets_of
from ..envelopes.effects import EffectEnvelope
from ..inputs.analysis import Analysis
from .report_data import Part, page_order
from .scales import at_round_sizes, informative_size
from .wording import methods_text, sign_and_size, total


def sizes_part(analysis: Analysis, envelope: EffectEnvelope) -> Part:
    """Each size has its own top list, with a limit for each member.

    A list is cut where no later limit can bind, and no top set on offer can reach.
    """
    rows, ranked = page_order(analysis), len(analysis.ranked_rows)
    places, sizes, orders, limits = np.argsort(rows), [], [], []
    for one in at_round_sizes(envelope):
        order, _, ranks = one.tests.ranking
        min_true = one.curve().min_true[:ranked]
        shown, binding = informative_size(min_true), ranks[ranks > one.limits].max(initial=0)
        length = min(ranked, max(binding, shown, 2 * min_true[-1] + 1))
        orders.append(places[order[:length]])
        limits.append(one.limits[np.searchsorted(ranks, np.arange(length), side="right")])
        words = {"headline": total(one), "claimed": sign_and_size(one)}
        words["approach"] = methods_text(one, analysis.tested)
        sizes.append({"minEffect": one.min_effect, "curveSize": shown, "words": words})
    return {
        "sizes": sizes,
        "sizeOrders": np.concatenate(orders),
        "sizeLimits": np.minimum(np.concatenate(limits), len(rows)),
        "sizeOffsets": offsets_of([len(order) for order in orders]),
        "minEffect": envelope.min_effect,
        "signs": envelope.signs[rows],
    }
