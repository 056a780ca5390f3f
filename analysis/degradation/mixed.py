"""The linear mixed model, which each step of the nonlinear fit solves.

    w = X d + Z b + e,    b ~ N(0, s² L L'),    e ~ N(0, s² I)

This holds for each specimen (Laird and Ware 1982), so its rows have the covariance s² W, with
W = I + Z L L' Z'. The symbols in this module are:

    w   the working response, in the unit in which errors add: the property's, or its logarithm
    d   the step in the p fixed parameters, and X the derivatives of the model by them
    b   a specimen's q random effects, and Z the derivatives of the model by them
    s²  the variance of a measurement, in the unit of w squared
    L   a lower triangular q × q factor of the effects' covariance, relative to s²
    N   the number of measurements

Everything is worked from each specimen's small cross-products, for all specimens at once.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np

from analysis.exposure import Array, Index

_COFACTOR_SIGNS = np.array([[1.0, -1.0], [-1.0, 1.0]])


@dataclass(frozen=True)
class Solution:
    """The best d and s² at one L, with the cross-products that the derivatives need.

    Arrays whose first axis is the specimen are marked (each).
    """

    factor: Array  # L
    deviance: float  # -2 ln likelihood, at the best s^2
    variance: float  # s^2
    information: Array  # X' W^-1 X
    inverse: Array  # of the information, so var(d) / s^2
    step: Array  # d
    conditional: Array  # var(b | w) / s^2 (each)
    zz: Array  # Z' W^-1 Z (each)
    zx: Array  # Z' W^-1 X (each)
    zr: Array  # Z' W^-1 (w - X d) (each)

    @property
    def relative(self) -> Array:
        """L L', the covariance of the effects over s²."""
        return self.factor @ self.factor.T

    def effects(self, step: Array) -> Array:
        """Each specimen's most likely b at d = `step`, which is L L' Z' W^-1 (w - X d)."""
        return (self.zr + self.zx @ (self.step - step)) @ self.relative


@dataclass(frozen=True)
class SamplingErrors:
    """The errors that restricted-likelihood estimates would show over repeats of the test.

    The errors in the variances are split into independent ones. Each slope is the change that one
    standard deviation of one of them makes.
    """

    covariance: Array  # of d
    covariance_slopes: Array
    spread_slopes: Array  # of s^2 L L'
    residual_df: float  # the degrees of freedom behind s^2
    specimen_df: float  # those behind the least well known variance between specimens


def satterthwaite_df(contrast: Array, covariance: Array, slopes: Array) -> float:
    """The degrees of freedom behind the variance v of contrast @ d (Satterthwaite 1946).

        df = 2 v² / var(v),    v = c' C c,    var(v) = Σ (c' S_k c)²

    c is the contrast, C the covariance of d, and S_k its slopes, as in `SamplingErrors`. The
    result is kept between 1 and a million.
    """
    variance = contrast @ covariance @ contrast
    moves = slopes @ contrast @ contrast
    return min(max(float(2 * variance**2 / (moves @ moves or 1.0)), 1.0), 1e6)


@cache
def _basis(blocks: tuple[int, ...]) -> Array:
    """A matrix with a single 1 for each place in L that joins two effects of one block."""
    size = len(blocks)
    rows, columns = np.nonzero(np.tril(np.equal.outer(blocks, blocks)))
    basis = np.zeros((len(rows), size, size))
    basis[np.arange(len(rows)), rows, columns] = 1
    return basis


def _combine(weights: Array, matrices: Array) -> Array:
    """The weighted sum of some matrices, for one row of weights or for each of several."""
    return np.asarray(np.einsum("...k,kab->...ab", weights, matrices))


