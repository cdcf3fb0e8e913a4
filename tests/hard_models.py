"""Families of seeded models that are hard in one way each, with their truths where known.

To add a family, write a function that takes a `Maker` and returns `maker.case(...)`, and list it
in `FAMILIES`. It draws plain numbers from `maker.rng`, and gives those to the truth. In the model
it multiplies them by `maker.money` and `maker.time`, so that a seed gives one model in any units.
`rounded_with_a_date` is a short example.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import hunt_questions as questions
import numpy as np
import scipy.stats
import truths

import fluidbridges as fb

JOINT_TOL = 1e-5  # for a joint law, and for claims with atoms: kinks and steps make digits dear
UNIT_CLAIMS = np.array([0.0, 1.0])  # the masses of claims that all have size 1


@dataclass(frozen=True)
class Case:
    """A model, what to ask about it, and what to compare the answer with."""

    model: fb.Model
    times: np.ndarray
    truth: Callable | None = None  # gives the right answer to `ask`; nan where it is not known
    source: str = "closed form"  # where the truth comes from, which names the check
    truth_error: float = 0.0  # how far the truth may be off, beyond its last digits
    ask: Callable = questions.chances
    tol: float = 1e-7
    rtol: float | None = None
    changes: tuple[str, ...] | None = None  # those of `hunt.py` to draw from; None for all that fit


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

    def times(self):
        """Two finite times of the order of 1, and `inf`."""
        return np.r_[np.sort(self.spread(0.2, 3, 2)), np.inf]

    def case(self, model, times, truth=None, **options):
        """A `Case` from plain `times`, and a `truth` that takes one of them."""
        at_times = truth and (lambda: np.ravel([truth(t) for t in times]))
        return Case(model, times * self.time, at_times, **options)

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
                regimes,
                capital,
                scale,
                lambda t: truths.exponential_claims(1 + drift, 1, capital, t),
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
            lambda t: truths.exponential_claims(premium, intensity, capital, t),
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
            known = t == np.inf and capital == 0
            return truths.ever_from_zero(mean / load, 1, mean) if known else np.nan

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
        return self.line(
            regimes, 0, 5, lambda t: truths.gamma_claims_from_zero(premium, 1, shape, t)
        )

    def volatile(self):
        volatility, capital = self.spread(0.2, 3), self.spread(0.2, 5)
        if self.rng.random() < 0.5:
            regimes = self.insurers(self.spread(0.8, 2), 1, self.phase_type(0.8), volatility)
            return self.line(regimes, capital, 5)
        drifts = self.rng.uniform(-0.5, 1, 2)
        regimes = [self.regime(np.zeros((1, 1)), [c], volatility=volatility) for c in drifts]
        return self.line(
            regimes, capital, 5, lambda t: truths.brownian(drifts[0], volatility, capital, t)
        )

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

    def whole_sizes(self):
        """The masses of claims that are of one size, of a few, or rounded and limited."""
        choice = self.rng.integers(3)
        if choice == 0:
            return UNIT_CLAIMS
        if choice == 1:
            return np.bincount(self.rng.integers(1, 12, 3), self.rng.dirichlet([0.7] * 3))
        law = scipy.stats.lognorm(self.rng.uniform(0.3, 1.5), scale=self.spread(1, 10))
        return truths.rounded_masses(law, limit=int(self.spread(3, 50)))

    def whole_regime(self, premium, intensity, masses):
        sizes = np.flatnonzero(masses)
        claims = fb.Empirical(sizes * self.money, masses[sizes])
        return self.regime(np.zeros((1, 1)), [premium], [intensity], claims)

    def whole_terms(self, masses, count, load, start=0.0):
        """`count` claims in a unit of time, and a premium of `load` times their cost."""
        return truths.Terms(load * count * (masses @ range(len(masses))), count, masses, start)

    def capital_at_risk(self, terms):
        """A capital that a unit of time may well use up. Half of them are whole numbers."""
        sizes, rates = np.arange(len(terms.masses)), terms.intensity * terms.masses
        loss, deviation = rates @ sizes - terms.premium, np.sqrt(rates @ sizes**2)
        capital = max(loss, 0) + self.rng.uniform(0, 2.5) * deviation
        return np.round(capital) if self.rng.random() < 0.5 else capital

    def trigger(self, lines):
        choice, wait = self.rng.integers(3), self.spread(0.3, 3) * self.time
        if choice < 2:
            return fb.Scheduled(fb.PhaseType.exponential(1 / wait) if choice else wait)
        level = (lines[0].process.capital or self.money) * self.rng.choice([0.5, 2])
        return fb.Barrier([level] + [None] * (len(lines) - 1))


# Families that are compared with themselves after a change, and with a closed form if there is one


def alone(draw, **tolerances):
    """The family of single processes that the method `draw` of `Maker` gives."""

    def family(maker):
        times, line = maker.times(), draw(maker)
        return maker.case(fb.Model(line.process), line.scale * times, line.truth, **tolerances)

    return family


LINES = {  # the kinds of single process, each with its tolerances
    "fluid": (Maker.fluid, {}),
    "stiff": (Maker.stiff, {}),
    "near zero drift": (Maker.near_zero_drift, {}),
    "reducible": (Maker.reducible, {}),
    "rare": (Maker.rare, {"rtol": 1e-4}),
    "busy": (Maker.busy, {"rtol": 1e-4}),
    "modulated": (Maker.modulated, {}),
    "grace": (Maker.grace, {}),
    "heavy-tailed": (Maker.heavy_tailed, {}),
    "observed": (Maker.observed, {"tol": 1e-4}),
    "gamma claims": (Maker.gamma_claims, {}),
    "volatile": (Maker.volatile, {}),
    "by state": (Maker.by_state, {"tol": 1e-5}),
}


def odd_units(maker):
    name = maker.rng.choice(list(LINES))
    money, time = np.array([maker.money, maker.time]) * 10.0 ** maker.rng.uniform(-9, 9, 2)
    return FAMILIES[name](Maker(maker.rng, money, time))


def linked(maker, times, lines, **options):
    """Several lines as a model. Ruin ever is dear there, so most cases leave it out."""
    model = fb.Model(*(line.process for line in lines), **options)
    times = times if maker.rng.random() < 0.3 else times[:2]
    return maker.case(model, lines[0].scale * times, tol=JOINT_TOL)


def pair(maker):
    times, (draw, _) = maker.times(), LINES[maker.rng.choice(list(LINES))]
    return linked(maker, times, [draw(maker), draw(maker)])


def trigger(maker):
    times = maker.times()
    draw, _ = LINES[maker.rng.choice(["fluid", "modulated", "gamma claims", "volatile"])]
    lines = [draw(maker)]
    return linked(maker, times, lines, trigger=maker.trigger(lines))


def cascade(maker):
    times, lines = maker.times(), [maker.classical(1, 0.2), maker.modulated()]
    lines += [lines[0]] * maker.rng.integers(1, 4)
    return linked(maker, times, lines, switch_after=2 if maker.rng.random() < 0.7 else [1, 3])


# Families that are built around an outside truth


def insurer(maker, regime, capital, times, truth, **options):
    """The case of one insurer, asked in either of the two ways that a user has."""
    ask = questions.chances if maker.rng.random() < 0.7 else questions.chances_by_capital
    model = fb.Model(fb.Process(regime, capital=capital * maker.money))
    return maker.case(model, times, truth, ask=ask, changes=(), **options)


def ever_from_zero(maker, claims, mean, **options):
    """Ruin ever from capital 0, for `claims` of this plain `mean`, at a loading of 1% to 300%."""
    intensity = maker.spread(0.1, 300)
    premium = intensity * mean * (1 + maker.spread(0.01, 3))
    regime = maker.regime(np.zeros((1, 1)), [premium], [intensity], claims)

    def truth(_):
        return truths.ever_from_zero(premium, intensity, mean)

    return insurer(maker, regime, 0, np.array([np.inf]), truth, source="capital 0", **options)


def tail_near_one(maker):
    """Power tails whose mean is only just finite."""
    index, stats = 1 + maker.spread(0.005, 0.3), scipy.stats
    law, shapes = [
        (stats.lomax, [index]),
        (stats.pareto, [index]),
        (stats.invgamma, [index]),
        (stats.genpareto, [1 / index]),
        (stats.burr12, [2, index / 2]),
    ][maker.rng.integers(5)]
    return ever_from_zero(maker, law(*shapes, scale=maker.money), law(*shapes).mean())


def limited(maker):
    """A density up to a limit and an atom there, for tails down to those with no mean."""
    index, limit = maker.rng.uniform(0.5, 3), maker.spread(0.1, 1e4)
    law = scipy.stats.lomax(index, scale=maker.money)
    mean = np.expm1((1 - index) * np.log1p(limit)) / (1 - index)
    return ever_from_zero(maker, fb.retained(law, retention=limit * maker.money), mean)


def layered(maker):
    """Either side of a treaty on a power tail, at times mixed with claims of one size."""
    index, share = maker.rng.uniform(1.3, 3), maker.rng.choice([1, maker.rng.uniform(0.2, 1)])
    retention, limit, size = maker.spread(0.1, 100, 3)
    tails = (1 + np.array([retention, retention + limit]) / share) ** (1 - index)
    kept = share * (1 - tails[0] + tails[1]) / (index - 1)
    part, mean = [(fb.retained, kept), (fb.ceded, 1 / (index - 1) - kept)][maker.rng.integers(2)]
    law = scipy.stats.lomax(index, scale=maker.money)
    claims = part(law, retention * maker.money, share, limit * maker.money)
    if maker.rng.random() < 0.5:
        weight = maker.spread(1e-4, 0.9)
        claims = fb.mixture([1 - weight, weight], [claims, [size * maker.money]])
        mean += weight * (size - mean)
    return ever_from_zero(maker, claims, mean)


def deductible(maker):
    """What exceeds a deductible is exponential again, so a deductible only thins such claims."""
    amount, premium, capital = maker.spread(0.1, 20), maker.spread(0.8, 2), maker.capital()
    whole = fb.mixture([0.5, 0.5], [maker.phase_type(1), scipy.stats.expon(scale=maker.money)])
    claims = fb.ceded(whole, retention=amount * maker.money)
    regime = maker.regime(np.zeros((1, 1)), [premium], [np.exp(amount)], claims)
    truth = partial(truths.exponential_claims, premium, 1, capital)
    return insurer(maker, regime, capital, 5 * maker.times(), truth)


def no_premium(maker):
    """A level that only falls, by claims of one size or of a gamma law."""
    count, times = maker.spread(0.3, 300), np.sort(maker.spread(0.7, 1.5, 2))
    terms = maker.whole_terms(UNIT_CLAIMS, count, load=0)
    capital, shape = maker.capital_at_risk(terms), maker.spread(0.3, 100)
    if maker.rng.random() < 0.6:
        regime = maker.whole_regime(*terms[:3])
        truth = partial(truths.poisson_tail, count, capital)
    else:
        claims = scipy.stats.gamma(shape, scale=maker.money / shape)
        regime = maker.regime(np.zeros((1, 1)), [0], [count], claims)
        truth = partial(truths.gamma_claims_without_premium, count, shape, capital * shape)
    return insurer(maker, regime, capital, times, truth, source="Poisson sum")


def erlang_ruin_time(maker):
    """With no premium and claims of one size, ruin comes with a claim whose number is known."""
    count, capital = maker.spread(0.3, 300), np.round(maker.spread(0.3, 100), maker.rng.integers(2))
    process = fb.Process(maker.whole_regime(0, count, UNIT_CLAIMS), capital=capital * maker.money)
    law = scipy.stats.gamma(truths.whole_part(capital) + 1, scale=1 / count)
    options = dict(ask=questions.mean_and_median, source="Poisson sum", changes=())
    return maker.case(
        fb.Model(process), np.ones(1), lambda _: [law.mean(), law.median()], **options
    )


def rounded(maker):
    """Whole-number claims, with a premium from none to twice their cost."""
    load = maker.rng.uniform(0, 2) * (maker.rng.random() < 0.8)
    terms = maker.whole_terms(maker.whole_sizes(), maker.spread(0.5, 100), load)
    capital, regime = maker.capital_at_risk(terms), maker.whole_regime(*terms[:3])
    truth = partial(truths.whole_claims, [terms], capital)
    return insurer(maker, regime, capital, maker.times(), truth, source="recursion")


def rounded_with_a_date(maker):
    """The same, with new terms from a fixed date. Either stage may have no premium."""
    masses, count, date = maker.whole_sizes(), maker.spread(0.5, 100), maker.spread(0.2, 1)
    loads = maker.rng.uniform(0, 2, 2) * (maker.rng.random(2) < 0.8)
    schedule = [
        maker.whole_terms(masses, count, loads[0]),
        maker.whole_terms(masses, count * maker.spread(0.5, 2), loads[1], start=date),
    ]
    capital = maker.capital_at_risk(schedule[0])
    regimes = [maker.whole_regime(*terms[:3]) for terms in schedule]
    process = fb.Process(*regimes, capital=capital * maker.money)
    model = fb.Model(process, trigger=fb.Scheduled(date * maker.time))
    truth = partial(truths.whole_claims, schedule, capital)
    times = date + maker.times()[:2]
    return maker.case(model, times, truth, source="recursion", changes=())


def stray_size(maker):
    """Claims of size 1 and a few of any other size, from capital 0."""
    count, share = maker.spread(0.5, 50), maker.spread(1e-4, 0.02)
    sizes, masses = np.array([1, maker.spread(0.1, 10)]), np.array([1 - share, share])
    premium = maker.spread(0.3, 2) * count * (sizes @ masses)
    claims = fb.Empirical(sizes * maker.money, masses)
    regime = maker.regime(np.zeros((1, 1)), [premium], [count], claims)
    truth = partial(truths.two_sizes_from_zero, premium, count * masses, sizes)
    return insurer(maker, regime, 0, maker.times()[:2], truth)


def checked_line(maker, period):
    """An insurer with exponential claims that is checked at dates, its capital, and its periods."""
    counts = maker.spread(0.05, 200) * np.array([1, maker.spread(0.5, 2)])
    incomes = counts * maker.rng.uniform(0.5, 1.5, 2) * (maker.rng.random(2) < 0.85)
    capital, claims = maker.capital() * max(counts[0], 1) ** 0.5, maker.phase_type(1)
    periods = list(zip(incomes, counts, strict=True))
    regimes = [
        maker.regime(np.zeros((1, 1)), [c / period], [n / period], claims) for c, n in periods
    ]
    process = fb.Process(*regimes, capital=capital * maker.money, checked_every=period * maker.time)
    return process, capital, *periods


def checked(maker):
    """One such insurer, asked on a date and between two."""
    period, dates = maker.spread(0.02, 2), maker.rng.integers(1, 60, 2)
    process, capital, terms, _ = checked_line(maker, period)

    def truth(t):
        return truths.ruin_at_dates(capital, [terms] * int(t / period + 0.1)).sum()

    times = period * np.sort(dates + [0, 0.5])
    return maker.case(fb.Model(process), times, truth, source="points", tol=1e-9, changes=())


def checked_pair(maker):
    """Two of them, which switch at the first date that either fails."""
    period, dates = maker.spread(0.02, 2), maker.rng.integers(1, 13)
    processes, *terms = zip(*(checked_line(maker, period) for _ in range(2)), strict=True)
    found, times = truths.pair_at_dates(*terms, dates), np.array([period * dates])
    return maker.case(fb.Model(*processes), times, lambda _: found, source="points", changes=())


BY_CHAIN = dict(source="Markov chain", truth_error=1e-14, changes=())


def rounded_with_a_barrier(maker):
    """Whole-number claims and no premium, with a new intensity from a lower barrier on."""
    masses, intensities = maker.whole_sizes(), maker.spread(0.5, 10, 2)
    capital = 2 + maker.capital_at_risk(maker.whole_terms(masses, intensities.mean(), load=0))
    fall = maker.rng.integers(1, 2 * int(capital)) / 2  # half of the barriers are hit exactly
    regimes = [maker.whole_regime(0, intensity, masses) for intensity in intensities]
    process = fb.Process(*regimes, capital=capital * maker.money)
    model = fb.Model(process, trigger=fb.Barrier([(capital - fall) * maker.money]))
    by_total = np.where(np.arange(int(capital) + 1) < fall, *intensities)
    truth = partial(truths.chain_ruin, truths.claims_chain(by_total, masses, capital))
    return maker.case(model, maker.times()[:2], truth, tol=JOINT_TOL, **BY_CHAIN)


def finite_cascade(maker, stiffness=1.0):
    """Firms with no premium, which together are a finite Markov chain.

    Their claims are whole numbers, or else they have no capital and any claim ruins them. In one
    stage the claims come `stiffness` times as often.
    """
    rng, size = maker.rng, maker.rng.integers(2, 5)
    switch_after = sorted(rng.choice(range(1, size), rng.integers(1, size), replace=False))
    speeds = np.ones(len(switch_after) + 1)
    speeds[rng.integers(len(speeds))] = stiffness

    def firm():
        intensities = maker.spread(0.3, 3, len(speeds)) * speeds
        if rng.random() < 0.3:
            masses, capital, claims = UNIT_CLAIMS, 0, maker.phase_type(1)
            regimes = [maker.regime(np.zeros((1, 1)), [0], [rate], claims) for rate in intensities]
        else:
            masses = UNIT_CLAIMS if rng.random() < 0.6 else np.array([0, 0.7, 0.3])
            capital = rng.integers(1, 6) / 2
            regimes = [maker.whole_regime(0, rate, masses) for rate in intensities]
        chains = [truths.claims_chain(rate, masses, capital) for rate in intensities]
        return fb.Process(regimes[0], regimes[1:], capital=capital * maker.money), chains

    kinds = [firm(), firm()]
    processes, firms = zip(*(kinds[k] for k in rng.integers(2, size=size)), strict=True)
    model = fb.Model(*processes, switch_after=switch_after)

    def first_firm(t):
        chances, ruined = truths.cascade_states(firms, switch_after, t)
        return chances @ ruined[:, 0]

    ask, truth = questions.counts, partial(truths.cascade_counts, firms, switch_after)
    if rng.random() < 0.3:
        ask, truth = questions.first_process, first_firm
    return maker.case(model, maker.times()[:2], truth, ask=ask, **BY_CHAIN)


def stiff_cascade(maker):
    return finite_cascade(maker, stiffness=maker.spread(30, 1e4))


def no_memory(maker):
    """Two reserves with no capital and no premium, which their first claims ruin: Freund's law."""
    before, after = maker.spread(0.1, 10, (2, 2))
    x, y = maker.spread(0.2, 3, 2) / before.sum()

    def regime(intensity):
        return maker.regime(np.zeros((1, 1)), [0], [intensity], maker.phase_type(1))

    processes = [fb.Process(regime(a), regime(b)) for a, b in zip(before, after, strict=True)]
    density, means, correlation = truths.freund(before, after, x, y)
    truth = partial(np.hstack, [density * x**2, means / x, correlation])
    times = np.array([x, y]) * maker.time
    return Case(fb.Model(*processes), times, truth, ask=questions.whole_law, changes=())


