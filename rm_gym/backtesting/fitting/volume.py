"""Estimating how much the volume of demand varies from one episode to the next.

The demand model `Uncertain` multiplies the rates of an episode by random factors of mean 1: one
that all classes share, with the coefficient of variation `cv`, and one for each class, with
`class_cv`. If class j has m_j requests on average, its count N_j then has

    Cov(N_i, N_j) = cv² m_i m_j                                for two different classes,
    Var(N_j) = m_j + (cv² + class_cv_j² (1 + cv²)) m_j².

A fit solves these equations. A forecast uses `predictive_cv` instead. Both count every episode of
the sample equally, whatever its season.
"""

import math

import numpy as np

from rm_gym.backtesting.fitting.pooling import pooled_means
from rm_gym.backtesting.fitting.weighted_requests import WeightedRequests
from rm_gym.support.arrays import Floats

_CLASS_CV_STRENGTH = 10.0  # The coarser pool counts as a class whose m² is this large.
_FEWEST_EPISODES_FOR_COVARIANCE = 3


def cvs_by_moments(sample: WeightedRequests) -> tuple[float, Floats]:
    """Return the `cv` and each class's `class_cv` that match the variances of the counts."""
    num_episodes = sample.episodes.num_episodes
    if num_episodes < 2:
        return 0.0, np.zeros(sample.catalogue.num_classes)
    means, variances = _count_moments(sample)
    episode_totals = np.bincount(sample.episodes.request_episodes, minlength=num_episodes)
    total_variance = episode_totals.var(ddof=1)

    # The variance of the total is the sum of the classes' variances and of all their covariances.
    products_of_means = means.sum() ** 2 - (means**2).sum()
    if products_of_means > 0:
        cv_squared = (total_variance - variances.sum()) / products_of_means
    else:
        # Only one class has requests, so all variance beyond Poisson's counts as shared.
        cv_squared = (total_variance - means.sum()) / means.sum() ** 2
    cv_squared = max(float(cv_squared), 0.0)

    beyond_poisson = pooled_means(variances - means, means**2, sample.poolings, _CLASS_CV_STRENGTH)
    class_cv_squared = np.maximum(beyond_poisson - cv_squared, 0.0) / (1 + cv_squared)
    return math.sqrt(cv_squared), np.sqrt(class_cv_squared)


def _count_moments(sample: WeightedRequests) -> tuple[Floats, Floats]:
    """Return the mean and the variance of each class's number of requests in an episode."""
    num_episodes = sample.episodes.num_episodes
    num_classes = sample.catalogue.num_classes
    means = sample.sum_by_class(np.ones(len(sample.classes))) / num_episodes
    # Only the pairs of an episode and a class that occur are counted, which saves memory.
    request_pairs = sample.episodes.request_episodes * num_classes + sample.classes
    pairs, counts = np.unique(request_pairs, return_counts=True)
    sums_of_squares = np.bincount(pairs % num_classes, counts**2.0, num_classes)
    variances = (sums_of_squares - num_episodes * means**2) / (num_episodes - 1)
    return means, variances


def predictive_cv(sample: WeightedRequests) -> float:
    """Return the `cv` under which early requests say as much about later ones as they did here.

    Real requests come in bursts, which a policy that assumes `Uncertain` would take for lasting
    signs of volume. So each episode's requests are split at the median lead, and each half's count
    is divided by its mean over the episodes. The covariance of the two halves is the variance that
    lasts. The variance of their difference, over what it would be for Poisson arrivals, is the
    burstiness. Then cv² = covariance / burstiness, where the burstiness counts as at least 1.
    """
    num_episodes = sample.episodes.num_episodes
    is_early = sample.leads > np.median(sample.leads)
    if num_episodes < _FEWEST_EPISODES_FOR_COVARIANCE or not is_early.any():
        return 0.0
    request_episodes = sample.episodes.request_episodes
    early_counts = np.bincount(request_episodes[is_early], minlength=num_episodes)
    late_counts = np.bincount(request_episodes[~is_early], minlength=num_episodes)
    counts = np.array([early_counts, late_counts], np.float64)  # [half, episode]
    mean_counts = counts.mean(axis=1)
    relative_counts = counts / mean_counts[:, None]

    covariance = float(np.cov(relative_counts)[0, 1])
    poisson_variance = (1 / mean_counts).sum()
    burstiness = float((relative_counts[0] - relative_counts[1]).var(ddof=1) / poisson_variance)
    return math.sqrt(max(covariance, 0.0) / max(burstiness, 1.0))
