"""An image seen from the side, from behind and from above, with its clusters coloured by TDP."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap
from matplotlib.patheffects import withStroke
from matplotlib.ticker import PercentFormatter

from .._arrays import Bools, Floats, Ints
from ..envelopes.base import Envelope
from ..envelopes.spatial.clusters import Clusters
from ..inputs.images.grid import Grid
from .drawing import literal
from .scales import volcano_heights
from .wording import confidence, proviso

# The axes across and up, and the ends of the first: posterior, anterior, left and right.
_PANELS = ((1, 2, "PA"), (0, 2, "LR"), (0, 1, "LR"))
_NUMBERED = 10
_DARKEST = 8  # In -log10(p).


def _shades(name: str, low: float, high: float) -> ListedColormap:
    return ListedColormap(colormaps[name](np.linspace(low, high, 100)))


_GREYS = _shades("Greys", 0.12, 0.6)
_UP, _DOWN = _shades("YlOrRd", 0.2, 0.9), _shades("Blues", 0.3, 1.0)


def draw_projections(ax: Axes, envelope: Envelope, grid: Grid, found: Clusters | None) -> Axes:
    """Each point shows the best voxel on its line of sight. A contrast has a row of panels."""
    cells, sizes = grid.pixels()
    spans = (cells.max(axis=0) + 1) * sizes
    gap, height = 0.15 * spans.max(), spans[1:].max()
    ranks = np.minimum(np.nan_to_num(volcano_heights(envelope.tests.pvalues)) / _DARKEST, 1)
    colours = _GREYS(ranks)
    peaks = np.empty(0, dtype=np.int64) if found is None else grid.peaks(found)[:_NUMBERED]
    if found is not None and len(found):
        peaks = peaks[: max(np.count_nonzero(found.min_true), 1)]  # The others lie under these.
        down = (grid.signs(found) < 0)[:, None]
        inside = np.flatnonzero(found.labels)
        own = found.labels[inside] - 1
        colours[inside] = np.where(down, _DOWN(found.min_tdp), _UP(found.min_tdp))[own]
        ranks[inside] = 2 + found.min_tdp[own]
        _colour_bars(ax, grid, down)
    for layer, name in enumerate(grid.contrasts or [""]):
        rows = slice(layer * len(cells), (layer + 1) * len(cells))
        left, middle = 0.0, -layer * (height + gap)
        ax.text(0, middle + height / 2, literal(name), va="bottom")
        for across, up, ends in _PANELS:
            right, bottom = left + spans[across], middle - spans[up] / 2
            picture = _projected(cells[:, [up, across]], ranks[rows], colours[rows])
            extent = left, right, bottom, bottom + spans[up]
            ax.imshow(picture, origin="lower", extent=extent, interpolation="nearest")
            ax.text(left, middle, f"{ends[0]} ", ha="right", va="center", color="grey")
            ax.text(right, middle, f" {ends[1]}", ha="left", va="center", color="grey")
            for number in np.flatnonzero(peaks // len(cells) == layer).tolist():
                place = (cells[peaks[number] % len(cells)] + 0.5) * sizes
                _number(ax, left + place[across], bottom + place[up], number + 1)
            left = right + gap
    ax.set(xlim=(-gap / 2, left - gap / 2), ylim=(middle - 0.8 * height, 0.6 * height))
    ax.set_axis_off()
    sure = f"{confidence(envelope.guarantee)}{proviso(envelope.guarantee)}"
    title = f"True discovery proportion (TDP) of each cluster, with {sure}"
    ax.set_title(title if len(peaks) else "No cluster. Darker voxels have smaller p-values.")
    return ax


def _projected(cells: Ints, ranks: Floats, colours: Floats) -> Floats:
    shape = cells.max(axis=0) + 1
    order = np.argsort(-ranks, kind="stable")
    pixels, first = np.unique((cells[:, 0] * shape[1] + cells[:, 1])[order], return_index=True)
    picture = np.zeros((shape.prod(), 4))
    picture[pixels] = colours[order[first]]
    return picture.reshape(*shape, 4)


def _number(ax: Axes, x: float, y: float, number: int) -> None:
    halo = [withStroke(linewidth=2, foreground="white")]
    ax.text(x, y, str(number), ha="center", va="center", fontsize=8, path_effects=halo)


def _colour_bars(ax: Axes, grid: Grid, down: Bools) -> None:
    for side, shades in enumerate((_UP, _DOWN)):
        if (down == side).any():
            sign = "" if grid.effects is None else f": {literal(grid.directions[side])}"
            ax.figure.colorbar(
                ScalarMappable(cmap=shades),
                cax=ax.inset_axes((0.15 + 0.4 * side, 0.15 / grid.times, 0.3, 0.03 / grid.times)),
                orientation="horizontal",
                format=PercentFormatter(1),
                label=f"TDP, at least{sign}",
            )