def finite_buffer(maker):
    """A buffer of any size, which may be stiff, have a Brownian term, or have almost no drift."""
    rng, ratio = maker.rng, maker.rng.choice([2, 1e3])
    moves, rates = maker.chain(1 / ratio, ratio)
    volatility = maker.spread(0.1, 3, len(rates)) * (rng.random(len(rates)) < 0.25)
    if rng.random() < 0.5:
        drift = rng.choice([-1, 0, 1]) * maker.spread(1e-9, 1e-2)
        rates = rates - fb.drift(fb.Regime(as_generator(moves), rates)) + drift
    top = maker.spread(1e-3, 1e6)
    regime = replace(maker.regime(moves, rates, volatility=volatility), ceiling=top * maker.money)

    def truth(_):
        found = truths.finite_buffer(moves, rates, volatility, top, top * questions.BUFFER_LEVELS)
        return found * np.repeat([1, 1 / top, 1, top], [2, 2, 3, 3])

    options = dict(ask=questions.buffer_level, source="long arithmetic", changes=())
    model = fb.Model(fb.Process(regime, initial=0))
    return maker.case(model, np.ones(1), truth, truth_error=1e-20, **options)


def with_terms(maker, regime, ceiling=np.inf, interest=0.0):
    return replace(regime, ceiling=ceiling * maker.money, interest=interest / maker.time)


