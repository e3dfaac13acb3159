"""The default model of docs/method.md, in dense NumPy and double precision.

It is for small inputs: counts on both sides, typed cells, no batches, uniform weights, and so few
genes that no component is dropped. It takes the clusters as given, since k-means draws at random,
and the two choices that held-out genes make. Arrays have spots, cells or groups in rows.
"""

import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np

HEADER = Path(__file__).resolve().parents[2] / "src" / "model" / "constants.h"
DEFINITION = re.compile(r"^#define (\w+) [(a-z_)]*([\d.]+)", re.MULTILINE)
C = SimpleNamespace(
    **{name: float(value) for name, value in DEFINITION.findall(HEADER.read_text())}
)


def shares_of(values):
    return values / values.sum(-1, keepdims=True)


def scaled(counts):
    totals = counts.sum(1, keepdims=True)
    return counts / totals * np.median(totals)


def means_by(labels, values, weight=None):
    members = np.eye(labels.max() + 1)[labels].T * (1 if weight is None else weight)
    return shares_of(members) @ values


def priors(cells, group):
    """An even share and a prior share for each group, which kin divide among them."""
    count, roots = np.bincount(group), means_by(group, np.sqrt(cells))
    noise = (means_by(group, cells) - roots**2).sum(1) / np.maximum(count - 1, 1)
    roots -= roots.mean(0)
    lengths = np.sqrt(np.maximum((roots**2).sum(1) - noise, 1e-3))
    kinship = np.clip(roots @ roots.T / np.outer(lengths, lengths), 0, 1) ** C.KINSHIP_POWER
    np.fill_diagonal(kinship, 1)
    even = 1 / kinship.sum(1)
    return shares_of(even), shares_of(even * (kinship @ count) ** C.REFERENCE_POWER)


def profiles(cells, group, even):
    """Each group's mean, shrunk towards the best mixture of the others, with some leakage."""
    means = means_by(group, cells)
    own, totals = shares_of(means + 1e-9), means.sum(1, keepdims=True)
    floored, parts = shares_of(own + 0.02 * own.mean(0)), shares_of(1 - np.eye(len(own)))
    for _ in range(10):
        parts = shares_of(parts * ((own / (parts @ floored)) @ floored.T))
    others = parts @ floored
    variance = (means_by(group, cells**2) - means**2) / totals**2
    noise = (variance / (own + others)).sum(1) / np.maximum(np.bincount(group) - 1, 1)
    shrinkage = np.minimum(noise / ((own - others) ** 2 / (own + others)).sum(1), 0.9)
    shrunk = totals * (own + shrinkage[:, None] * (others - own))
    return shrunk + C.LEAKAGE * np.maximum(even @ shrunk, 1e-4 * (even @ shrunk).mean())


def bulk(totals, means, even, prior):
    """The groups' amounts in the summed tissue, and the genes' log factors that those leave."""
    amounts = prior
    for step in range(25):
        factors = np.log((totals + 0.5) / (amounts @ means))
        factors -= factors.mean()
        if step == 24:
            break
        slopes = amounts[:, None] * means / (amounts @ means)
        slopes -= slopes.mean(1, keepdims=True)
        excess = np.log(amounts / prior)
        student = 5 / (4 * C.COMPOSITION_SCALE**2 + np.maximum(excess, 0) ** 2)
        stiffness = (factors.var() + 0.02) * even * len(even) * (0.25 if step < 8 else student)
        move = np.linalg.solve(
            slopes @ slopes.T + np.diag(stiffness), slopes @ factors - stiffness * excess
        )
        amounts = amounts * np.exp(0.7 * np.clip(move, -1, 1))
    return amounts, factors


class CountModel:
    """Spots' counts as negative binomial mixtures of the groups' rates."""

    def __init__(self, counts, cells, group, single_cells):
        self.single_cells, self.dispersion = single_cells, 0.3
        even, prior = priors(cells, group)
        weights = 1 / (1 + (counts**2).sum(0) / counts.sum(0) / C.HALF_WEIGHT_COUNTS)
        self.counts, means = counts * weights, profiles(cells, group, even)
        amounts, self.factors = bulk(counts.sum(0), means, even, prior)
        self.means, self.own = means * weights, np.ones_like(means)
        self.background = C.BACKGROUND * shares_of((counts.sum(0) + 0.5) * weights)
        self.composition = shares_of(amounts * (self.means @ np.exp(self.factors)))
        self.set_rates()
        shares = self.composition
        for _ in range(int(C.PLATFORM_ROUNDS)):
            shares = self.improve(shares, 2)
            self.learn_from(self.conclude(shares), even)

    def set_rates(self):
        self.signal = (1 - C.BACKGROUND) * shares_of(np.exp(self.factors) * self.own * self.means)
        self.rates = shares_of(self.signal + self.background)

    def effective(self, shares):
        """What each count is worth in independent ones."""
        shape = shares @ self.rates * self.counts.sum(1, keepdims=True) / self.dispersion
        rest = np.maximum(self.counts - 1, 0)
        return self.counts - rest + shape * np.log1p(rest / (shape + 0.5))

    def improve(self, shares, steps):
        """Over-relaxed expectation-maximization."""
        for _ in range(steps):
            credit = shares * (self.effective(shares) / (shares @ self.rates) @ self.rates.T)
            target = shares_of(credit + C.PRIOR_COUNTS * self.composition) + 1e-5 * self.composition
            shares = shares_of(target * np.clip(target / shares, 1 / 4, 4))
        return shares

    def conclude(self, shares):
        """For single cells, the posterior mean over the mixture and each group alone."""
        if not self.single_cells:
            return shares
        effective = self.effective(shares)
        mixed = (effective * np.log(shares @ self.rates)).sum(1, keepdims=True)
        tempering = 1 / (1 + effective.sum(1, keepdims=True) / C.MOST_CELL_COUNTS)
        odds = tempering * (effective @ np.log(self.rates).T - mixed) + C.SINGLE_LOG_ODDS
        return shares_of(shares + self.composition * np.exp(np.minimum(odds, 40)))

    def learn_from(self, shares, even):
        effective = self.effective(shares)
        seen = shares.T @ (effective / (shares @ self.rates)) * self.rates
        due = self.rates * seen.sum(1, keepdims=True)
        self.composition = 0.02 * even + 0.98 * shares.mean(0)
        for _ in range(8):
            self.dispersion = np.log1p(self.dispersion) * self.counts.sum() / effective.sum()
        self.dispersion = np.clip(self.dispersion, 0.1, 30)
        signal = self.signal / (self.signal + self.background)
        correction, of_background = (
            (0.5 + (part * seen).sum(0)) / (0.5 + (part * due).sum(0))
            for part in (signal, 1 - signal)
        )
        self.background = self.background * of_background
        factors = self.factors + np.log(correction)
        variance = factors.var() + 0.1
        self.factors = (factors - factors.mean()) / (1 + C.FACTOR_SHRINKAGE / variance**2)
        expected = due * correction / self.own
        prior = 0.5 + C.GROUP_FACTOR_PRIOR * expected / variance
        self.own = (seen + prior) / (expected + prior)
        self.set_rates()

    def shares(self):
        return self.conclude(self.improve(self.composition, int(C.MIXTURE_STEPS)))


