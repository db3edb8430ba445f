"""The paper's correction term and exploration bonus, as functions of Dirichlet counts."""

import numpy as np
from scipy.special import betainc, betaincinv, betaln, xlogy

from ..arrays import Floats
from ..config.settings import Exploration

_QUANTILES = (np.arange(24) + 0.5) / 24
_TINY = 1e-12


def shortfall(counts: Floats) -> Floats:
    """-E min(0, p - E p) for each outcome of a Dirichlet along the last axis. The paper's σ is minus their sum."""
    return beta_shortfall(counts, counts.sum(axis=-1, keepdims=True))


def beta_shortfall(counts: Floats, total: Floats) -> Floats:
    """The same for one outcome, from its counts and those of all."""
    a = np.maximum(counts, _TINY)
    b = np.maximum(total - counts, _TINY)
    value = np.exp(xlogy(a, a / (a + b)) + xlogy(b, b / (a + b)) - betaln(a, b)) / (a + b)
    return np.where((counts > 0) & (counts < total), value, 0.0)


def product_shortfall(motion: Floats, motion_total: Floats, label: Floats, label_total: Floats) -> Floats:
    """The same for p_D · p_L, two independent Beta marginals: closed in the label, by quadrature in the motion."""
    a = np.maximum(motion, _TINY)[..., None]
    b = np.maximum(motion_total - motion, _TINY)[..., None]
    moved = np.maximum(betaincinv(a, b, _QUANTILES), _TINY)
    c = np.maximum(label, _TINY)[..., None]
    d = np.maximum(label_total - label, _TINY)[..., None]
    mean = a / (a + b) * c / (c + d)
    limit = np.minimum(mean / moved, 1)
    return np.asarray((mean * betainc(c, d, limit) - moved * c / (c + d) * betainc(c + 1, d, limit)).mean(axis=-1))


def bonus(motion_counts: Floats, label_counts: Floats, settings: Exploration) -> Floats:
    """The paper's ξ, from a choice's total motion count and the total label count of the cells that it may reach."""
    explored = (motion_counts > settings.motion_enough) & (label_counts > settings.label_enough)
    return np.where(
        explored, 0.0, settings.motion_gain / (1 + motion_counts) + settings.label_gain / (1 + label_counts)
    )