def capped_fluid(maker):
    """All lengths and times are whole tenths, so that the times fall on the kinks of the law."""
    moves, rates = maker.chain(most=3)
    rates = (np.sign(rates) * maker.rng.integers(1, 3, len(rates))).astype(int)
    ceiling, capital = int(maker.rng.integers(3, 30)), int(maker.rng.integers(1, 30))
    regime = with_terms(maker, maker.regime(moves, rates), ceiling / 10)
    process = maker.line([regime] * 2, capital / 10, 1).process
    plain = as_generator(moves) / 10, rates, process.initial, ceiling, capital
    return maker.case(
        fb.Model(process),
        np.sort(maker.rng.integers(1, [30, 100])) / 10,
        lambda t: truths.capped_fluid(*plain, round(10 * t)),
        source="characteristics",
        truth_error=1e-7,
        tol=JOINT_TOL,
    )


def interest(maker):
    premium, force, capital = maker.spread(0.3, 3), maker.spread(1e-3, 2), maker.spread(0.1, 30)
    regime = with_terms(maker, maker.insurers(premium, 1, maker.phase_type(1))[0], interest=force)
    truth = truths.segerdahl(premium, force, capital)
    return insurer(maker, regime, capital, np.array([np.inf]), lambda _: truth)


def dividends(maker):
    premium, ceiling, discount = maker.spread(0.3, 3), maker.spread(0.1, 100), maker.spread(1e-4, 1)
    volatility, capital = maker.spread(0.05, 3) * maker.rng.integers(2), maker.capital()
    claims = None if volatility else maker.phase_type(1)
    regime = with_terms(maker, maker.insurers(premium, 1, claims, volatility)[0], ceiling)
    truth = truths.dividends(premium, volatility, discount, ceiling, capital) / ceiling
    model, times = (
        fb.Model(fb.Process(regime, capital=capital * maker.money)),
        np.ones(1) / discount,
    )
    return maker.case(model, times, lambda _: truth, ask=questions.dividends, changes=())