def standardized(values, weight=None, floor=0.02):
    """Standard scores under `weight`, and the deviations that they are in."""
    mean = np.average(values, 0, weight)
    variance = np.maximum(np.average((values - mean) ** 2, 0, weight), floor * values.var(0))
    return (values - mean) / np.sqrt(variance), np.sqrt(variance)


def common_space(x, y, weight):
    """Vectors of length 1 for the spots and the cells, from their logarithms."""
    (spots, in_spots), (cells, in_cells) = standardized(x), standardized(y, weight)
    scale = (in_spots * in_cells) ** 0.25
    spots = standardized(np.tanh(spots / 2))[0] * scale
    cells = standardized(np.tanh(cells / 2), weight, 0)[0] * scale
    variances, axes = np.linalg.eigh(cells.T * weight @ cells)
    both = (side @ axes / np.sqrt(variances + variances.mean()) for side in (spots, cells))
    return (side / np.linalg.norm(side, axis=1, keepdims=True) for side in both)


def to_states(kernel, mass):
    """Each spot's share in each state, by transport in which a state's mass may give way."""
    scale = mass
    for _ in range(200):
        taken = (kernel / (kernel @ scale)[:, None]).mean(0)
        scale = shares_of(mass * taken ** (C.STATE_SOFTNESS - 1))
    return shares_of(kernel * scale)


class Model:
    """`counts` and `cell_counts` have the same genes, of which `fitted` marks those of the fit."""

    def __init__(self, counts, cell_counts, fitted, state, group_of_state, choices):
        group, self.state = group_of_state[state], state
        self.x, self.all_y = np.log1p(scaled(counts)), np.log1p(scaled(cell_counts))
        self.y, self.group, self.lambda1 = self.all_y[:, fitted], group, choices["lambda1"]
        self.counts = CountModel(counts, np.expm1(self.y), group, choices["single_cells"])
        self.members, in_group = np.bincount(group), np.eye(group.max() + 1)[group_of_state]
        tissue = (1 - C.EVEN_SHARE) * self.counts.composition + C.EVEN_SHARE / len(self.members)
        self.weight = (tissue / self.members)[group]
        self.u, self.w = common_space(self.x, self.y, self.weight)
        kernel = np.exp(self.u @ means_by(state, self.w).T / self.lambda1)
        alike = to_states(kernel, np.bincount(state, self.weight))
        by_likeness, trust = alike @ in_group, choices["likeness"]
        self.shares = shares_of(
            (self.counts.shares() + 1e-7) ** (C.SHARPNESS * (1 - trust))
            * (by_likeness + 1e-5) ** trust
        )
        self.in_states = alike * (self.shares / by_likeness)[:, group_of_state]

    def coupling(self):
        """Within each group, entropic transport from the spots' shares to the states' demand."""
        mass = (self.in_states.mean(0) / np.bincount(self.state))[self.state]
        coupling = np.exp(self.u @ self.w.T / self.lambda1)
        in_group = np.eye(len(self.members))[self.group]
        for _ in range(500):
            coupling *= (self.shares / len(self.u) / (coupling @ in_group))[:, self.group]
            coupling *= mass / coupling.sum(0)
        return coupling

    def sources(self, gene):
        """The three predictions that are stacked: by ridge regression, states and groups."""
        values = self.all_y[:, gene]
        weight = shares_of((1 / (self.members + C.HALF_WEIGHT_CELLS))[self.group])
        spots, cells = standardized(self.x)[0], standardized(self.y, weight)[0]
        penalized = cells.T * weight @ cells + C.RIDGE * np.eye(cells.shape[1])
        return np.column_stack(
            [
                spots @ np.linalg.solve(penalized, cells.T * weight @ values),
                self.in_states @ means_by(self.state, values),
                self.shares @ means_by(self.group, values),
            ]
        )
