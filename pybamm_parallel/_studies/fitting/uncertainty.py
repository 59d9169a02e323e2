"""How well a least-squares fit pins its parameters down."""

from collections.abc import Sequence

import numpy as np

from ..._description.checks import Array

# Beyond these, a parameter is in doubt: its standard error over its size, and a correlation.
_VAGUE = 0.1
_ENTANGLED = 0.995
# Residuals that carry over this much from row to row are a fault of the model, not noise.
_SYSTEMATIC = 0.9


def _persistence(residuals: Array) -> Array:
    """Return each channel's correlation from one row to the next."""
    products = (residuals[:, 1:] * residuals[:, :-1]).sum(axis=1)
    return (products / ((residuals**2).sum(axis=1) + 1e-300)).clip(0.0, 1 - 2 / residuals.shape[1])


def _scatter(jacobian: Array, residuals: Array) -> Array:
    """Estimate the covariance of one run's part in the gradient."""
    persistence = _persistence(residuals)
    inflated = residuals * np.sqrt((1 + persistence) / (1 - persistence))[:, None]
    noise = inflated @ inflated.T / max(residuals.shape[1] - jacobian.shape[2], 1)
    flat = jacobian.reshape(-1, jacobian.shape[2])
    return flat.T @ np.tensordot(noise, jacobian, 1).reshape(flat.shape)


def covariance(jacobians: Sequence[Array], residuals: Sequence[Array]) -> Array:
    """Estimate the parameters' covariance; infinite where the data say nothing.

    Each run's residuals are shaped (channels, rows), and its Jacobian has a last axis of
    parameters. Each channel has its own noise, channels may be correlated, and rows that follow one
    another count for less, as a first-order autoregression would have it.
    """
    flat = np.vstack([each.reshape(-1, each.shape[2]) for each in jacobians])
    _, strengths, directions = np.linalg.svd(flat, full_matrices=False)
    # The sensitivities are themselves right to no more than this.
    seen = strengths > 1e-6 * max(strengths.max(), 1e-6)
    inverse = directions[seen].T / strengths[seen] ** 2 @ directions[seen]
    result = inverse @ sum(map(_scatter, jacobians, residuals)) @ inverse
    unseen = np.flatnonzero((directions[~seen] ** 2).sum(axis=0) > 1e-4)
    result[unseen, unseen] = np.inf
    return result


def correlation(matrix: Array) -> Array:
    """Turn a covariance into correlations, with NaN for a parameter that the data do not see."""
    errors = np.sqrt(np.diag(matrix))
    errors = np.where(np.isfinite(errors) & (errors > 0), errors, np.nan)
    return matrix / np.outer(errors, errors)


def doubts(
    names: Sequence[str], matrix: Array, residuals: Sequence[Array], at_bound: Array
) -> list[str]:
    """List reasons to distrust a fit, given the covariance of the parameters over their sizes."""
    errors, found = np.sqrt(np.diag(matrix)), []

    def listed(chosen: Array) -> str:
        return ", ".join(repr(name) for name, is_in in zip(names, chosen, strict=True) if is_in)

    if unseen := listed(np.isinf(errors)):
        found.append(f"the data cannot tell apart, or do not depend on, {unseen}")
    if vague := listed(np.isfinite(errors) & (errors > _VAGUE)):
        found.append(f"the data cannot pin down {vague} to within {_VAGUE:.0%}")
    entangled = (abs(np.nan_to_num(correlation(matrix))) > _ENTANGLED).sum(axis=0) > 1
    if twins := listed(entangled & (errors > _VAGUE / 20)):
        found.append(f"the data can hardly tell apart {twins}")
    if bounded := listed(at_bound):
        found.append(f"{bounded} ended on a bound")
    if any(((_persistence(x) > _SYSTEMATIC) & (x.std(axis=1) > 1e-4)).any() for x in residuals):
        found.append(
            "what is left over is systematic, not noise, so the values make up for what the model "
            "lacks and may predict another run worse"
        )
    return found