def ceilings_and_interest(maker):
    """Two insurers, with terms that change at the switch."""

    def changed(regime):
        ceiling = maker.spread(1, 20) if maker.rng.random() < 0.7 else np.inf
        return with_terms(maker, regime, ceiling, maker.spread(0.01, 0.5) * maker.rng.integers(2))

    times, lines = maker.times(), [maker.classical(1, 0.2), maker.gamma_claims()]
    for k, process in enumerate([line.process for line in lines]):
        terms = {"before": changed(process.before), "after": changed(process.after)}
        lines[k] = replace(lines[k], process=replace(process, **terms))
    return linked(maker, times, lines)


def rare_fluids(maker):
    """Two fluids with large capitals, whose chance of both being ruined goes down to 1e-20."""
    rising, decay = maker.spread(0.5, 1.5, 2)
    before, after = (rising, rising + decay), (rising, rising + decay * maker.rng.uniform(0, 1))
    capitals = maker.spread(5, 23, 2) / decay
    regimes = [maker.regime(np.array([[0, a], [b, 0]]), [1, -1]) for a, b in (before, after)]
    firms = [fb.Process(*regimes, initial=1, capital=each * maker.money) for each in capitals]
    end = 12 * capitals.max() + 300  # a first ruin is less likely than 1e-9 to come later
    both = truths.telegraph_pair_ever(before, after, capitals, end)
    either = -np.expm1(np.log1p(-np.exp(-decay * capitals)).sum())
    options = dict(truth_error=1e-7 * both, rtol=1e-4, changes=())
    return maker.case(fb.Model(*firms), np.array([np.inf]), lambda _: [either, both], **options)


