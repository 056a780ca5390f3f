"""The linear mixed model w = X d + Z b + e, which each step of the nonlinear fit solves.

Specimen i has b ~ N(0, s^2 L L') and so the covariance s^2 W, with W = I + Z L L' Z'. Everything
is worked from each specimen's small cross-products, for all specimens at once.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from analysis.exposure import Array, Index


@dataclass(frozen=True)
class Solution:
    """At one L. Arrays whose first axis is the specimen are marked (each)."""

    factor: Array  # L
    deviance: float  # -2 ln likelihood, at the best s^2
    variance: float  # s^2
    information: Array  # X' W^-1 X
    inverse: Array
    step: Array  # d
    conditional: Array  # var(b | w) / s^2 (each)
    zz: Array  # Z' W^-1 Z (each)
    zx: Array  # Z' W^-1 X (each)
    zr: Array  # Z' W^-1 (w - X d) (each)

    @property
    def relative(self) -> Array:
        return self.factor @ self.factor.T

    def effects(self, step: Array) -> Array:
        """The most likely b, were d equal to `step`."""
        return (self.zr + self.zx @ (self.step - step)) @ self.relative


@dataclass(frozen=True)
class Sampling:
    """How restricted-likelihood estimates would vary over repeats of the test.

    Each slope is the change for one sd of one independent error in the variances.
    """

    covariance: Array  # of d
    covariance_slopes: Array
    spread_slopes: Array  # of s^2 L L'
    residual_df: float
    specimen_df: float


def satterthwaite_df(contrast: Array, covariance: Array, slopes: Array) -> float:
    """The degrees of freedom behind the variance of contrast @ d."""
    wobble = np.sum((slopes @ contrast @ contrast) ** 2)
    return float(np.clip(2 * (contrast @ covariance @ contrast) ** 2 / (wobble or 1.0), 1, 1e6))


@cache
def _units(blocks: tuple[int, ...]) -> Array:
    """A matrix with a single 1 for each place in L that joins two effects of one block."""
    size = len(blocks)
    rows, columns = np.nonzero(np.tril(np.equal.outer(blocks, blocks)))
    units = np.zeros((len(rows), size, size))
    units[np.arange(len(rows)), rows, columns] = 1
    return units


class Mixed:
    def __init__(
        self, x: Array, z: Array, w: Array, starts: Index, extra: Array, blocks: tuple[int, ...]
    ) -> None:
        """Rows are sorted by specimen. `extra` is added to the cross-products of [X w].

        Effects with different numbers in `blocks` are independent.
        """
        self._units, self._least = _units(blocks), 1e-15 * float(w @ w + extra[-1, -1])
        rows = np.column_stack([z, x, w])
        self.count, self.fixed, self.random = len(w), x.shape[1], z.shape[1]
        self._each = np.add.reduceat(z[:, :, None] * rows[:, None, :], starts)
        self._total = rows[:, self.random :].T @ rows[:, self.random :] + extra

    def _df(self, restricted: bool) -> int:
        return int(self.count - self.fixed * restricted)

    def solve(self, factor: Array, restricted: bool = False) -> Solution:
        q = self.random
        zz, cross = self._each[:, :, :q], self._each[:, :, q:]
        inner = np.eye(q) + factor.T @ zz @ factor
        conditional = factor @ np.linalg.inv(inner) @ factor.T
        shrunk = conditional @ self._each
        whitened = self._each - zz @ shrunk
        width = self.fixed + 1
        total = self._total - cross.reshape(-1, width).T @ shrunk[:, :, q:].reshape(-1, width)
        information = total[:-1, :-1]
        inverse = np.asarray(np.linalg.inv(information), dtype=float)
        step = inverse @ total[:-1, -1]
        df = self._df(restricted)
        variance = max(total[-1, -1] - step @ total[:-1, -1], self._least) / df
        deviance = np.linalg.slogdet(inner)[1].sum() + df * (1 + np.log(2 * np.pi * variance))
        if restricted:
            deviance += np.linalg.slogdet(information)[1]
        zx = whitened[:, :, q:-1]
        zr = whitened[:, :, -1] - zx @ step
        return Solution(
            factor, deviance, variance, information, inverse, step, conditional,
            whitened[:, :, :q], zx, zr,
        )  # fmt: skip

    def first_guess(self) -> Array:
        """A few EM steps from a wide spread: slow to finish, but safe to start."""
        factor = 30.0 * np.eye(self.random)
        for _ in range(2):
            at = self.solve(factor)
            effects = at.effects(at.step)
            moments = effects.T @ effects / at.variance + at.conditional.sum(axis=0)
            moments *= self._units.sum(axis=0)  # only the lower triangle is read
            factor = np.linalg.cholesky(moments / len(effects) + 1e-9 * np.eye(self.random))
        return factor

    def maximise(self, factor: Array, restricted: bool = False, steps: int = 50) -> Solution:
        """Newton's method on L, in which a variance of zero is an ordinary point."""
        at = self.solve(factor, restricted)
        for _ in range(steps if self.random else 0):
            gradient, hessian = self._derivatives(at, restricted)
            curvature, axes = np.linalg.eigh(hessian)
            slope = axes.T @ gradient
            reach = 1 + np.abs(at.factor).max()
            move = np.clip(-slope / np.maximum(np.abs(curvature), 1e-14), -reach, reach)
            if curvature[0] < -1e-3 and abs(move[0]) < 0.3:  # leave a saddle, where slope is nil
                move[0] = np.copysign(0.3, move[0])
            elif -slope @ move < 1e-8:
                break
            change = np.tensordot(axes @ move, self._units, 1)
            trials = (self.solve(at.factor + change / 3**i, restricted) for i in range(8))
            better = next((trial for trial in trials if trial.deviance < at.deviance), None)
            if better is None:
                break
            at = better
        return at

    def _traces(self, at: Solution, ways: Array, restricted: bool) -> tuple[Array, Array]:
        """First, and minus second, derivatives of the log determinants as L L' moves in `ways`."""
        first = at.zz.sum(axis=0)
        moved = at.zz @ ways[:, None]
        second = np.einsum("kiab,liba->kl", moved, moved)
        if restricted:
            leverage = at.zx @ at.inverse @ at.zx.transpose(0, 2, 1)
            first = first - leverage.sum(axis=0)
            second -= 2 * np.einsum("kiab,liba->kl", leverage @ ways[:, None], moved)
            lost = at.inverse @ self._information_lost(at, ways)
            second += np.einsum("kab,lba->kl", lost, lost)
        return first, second

    def _information_lost(self, at: Solution, ways: Array) -> Array:
        stacked = at.zx.reshape(-1, self.fixed)
        return np.asarray(stacked.T @ (ways[:, None] @ at.zx).reshape(len(ways), *stacked.shape))

    def _derivatives(self, at: Solution, restricted: bool) -> tuple[Array, Array]:
        units = self._units
        ways = units @ at.factor.T
        ways = ways + ways.transpose(0, 2, 1)
        first, second = self._traces(at, ways, restricted)
        scatter = at.zr.T @ at.zr / at.variance
        pushed = at.zr @ ways
        pulled = pushed.reshape(len(ways), -1) @ at.zx.reshape(-1, self.fixed)
        bend = np.einsum("kia,iab,lib->kl", pushed, at.zz, pushed) - pulled @ at.inverse @ pulled.T
        gain = (ways * scatter).sum(axis=(1, 2))
        hessian = 2 * bend / at.variance - second - np.outer(gain, gain) / self._df(restricted)
        hessian += 2 * np.einsum("kac,ab,lbc->kl", units, first - scatter, units)
        return (ways * first).sum(axis=(1, 2)) - gain, hessian

    def _inflation(self, at: Solution, errors: Array) -> Array:
        """What not knowing the variances adds to var(d) / s^2 (Kenward and Roger)."""
        pushed = errors[:, None] @ at.zx
        direct = pushed.reshape(-1, self.fixed).T @ (at.zz @ pushed).reshape(-1, self.fixed)
        lost = self._information_lost(at, errors)
        net = direct - (lost @ at.inverse @ lost).sum(axis=0)
        return np.asarray(2 * at.inverse @ net @ at.inverse)

    def sampling(self, at: Solution) -> Sampling:
        """From the expected information of (L L', ln s^2), at a restricted solution."""
        units = self._units
        ways = np.maximum(units, units.transpose(0, 2, 1))
        first, second = self._traces(at, ways, restricted=True)
        mixed = (ways * first).sum(axis=(1, 2))
        information = np.block([[second, mixed[:, None]], [mixed[None, :], self._df(True)]]) / 2
        size = np.sqrt(np.maximum(np.diag(information), 1e-30))
        known, axes = np.linalg.eigh(information / np.outer(size, size))
        errors = axes / np.sqrt(np.maximum(known, 1e-6)) / size[:, None]
        grown = at.inverse @ self._information_lost(at, ways) @ at.inverse
        residual_df = float(np.clip(2 / np.sum(errors[-1] ** 2), 1, self._df(True)))
        own = np.flatnonzero(np.trace(ways, axis1=1, axis2=2))
        contrasts = mixed[own] ** 2 / np.maximum(np.diag(second)[own], 1e-300)
        return Sampling(
            at.variance * (at.inverse + self._inflation(at, np.tensordot(errors[:-1].T, ways, 1))),
            at.variance * np.tensordot(errors.T, np.concatenate([grown, [at.inverse]]), 1),
            at.variance * np.tensordot(errors.T, np.concatenate([ways, [at.relative]]), 1),
            residual_df,
            max(float(contrasts.min()), 1.0) if self.random else residual_df,
        )
