"""Stresses, or mixes of stresses, that a test has not varied.

Noise, warm-ups and purges do move them. But what those seem to say of a coefficient rests on
details that no model gets right, so only the quartiles in each interval between measurements count.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from analysis.documents.models import UntestedDocument
from analysis.estimates import numbers
from analysis.exposure import Array, Mask
from analysis.laws import Ageing

_SAME_LEVEL = 0.15  # in features times their coefficient's scale: about 1.5 K, or 15 %
_INVOLVED = 0.15  # a smaller part in a mix is noise


@dataclass(frozen=True, eq=False)
class Untested:
    """The stresses, or mixes of stresses, that a test held at one level."""

    mixes: Array  # a row of weights on the features for each
    levels: Array  # the three quartiles at which each mix was held

    @classmethod
    def among(cls, ageing: Ageing, scales: Array, free: Mask) -> Self:
        """Finds them among the coefficients that are `free`, whose natural sizes are `scales`.

        Each feature is tried alone, and then the principal components of those that varied. A fixed
        coefficient needs no testing, and exactly stated levels count however close they are.
        """
        nothing = cls(np.empty((0, len(scales))), np.empty((0, 3)))
        if ageing.is_steady:
            return nothing
        quartiles = ageing.quartiles()
        points = quartiles[np.isfinite(quartiles).all(axis=(1, 2))] * scales[:, None]
        if not points.size:
            return nothing

        def held(mixes: Array) -> Mask:
            return np.asarray(np.ptp(mixes @ points, axis=0).max(axis=1) < _SAME_LEVEL)

        axes = np.eye(len(scales))[free]
        alone, varied = axes[held(axes)], axes[~held(axes)]
        centred = varied @ (points - points.mean(axis=0))
        principal = np.linalg.eigh(np.einsum("iaq,ibq->ab", centred, centred))[1].T @ varied
        mixes = np.vstack([alone, principal[held(principal)]])
        return cls(
            mixes * scales, ((mixes @ points).min(axis=0) + (mixes @ points).max(axis=0)) / 2
        )

    def __bool__(self) -> bool:
        return bool(len(self.mixes))

    def coefficients(self, scales: Array) -> Mask:
        """Which coefficients the test therefore cannot tell."""
        return np.asarray(np.linalg.norm(self.mixes / scales, axis=0) > _INVOLVED)

    def moved(self, quartiles: Array) -> Mask:
        """Which of these intervals are at another level."""
        return np.asarray((np.abs(self.mixes @ quartiles - self.levels) > _SAME_LEVEL).any((1, 2)))

    def differs(self, features: Array) -> bool:
        """Whether steady stresses are at another level."""
        return bool((np.abs(self.mixes @ features - self.levels[:, 1]) > _SAME_LEVEL).any())

    def to_json(self) -> UntestedDocument:
        return {
            "mixes": [numbers(row) for row in self.mixes],
            "levels": [numbers(row) for row in self.levels],
        }

    @classmethod
    def from_json(cls, document: UntestedDocument, coefficients: int) -> Self:
        levels = np.array(document["levels"], dtype=float).reshape(-1, 3)
        mixes = np.array(document["mixes"], dtype=float).reshape(len(levels), coefficients)
        return cls(mixes, levels)