def shared_chain(maker):
    """Two firms with no premium and a table of whole-number shocks: a finite Markov chain."""
    rng, own = maker.rng, maker.spread(0.2, 5, (2, 2))
    events = np.vstack([rng.integers(1, 4, (1, 2)), rng.integers(4, size=(rng.integers(4), 2))])
    rates, capitals = maker.spread(0.05, 3, len(events)), rng.integers(1, 10, 2) / 2
    firms = [
        fb.Process(*(maker.whole_regime(0, x, UNIT_CLAIMS) for x in both), capital=z * maker.money)
        for both, z in zip(own, capitals, strict=True)
    ]
    shocks = fb.CommonShocks(rates.sum() / maker.time, events * maker.money, rates)
    times = maker.times()[:2]

    def truth():
        found = [truths.shared_chain_counts(own, events, rates, capitals, t) for t in times]
        return np.ravel(found, order="F")

    model = fb.Model(*firms, shocks=shocks)
    return Case(model, times * maker.time, truth, tol=JOINT_TOL, **BY_CHAIN)


def split_claim(maker):
    """An exponential claim in fixed shares. One party is always the weaker, so fails first."""
    share, times = maker.rng.uniform(0.1, 0.9), maker.times()[1:]
    premiums, capitals = np.sort(maker.spread(0.7, 2.5, 2)), np.sort(maker.spread(0.3, 6, 2))
    claims = maker.phase_type(1)
    parts = [fb.retained(claims, share=share), fb.ceded(claims, share=share)]
    parties = [
        fb.Process(fb.cramer_lundberg(c * part / maker.time), capital=z * part)
        for c, z, part in zip(
            premiums, capitals, np.r_[share, 1 - share] * maker.money, strict=True
        )
    ]

    def truth():
        both = zip(premiums, capitals, strict=True)
        return np.array([truths.exponential_claims(c, 1, z, t) for c, z in both for t in times])

    model = fb.Model(*parties, shocks=fb.CommonShocks(1 / maker.time, parts, comonotone=True))
    return Case(model, times * maker.time, truth, tol=1e-4, changes=())