def _invert(matrices: Array) -> tuple[Array, float]:
    """The inverse of each symmetric matrix, and the sum of the logarithms of their determinants."""
    if matrices.shape[1] != 2:
        inverses = np.asarray(np.linalg.inv(matrices), dtype=float)
        return inverses, np.linalg.slogdet(matrices).logabsdet.sum()
    # Two random effects are usual, and then the formula takes a fraction of LAPACK's time.
    determinants = matrices[:, 0, 0] * matrices[:, 1, 1] - matrices[:, 0, 1] * matrices[:, 1, 0]
    inverses = matrices[:, ::-1, ::-1] * _COFACTOR_SIGNS / determinants[:, None, None]
    return inverses, np.log(np.abs(determinants)).sum()


class LinearMixedModel:
    """A linear mixed model with its data, held as cross-products for each specimen."""

    def __init__(
        self, x: Array, z: Array, w: Array, starts: Index, extra: Array, blocks: tuple[int, ...]
    ) -> None:
        """Rows are sorted by specimen, and `starts` holds each specimen's first row.

        `extra` is added to the cross-products of [X w], which is how a prior comes in. Effects with
        different numbers in `blocks` are independent.
        """
        self._basis = _basis(blocks)
        self._squares_floor = 1e-15 * float(w @ w + extra[-1, -1])  # less is rounding error
        columns = np.concatenate([z.T, x.T, w[None]])
        self.count, self.fixed, self.random = len(w), x.shape[1], z.shape[1]
        self._identity = np.eye(self.random)
        each = np.add.reduceat(z.T[:, None] * columns, starts, axis=2)
        self._each = np.ascontiguousarray(each.transpose(2, 0, 1))  # Z' [Z X w]
        self._total = columns[self.random :] @ columns[self.random :].T + extra

    def _df(self, restricted: bool) -> int:
        return self.count - self.fixed if restricted else self.count

    def solve(self, factor: Array, restricted: bool = False) -> Solution:
        """Generalised least squares at the factor L, with d and s² profiled out of the likelihood.

            d = (X' W^-1 X)^-1 X' W^-1 w
            s² = r' W^-1 r / n,    r = w - X d
            deviance = Σ ln|I + L' Z' Z L| + n (1 + ln(2π s²))

        The sum is over specimens, and n = N. For restricted likelihood, n = N - p and the deviance
        gains ln|X' W^-1 X| (Lindstrom and Bates 1988). W^-1 is never formed: it is I - Z C Z', with
        the q × q matrix C = L (I + L' Z' Z L)^-1 L'.
        """
        q, each = self.random, self._each
        zz = each[:, :, :q]
        inverses, ln_determinant = _invert(self._identity + factor.T @ zz @ factor)
        conditional = factor @ inverses @ factor.T
        shrunk = conditional @ each
        whitened = each - zz @ shrunk
        width = each.shape[2]
        total = self._total - (each.reshape(-1, width).T @ shrunk.reshape(-1, width))[q:, q:]
        information = total[:-1, :-1]
        inverse = np.asarray(np.linalg.inv(information), dtype=float)
        step = inverse @ total[:-1, -1]
        df = self._df(restricted)
        variance = max(total[-1, -1] - step @ total[:-1, -1], self._squares_floor) / df
        deviance = ln_determinant + df * (1 + np.log(2 * np.pi * variance))
        if restricted:
            deviance += np.linalg.slogdet(information)[1]
        zx = whitened[:, :, q:-1]
        zr = whitened[:, :, -1] - zx @ step
        return Solution(
            factor=factor,
            deviance=deviance,
            variance=variance,
            information=information,
            inverse=inverse,
            step=step,
            conditional=conditional,
            zz=whitened[:, :, :q],
            zx=zx,
            zr=zr,
        )

    def first_guess(self) -> Array:
        """A starting L, from two EM steps that begin at a wide spread (Laird and Ware 1982).

            L L' = mean over specimens of (b b' + var(b | w)) / s²

        EM is slow to finish, but safe to start.
        """
        factor = 30.0 * self._identity
        for _ in range(2):
            at = self.solve(factor)
            effects = at.effects(at.step)
            moments = effects.T @ effects / at.variance + at.conditional.sum(axis=0)
            moments *= self._basis.sum(axis=0)  # only the lower triangle is read
            factor = np.linalg.cholesky(moments / len(effects) + 1e-9 * self._identity)
        return factor

    def maximise(self, factor: Array, restricted: bool = False, steps: int = 50) -> Solution:
        """The solution of least deviance, by Newton's method on L (Lindstrom and Bates 1988).

        In L, a variance of zero is an ordinary point. The safeguards are this project's own: each
        curvature is taken as positive, and a step is cut to a third until the deviance falls.
        """
        at = self.solve(factor, restricted)
        if not self.random:
            return at
        for _ in range(steps):
            gradient, hessian = self._derivatives(at, restricted)
            curvature, axes = np.linalg.eigh(hessian)
            slope = axes.T @ gradient
            reach = 1 + np.abs(at.factor).max()
            move = (-slope / np.maximum(np.abs(curvature), 1e-14)).clip(-reach, reach)
            if curvature[0] < -1e-3 and abs(move[0]) < 0.3:  # leave a saddle, where slope is nil
                move[0] = np.copysign(0.3, move[0])
            elif -slope @ move < 1e-8:
                break
            better = self._line_search(at, _combine(axes @ move, self._basis), restricted)
            if better is None:
                break
            at = better
        return at

    def _line_search(self, at: Solution, change: Array, restricted: bool) -> Solution | None:
        """The first of ever shorter steps along a change in L that lowers the deviance."""
        for cuts in range(8):
            trial = self.solve(at.factor + change / 3**cuts, restricted)
            if trial.deviance < at.deviance:
                return trial
        return None

    def _traces(self, at: Solution, directions: Array, restricted: bool) -> tuple[Array, Array]:
        """The first, and minus the second, derivatives of the deviance's log determinants by L L'.

        With G = Z' W^-1 Z for each specimen, and a direction D_k in which L L' may move:

            first = Σ G, so that the derivative along D_k is tr(first D_k)
            second[k, l] = Σ tr(G D_k G D_l)

        Restricted likelihood adds the derivatives of ln|X' W^-1 X|.
        """
        first = at.zz.sum(axis=0)
        moved = at.zz @ directions[:, None]
        second = np.einsum("kiab,liba->kl", moved, moved)
        if restricted:
            leverage = at.zx @ at.inverse @ at.zx.transpose(0, 2, 1)
            first = first - leverage.sum(axis=0)
            second -= 2 * np.einsum("kiab,liba->kl", leverage @ directions[:, None], moved)
            slopes = at.inverse @ self._information_slopes(at, directions)
            second += np.einsum("kab,lba->kl", slopes, slopes)
        return first, second

    def _information_slopes(self, at: Solution, directions: Array) -> Array:
        """Minus the derivative of X' W^-1 X along each direction D: Σ X' W^-1 Z D Z' W^-1 X."""
        stacked = at.zx.reshape(-1, self.fixed)
        return np.asarray(
            stacked.T @ (directions[:, None] @ at.zx).reshape(len(directions), *stacked.shape)
        )

    def _derivatives(self, at: Solution, restricted: bool) -> tuple[Array, Array]:
        """The gradient and the Hessian of the deviance, by the free elements of L.

        The element with the basis matrix E_k moves L L' along D_k = E_k L' + L E_k'. With
        u = Z' W^-1 r for each specimen,

            gradient[k] = tr(first D_k) - Σ u' D_k u / s²

        The Hessian is its derivative, which allows for d and s² moving with L. Lindstrom and Bates
        (1988) give the method.
        """
        basis = self._basis
        directions = basis @ at.factor.T
        directions = directions + directions.transpose(0, 2, 1)
        first, second = self._traces(at, directions, restricted)
        scatter = at.zr.T @ at.zr / at.variance
        d_u = at.zr @ directions
        x_d_u = d_u.reshape(len(directions), -1) @ at.zx.reshape(-1, self.fixed)
        # Half the second derivative of r' W^-1 r.
        curvature = np.einsum("kia,iab,lib->kl", d_u, at.zz, d_u) - x_d_u @ at.inverse @ x_d_u.T
        gain = (directions * scatter).sum(axis=(1, 2))
        hessian = 2 * curvature / at.variance - second - np.outer(gain, gain) / self._df(restricted)
        # L L' is quadratic in L, which adds a term of its own.
        hessian += 2 * np.einsum("kac,ab,lbc->kl", basis, first - scatter, basis)
        return (directions * first).sum(axis=(1, 2)) - gain, hessian

    def _kenward_roger(self, at: Solution, errors: Array) -> Array:
        """What not knowing the variances adds to var(d) / s² (Kenward and Roger 1997).

            2 Φ Σ_k (Q_k - P_k Φ P_k) Φ,    Φ = (X' W^-1 X)^-1

        `errors` holds the independent errors E_k of L L'. With A = Z' W^-1 X for each specimen,

            P_k = Σ A' E_k A,    Q_k = Σ A' E_k Z' W^-1 Z E_k A
        """
        e_zx = errors[:, None] @ at.zx
        direct = e_zx.reshape(-1, self.fixed).T @ (at.zz @ e_zx).reshape(-1, self.fixed)
        slopes = self._information_slopes(at, errors)
        net = direct - (slopes @ at.inverse @ slopes).sum(axis=0)
        return np.asarray(2 * at.inverse @ net @ at.inverse)

    def sampling(self, at: Solution) -> SamplingErrors:
        """The sampling errors of a restricted solution, from the information on (L L', ln s²).

        In the terms of `_traces`, with a direction D_k for each free element of L L', the expected
        information is half of

            [ second          tr(first D_k) ]
            [ tr(first D_l)   N - p         ]

        A root of its inverse gives the independent errors. Then residual_df = 2 / var(ln s²), as in
        Satterthwaite (1946). specimen_df is the least tr(first D_k)² / second[k, k] among the
        effects' variances, which counts the specimens that inform one. That rule is this project's
        own.
        """
        basis = self._basis
        directions = np.maximum(basis, basis.transpose(0, 2, 1))
        first, second = self._traces(at, directions, restricted=True)
        cross = (directions * first).sum(axis=(1, 2))
        information = np.block([[second, cross[:, None]], [cross[None, :], self._df(True)]]) / 2
        size = np.sqrt(np.maximum(np.diag(information), 1e-30))
        eigenvalues, axes = np.linalg.eigh(information / np.outer(size, size))
        errors = axes / np.sqrt(np.maximum(eigenvalues, 1e-6)) / size[:, None]
        inverse_slopes = at.inverse @ self._information_slopes(at, directions) @ at.inverse
        residual_df = float(np.clip(2 / np.sum(errors[-1] ** 2), 1, self._df(True)))
        specimen_df = residual_df
        if self.random:
            variances = np.flatnonzero(np.trace(directions, axis1=1, axis2=2))
            counts = cross[variances] ** 2 / np.maximum(np.diag(second)[variances], 1e-300)
            specimen_df = max(float(counts.min()), 1.0)
        correction = self._kenward_roger(at, _combine(errors[:-1].T, directions))
        # The last row of each is the slope by ln s^2.
        by_covariance = np.concatenate([inverse_slopes, [at.inverse]])
        by_spread = np.concatenate([directions, [at.relative]])
        return SamplingErrors(
            covariance=at.variance * (at.inverse + correction),
            covariance_slopes=at.variance * _combine(errors.T, by_covariance),
            spread_slopes=at.variance * _combine(errors.T, by_spread),
            residual_df=residual_df,
            specimen_df=specimen_df,
        )
