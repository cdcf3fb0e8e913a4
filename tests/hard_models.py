"""Seeded models that are hard in one way each, and the changes to them that must not matter.

`hard_case(seed)` always gives the same model. With `money` and `time` it gives that model in other
units. `hunt.py` puts the questions.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy.stats
from truths import brownian, exponential_claims, gamma_claims_from_zero

import fluidbridges as fb


@dataclass(frozen=True)
class Case:
    """A model, and the times at which to ask about it."""

    kind: str
    model: fb.Model
    times: np.ndarray
    tol: float = 1e-7  # for a process alone
    rtol: float | None = None
    truth: Callable | None = None  # for one process: the chance of ruin by each time, or nan


@dataclass(frozen=True)
class Line:
    """One process, the time over which it may be ruined, and its ruin law if that is known."""

    process: fb.Process
    scale: float
    truth: Callable | None = None


def as_generator(moves):
    moves = moves * (1 - np.eye(len(moves)))
    return moves - np.diag(moves.sum(axis=1))


class Maker:
    """Draws the lines of each kind, and builds them in given units of money and time."""

    def __init__(self, rng, money, time):
        self.rng, self.money, self.time = rng, money, time

    def spread(self, low, high, size=None):
        return np.exp(self.rng.uniform(np.log(low), np.log(high), size))

    def regime(self, moves, rates, intensities=None, claims=None, volatility=0.0):
        return fb.Regime(
            as_generator(moves) / self.time,
            np.asarray(rates) * self.money / self.time,
            arrivals=None if claims is None else np.diag(intensities) / self.time,
            claims=claims,
            volatility=np.asarray(volatility) * self.money / self.time**0.5,
        )

    def line(self, regimes, capital, scale, truth=None):
        before, after = regimes
        switch = self.rng.dirichlet(np.ones(after.size), before.size)
        initial = self.rng.dirichlet(np.ones(before.size))
        process = fb.Process(before, after, switch, initial, capital * self.money)
        return Line(process, scale, truth)

    def chain(self, low=0.3, high=2.0, most=4):
        """Intensities, and rates with at least one of each sign."""
        size = self.rng.integers(2, most + 1)
        signs = np.r_[1, -1, self.rng.choice([1, -1, 0], size - 2)]
        return self.spread(low, high, (size, size)), signs * self.spread(0.5, 2, size)

    def capital(self):
        return self.spread(0.1, 5) * (self.rng.random() < 0.7)

    def phase_type(self, cv):
        return fb.PhaseType.from_mean_cv(self.money, cv)

    def insurers(self, premium, intensity, claims, volatility=0.0):
        """One state each, with claims that come more often after the switch."""
        factors = 1, self.rng.uniform(1, 1.4)
        still = np.zeros((1, 1))
        return [self.regime(still, [premium], [intensity * f], claims, volatility) for f in factors]

    def fluid(self):
        return self.line([self.regime(*self.chain()) for _ in range(2)], self.capital(), 3)

    def stiff(self):
        ratio = self.spread(10, 1e4)
        regimes = [self.regime(*self.chain(1 / ratio, ratio, most=3)) for _ in range(2)]
        return self.line(regimes, self.capital(), self.spread(1 / ratio, ratio))

    def near_zero_drift(self):
        drift = self.rng.choice([-1, 0, 1]) * self.spread(1e-10, 1e-2)
        scale, capital = self.spread(1, 1e5), self.capital()
        if self.rng.random() < 0.5:
            regimes = self.insurers(1 + drift, 1, self.phase_type(1))
            return self.line(
                regimes, capital, scale, lambda t: exponential_claims(1 + drift, 1, capital, t)
            )
        moves, rates = self.chain()
        rates = rates - fb.drift(fb.Regime(as_generator(moves), rates)) + drift
        return self.line([self.regime(moves, rates)] * 2, capital, scale)

    def reducible(self):
        def regime():
            moves, rates = self.chain(most=5)
            kept = self.rng.random(moves.shape) < 0.4
            return self.regime(moves * kept, self.rng.permutation(rates))

        return self.line([regime(), regime()], self.capital(), 3)

    def classical(self, intensity, chance):
        """Exponential claims, and the capital from which ruin ever has about this `chance`."""
        loading = self.spread(0.05, 0.5)
        premium, capital = intensity * (1 + loading), -np.log(chance) * (1 + loading) / loading
        return self.line(
            self.insurers(premium, intensity, self.phase_type(1)),
            capital,
            capital / (intensity * loading),  # given ruin, about how long it takes
            lambda t: exponential_claims(premium, intensity, capital, t),
        )

    def rare(self):
        return self.classical(1, self.spread(1e-14, 1e-5))

    def busy(self):
        return self.classical(self.spread(100, 1e5), self.spread(1e-9, 0.1))

    def modulated(self):
        claims, size = self.phase_type(self.spread(0.4, 4)), self.rng.integers(2, 4)

        def regime():
            moves = self.spread(0.1, 2, (size, size))
            return self.regime(moves, self.spread(0.8, 2, size), self.spread(0.4, 2, size), claims)

        return self.line([regime(), regime()], self.capital(), 5)

    def grace(self):
        line = self.fluid() if self.rng.random() < 0.5 else self.modulated()
        clock = fb.PhaseType.erlang(self.rng.integers(1, 3), self.spread(0.5, 10) / self.time)
        return replace(line, process=replace(line.process, grace=clock))

    def any_claims(self, claims, mean):
        """An insurer; from capital 0, ruin ever has the chance of claims over premium."""
        load, capital = self.rng.uniform(0.5, 1.1), self.capital() * mean

        def truth(t):
            return min(load, 1) if t == np.inf and capital == 0 else np.nan

        return self.line(self.insurers(mean / load, 1, claims), capital, 5, truth)

    def heavy_tailed(self):
        family, low, high = [
            (scipy.stats.lomax, 1.3, 4),
            (scipy.stats.pareto, 1.3, 4),
            (scipy.stats.lognorm, 0.5, 2),
            (scipy.stats.weibull_min, 0.4, 0.9),
        ][self.rng.integers(4)]
        shape = self.rng.uniform(low, high)
        return self.any_claims(family(shape, scale=self.money), family(shape).mean())

    def observed(self):
        sizes = self.rng.lognormal(0, self.rng.uniform(0.3, 1.5), int(self.spread(3, 1000)))
        retention = self.spread(1, 30)
        claims = fb.retained(sizes * self.money, retention=retention * self.money)
        return self.any_claims(claims, np.minimum(sizes, retention).mean())

    def gamma_claims(self):
        shape = self.spread(0.3, 30)
        premium, claims = shape * self.spread(0.8, 2), scipy.stats.gamma(shape, scale=self.money)
        regimes = self.insurers(premium, 1, claims)
        return self.line(regimes, 0, 5, lambda t: gamma_claims_from_zero(premium, 1, shape, t))

    def volatile(self):
        volatility, capital = self.spread(0.2, 3), self.spread(0.2, 5)
        if self.rng.random() < 0.5:
            regimes = self.insurers(self.spread(0.8, 2), 1, self.phase_type(0.8), volatility)
            return self.line(regimes, capital, 5)
        drifts = self.rng.uniform(-0.5, 1, 2)
        regimes = [self.regime(np.zeros((1, 1)), [c], volatility=volatility) for c in drifts]
        return self.line(regimes, capital, 5, lambda t: brownian(drifts[0], volatility, capital, t))

    def by_state(self):
        """Two states, each with its own sign of rate, claims and volatility, or with none."""
        shapes = self.spread(0.5, 4, 2)
        claims = [scipy.stats.gamma(shape, scale=self.money / shape) for shape in shapes]
        moves, rates = self.spread(0.3, 2, (2, 2)), self.spread(0.5, 3, 2)
        rates[1] *= self.rng.choice([1, 0, -0.3])
        intensities = self.spread(0.2, 1, 2) * [1, self.rng.random() < 0.7]
        volatility = self.spread(0.3, 1, 2) * (self.rng.random(2) < 0.3)
        regime = self.regime(moves, rates, intensities, claims, volatility)
        return self.line([regime] * 2, self.capital(), 3)

    def trigger(self, lines):
        choice, wait = self.rng.integers(3), self.spread(0.3, 3) * self.time
        if choice < 2:
            return fb.Scheduled(fb.PhaseType.exponential(1 / wait) if choice else wait)
        level = (lines[0].process.capital or self.money) * self.rng.choice([0.5, 2])
        return fb.Barrier([level] + [None] * (len(lines) - 1))


ALONE = [
    "fluid",
    "stiff",
    "near zero drift",
    "reducible",
    "rare",
    "busy",
    "modulated",
    "grace",
    "heavy-tailed",
    "observed",
    "gamma claims",
    "volatile",
    "by state",
]
KINDS = [*ALONE, "odd units", "pair", "trigger", "cascade"]


def linked(kind, maker):
    """Several lines of random kinds, as a model, and the time over which they may be ruined."""
    rng, options = maker.rng, {}
    if kind == "cascade":
        lines = [maker.classical(1, 0.2), maker.modulated()]
        lines += [lines[0]] * rng.integers(1, 4)
        options["switch_after"] = 2 if rng.random() < 0.7 else [1, 3]
    elif kind == "trigger":
        lines = [draw(maker, rng.choice(["fluid", "modulated", "gamma claims", "volatile"]))]
        options["trigger"] = maker.trigger(lines)
    else:
        lines = [draw(maker, name) for name in [rng.choice(ALONE)] * 2]
    return fb.Model(*(line.process for line in lines), **options), lines[0].scale


def draw(maker, kind):
    return getattr(maker, kind.replace(" ", "_").replace("-", "_"))()


def hard_case(seed, money=1.0, time=1.0):
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    name = kind
    if kind == "odd units":
        name = rng.choice(ALONE)
        money, time = np.array([money, time]) * 10.0 ** rng.uniform(-9, 9, 2)
    maker = Maker(rng, money, time)
    times = np.r_[np.sort(maker.spread(0.2, 3, 2)), np.inf] * time
    if name not in ALONE:
        model, scale = linked(kind, maker)
        return Case(kind, model, scale * (times if rng.random() < 0.3 else times[:2]))
    line = draw(maker, name)
    truth = line.truth and (lambda times: np.array([line.truth(t / time) for t in times]))
    tol = {"observed": 1e-4, "by state": 1e-5}.get(name, 1e-7)  # kinks make digits dear
    rtol = 1e-4 if name in ("rare", "busy") else None
    return Case(kind, fb.Model(line.process), line.scale * times, tol, rtol, truth)


# Changes of a model. A relabelling of states is a pair of matrices: `source[new, old]` says which
# old state a new one stands for, and `share[old, new]` how an old state is dealt out.


def shuffle(regime, rng):
    source = np.eye(regime.size)[rng.permutation(regime.size)]
    return source, source.T


def split(regime, rng):
    state, share = rng.integers(regime.size), np.eye(regime.size, regime.size + 1)
    share[state, [state, -1]] = rng.dirichlet([2, 2])
    return (share > 0).T * 1.0, share


def relabelled(process, relabel, rng):
    """`process` with the states of each regime changed by `relabel`."""
    regimes, labels = [], [relabel(regime, rng) for regime in (process.before, process.after)]
    for regime, (source, share) in zip((process.before, process.after), labels, strict=True):
        quiet = (regime.generator - regime.arrivals) * (1 - np.eye(regime.size))
        arrivals = source @ regime.arrivals @ share
        twins = source @ source.T * max(regime.gamma0, regime.arrivals.max()) / 3
        regimes.append(
            fb.Regime(
                as_generator(source @ quiet @ share + arrivals + twins),
                source @ regime.rates,
                arrivals=arrivals,
                claims=[regime.claims[old] for old in source.argmax(axis=1)],
                volatility=source @ regime.volatility,
            )
        )
    switch = labels[0][0] @ process.switch @ labels[1][1]
    return fb.Process(
        *regimes, switch, process.initial @ labels[0][1], process.capital, process.grace
    )


def with_states(model, relabel, rng):
    changed = {p: relabelled(p, relabel, rng) for p in dict.fromkeys(model.processes)}
    return replace(model, processes=tuple(changed[p] for p in model.processes))


def unswitched(model):
    """`model` with a switch that changes nothing, though the engine cannot see that at a glance."""
    same = {
        p: replace(p, after=replace(p.before), switch=np.eye(p.before.size))
        for p in dict.fromkeys(model.processes)
    }
    return replace(model, processes=tuple(same[p] for p in model.processes))
