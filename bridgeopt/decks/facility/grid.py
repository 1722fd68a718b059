"""The bins of β."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bridgeopt._kernels.decks import state_index
from bridgeopt.common.arrays import Floats
from bridgeopt.common.errors import check_number, check_whole, require
from bridgeopt.model.deck.deck import Deck
from bridgeopt.model.ratings import RATINGS, RatingScale

Int32s = NDArray[np.int32]

MAX_BINS = 10_000
ROUNDING = 1e-9
_USUAL_TOP = 15.0


@dataclass(frozen=True)
class Grid:
    """Bin b holds [start + b · step, start + (b + 1) · step). The first and last are open.

    A `split` grid has two bins for each such level. The upper holds the decks that have just
    fallen into it: an agency that sees only ratings still knows that these are near its top.
    """

    start: float
    step: float
    levels: int
    split: bool = False

    def __post_init__(self) -> None:
        check_number("the grid's start", self.start)
        check_number("step", self.step, above=0)
        check_whole("the number of bins (choose another step)", self.levels, 2, MAX_BINS)

    @classmethod
    def for_deck(cls, deck: Deck, step: float) -> "Grid":
        """From 0 to 15, or to where all but one new deck in a thousand starts."""
        check_number("step", step, 1e-6, 10)
        top = max(_USUAL_TOP, float(deck.deterioration.initial_beta.quantile(0.999)) + step)
        return cls(0.0, float(step), math.ceil(top / step - ROUNDING))

    @classmethod
    def for_ratings(cls, scale: RatingScale, model: str) -> "Grid":
        return cls(scale.offset, scale.width, RATINGS, split=model == "4d")

    @property
    def bins(self) -> int:
        return self.levels << self.split

    @property
    def width(self) -> int:
        """The length of an array by bin in the kernels: whole vectors of 8 floats."""
        return -(-self.bins // 8) * 8

    @cached_property
    def edges(self) -> Floats:
        """Each bin's lower edge."""
        return self.start + self.step * (np.arange(self.bins) >> self.split)

    @property
    def lowest(self) -> Floats:
        """The lowest β in each bin: its edge, but for the open first level."""
        return np.where(self.edges > self.start, self.edges, -np.inf)

    @property
    def centres(self) -> Floats:
        return self.edges + self.step / 2

    def has_just_fallen(self, bin_: int) -> bool:
        return self.split and bin_ % 2 == 1

    def bin_of(self, beta: ArrayLike, previous: ArrayLike = np.nan, threads: int = 1) -> Int32s:
        """`previous` is β a year earlier, before that year's maintenance."""
        values, before = np.broadcast_arrays(np.asarray(beta, float), np.asarray(previous, float))
        require(not np.isnan(values).any(), "beta must be a number, not NaN")
        bins = np.empty(values.size, np.int32)
        state_index.to_bins(self, values.flatten(), before.flatten(), bins, threads)
        return bins.reshape(values.shape)

    def first_bin_from(self, beta: ArrayLike) -> NDArray[np.int16]:
        """The lowest bin that lies wholly at or above `beta`; `bins` if there is none."""
        position = np.ceil((np.asarray(beta) - self.start) / self.step - ROUNDING)
        return np.clip(position, 1, self.levels).astype(np.int16) << self.split

    def padded(self, by_bin: ArrayLike, dtype: type = np.float32) -> NDArray:
        """An array whose last axis is `bins` long, lengthened with zeros to `width`."""
        values = np.asarray(by_bin)
        result: NDArray = np.zeros((*values.shape[:-1], self.width), dtype)
        result[..., : self.bins] = values
        return result