def shared_storms(maker):
    """Two insurers with claims of their own, and shocks of independent sizes."""
    intensity, lines = maker.spread(0.2, 20), []
    for own, load in zip(maker.spread(0.1, 5, 2), maker.spread(0.8, 2, 2), strict=True):
        regimes = maker.insurers(load * (own + intensity), own, maker.phase_type(1))
        lines.append(maker.line(regimes, maker.capital(), 1).process)
    sizes = [maker.phase_type(cv) for cv in maker.spread(0.5, 2, 2)]
    model = fb.Model(*lines, shocks=fb.CommonShocks(intensity / maker.time, sizes))
    return maker.case(model, maker.times()[1:], tol=JOINT_TOL)


FAMILIES = {
    **{name: alone(draw, **tolerances) for name, (draw, tolerances) in LINES.items()},
    "odd units": odd_units,
    "pair": pair,
    "trigger": trigger,
    "cascade": cascade,
    "tail near 1": tail_near_one,
    "limited": limited,
    "layered": layered,
    "deductible": deductible,
    "no premium": no_premium,
    "Erlang ruin time": erlang_ruin_time,
    "rounded": rounded,
    "rounded with a date": rounded_with_a_date,
    "stray size": stray_size,
    "checked": checked,
    "checked pair": checked_pair,
    "rounded with a barrier": rounded_with_a_barrier,
    "finite cascade": finite_cascade,
    "stiff cascade": stiff_cascade,
    "no memory": no_memory,
    "shared chain": shared_chain,
    "split claim": split_claim,
    "shared storms": shared_storms,
    "finite buffer": finite_buffer,
    "rare fluids": rare_fluids,
    "capped fluid": capped_fluid,
    "interest": interest,
    "dividends": dividends,
    "ceilings and interest": ceilings_and_interest,
}


def hard_case(family, seed, money=1.0, time=1.0):
    """The one case that a family and a seed stand for, in given units of money and time."""
    return FAMILIES[family](Maker(np.random.default_rng(seed), money, time))
