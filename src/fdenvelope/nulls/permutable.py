"""What the permutation method needs of its tests."""

from abc import ABC, abstractmethod
from typing import Any, Protocol, Self

from .._arrays import Ints, Levels


class Relabelled(ABC):
    """Features that have a p-value under each relabelling."""

    @abstractmethod
    def __len__(self) -> int:
        """The number of features."""

    @property
    @abstractmethod
    def width(self) -> int:
        """How many values a feature takes in memory while it is tested."""

    @abstractmethod
    def take(self, features: Ints) -> Self:
        """Some of the features, in the order given."""

    @abstractmethod
    def relabelled(self, numbers: Ints, total: int, seed: int) -> Any:
        """What `fill_levels` needs of these relabellings, whatever the features."""

    @abstractmethod
    def fill_levels(self, prepared: Any, features: slice, levels: Levels) -> None:
        """The level of each p-value, a row for each relabelling.

        Rounding may only lower one, and it must not depend on the other features or relabellings.
        """


class Group(Protocol):
    """The permutations that a design allows."""

    def __len__(self) -> int:
        """The number of samples."""

    @property
    def size(self) -> int:
        """The number of permutations."""


class Samples(Relabelled):
    """The features of a matrix, with the design by which they are relabelled."""

    design: Group
    only_permutation = False
    """Whether the p-values are valid only through relabelling, as they ignore the strata."""
    approximate = False
    """Whether relabelling is only asymptotically valid, as it is with covariates."""
    small = False
    """Whether a model leaves too few degrees of freedom for permutation to be the default."""
    heavy_tails = 0.0
    """From 0 to 1, and by the design alone: how prone relabelled p-values are to being tiny."""

    @property
    def width(self) -> int:
        return len(self.design)
