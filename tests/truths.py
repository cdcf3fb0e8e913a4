"""Chances of ruin that are known by a route which shares nothing with the package.

This module never imports `fluidbridges`: its functions take plain numbers, and one time `t`.
Ruin is the first time that the level is below zero. A law of whole-number claims is given by its
`masses`, where `masses[k]` is the chance of a claim of size k; for another span, divide all money
by it. `test_truths.py` checks these functions against recorded values and against one another.
"""

import math
from functools import reduce
from typing import NamedTuple

import mpmath
import numpy as np
import scipy.integrate
import scipy.linalg
import scipy.special
import scipy.stats
from numpy.typing import ArrayLike
from scipy.special import gammainc, log_ndtr

NEARLY_WHOLE = 1e-9  # a level this far below a whole number is that number, spoilt by rounding


def whole_part(level):
    return math.floor(level + NEARLY_WHOLE)


# Closed forms


def ever_from_zero(premium, intensity, mean):
    """Ruin ever from capital 0, for Poisson claims of any law with this `mean`."""
    return intensity * mean / premium if intensity * mean < premium else 1.0


def poisson_tail(intensity, capital, t):
    """For claims of size 1 and no premium: the chance of more claims than the capital pays for."""
    return gammainc(whole_part(capital) + 1, intensity * t)


def gamma_claims_without_premium(intensity, shape, capital, t):
    """For gamma claims of scale 1: n of them sum to a gamma law of n times the shape."""
    if t == np.inf:
        return 1.0
    counts = np.arange(1, int(2 * intensity * t + 100))
    return scipy.stats.poisson.pmf(counts, intensity * t) @ scipy.stats.gamma.sf(
        capital, counts * shape
    )


def exponential_claims(premium, intensity, capital, t):
    """For claims of mean 1, through the maximum of the random walk of an M/M/1 queue."""
    load = intensity / premium
    if t == np.inf:
        return min(load * np.exp((load - 1) * capital), 1.0) if load < 1 else 1.0
    if premium * t > 3e4:
        return np.nan
    steps = np.arange(1, int(capital + intensity * t + 20 * np.sqrt(capital + premium * t) + 100))
    walk = scipy.stats.skellam(intensity * t, premium * t).pmf(steps)
    reflected = np.zeros(len(steps))
    for n in range(len(steps) - 2, -1, -1):
        reflected[n] = (walk[n + 1] + reflected[n + 1]) / load
    at_least = walk[::-1].cumsum()[::-1] + reflected
    return scipy.stats.poisson(capital).pmf(steps - 1) @ at_least


def gamma_claims_from_zero(premium, intensity, shape, t):
    """For gamma claims of scale 1 and no capital, by the ballot theorem."""
    if t == np.inf:
        return ever_from_zero(premium, intensity, shape)
    counts, income = np.arange(1, int(2 * intensity * t + 100)), premium * t
    orders = counts * shape
    left = gammainc(orders, income) - orders / income * gammainc(orders + 1, income)
    return -np.expm1(-intensity * t) - scipy.stats.poisson(intensity * t).pmf(counts) @ left


def brownian(drift, volatility, capital, t):
    """The inverse Gaussian law."""
    ever = -2 * drift * capital / volatility**2
    if t == np.inf:
        return np.exp(min(ever, 0))
    spread = volatility * np.sqrt(t)
    direct, mirrored = (-capital - drift * t) / spread, (drift * t - capital) / spread
    return np.exp(log_ndtr(direct)) + np.exp(ever + log_ndtr(mirrored))


def segerdahl(premium, interest, capital):
    """The chance of ruin ever with interest, for exponential claims of mean 1 at intensity 1."""
    shape, start = 1 / mpmath.mpf(interest), premium / mpmath.mpf(interest)
    above = mpmath.gammainc(shape, start + capital, regularized=True)
    return float(above / mpmath.gammainc(shape + 1, start, regularized=True))


def dividends(premium, volatility, discount, ceiling, capital):
    """De Finetti's value: of a Brownian level, or with no volatility under those same claims."""
    if volatility:
        roots, weights = np.roots([volatility**2 / 2, premium, -discount]), np.array([1, -1])
    else:
        roots = np.roots([premium, premium - 1 - discount, -discount])
        weights = (1 + roots) * [1, -1]
    level, largest = min(capital, ceiling), roots.max() * ceiling
    value = weights @ np.exp(roots * level - largest)
    return capital - level + value / (weights * roots @ np.exp(roots * ceiling - largest))


def capped_mean_time(premium, ceiling, capital):
    """The mean time to ruin under a ceiling, for those same claims and a premium other than 1."""
    decay, drift = 1 - 1 / premium, premium - 1
    late = math.exp(decay * ceiling) * premium * (premium - math.exp(-decay * capital))
    return late / drift**2 - (1 + capital) / drift


def capped_fluid(generator, rates, start, ceiling, capital, t):
    """Ruin by `t` under a ceiling. The rates, the ceiling, the capital and `t` are whole numbers.

    Masses move along a lattice of levels, and change their state between its steps. The error is
    a power series in the step, so four steps give about eight digits. That needs the number of
    steps in a unit to be a multiple of each difference of two rates, which may be at most 4.
    """

    def on_lattice(cuts):
        half, top = scipy.linalg.expm(np.divide(generator, 2 * cuts)), ceiling * cuts
        masses = np.zeros((len(rates), top + 1))
        masses[:, min(capital, ceiling) * cuts] = start
        targets = np.clip(np.arange(top + 1) + np.array(rates)[:, None], 0, top)
        alive = (targets > 0) | (np.array(rates) >= 0)[:, None]
        targets += (top + 1) * np.arange(len(rates))[:, None]
        for _ in range(t * cuts):
            moved = np.bincount(targets.ravel(), (half.T @ masses * alive).ravel(), masses.size)
            masses = half.T @ moved.reshape(masses.shape)
        return 1 - masses.sum()

    cuts = np.array([12, 24, 36, 48])
    return np.polyfit(1 / cuts, [on_lattice(each) for each in cuts], 3)[-1]


def finite_buffer(moves, rates, volatility, ceiling, levels):
    """In the long run: empty, full, overflow, mean, and the chance above and density at `levels`.

    The chances F of each state with a content up to x solve S F''/2 - R F' + A'F = 0. This sums its
    exponential solutions, with so many digits that cancellation does no harm. A rate of 0, and a
    drift of 0, are moved by far less than a float can show.
    """
    with mpmath.workdps(400):
        size, nudge, top = len(rates), mpmath.mpf(10) ** -60, mpmath.mpf(ceiling)
        noisy = np.flatnonzero(volatility).tolist()
        hair = mpmath.sqrt(nudge) if 0 in rates else 0  # a nudged state stays this near an end
        forward = mpmath.matrix(np.transpose(moves).tolist())
        for i in range(size):
            forward[i, i] -= mpmath.fsum(forward[:, i])
        balance = forward.copy()
        balance[0, :] = mpmath.ones(1, size)
        shares = mpmath.lu_solve(balance, mpmath.eye(size)[:, 0])
        rates = [mpmath.mpf(rate) - nudge for rate in rates]
        half = [mpmath.mpf(sigma) ** 2 / 2 for sigma in volatility]
        system = mpmath.zeros(size + len(noisy))  # for F, and then F' in the noisy states
        for i in range(size):
            if i in noisy:
                k = size + noisy.index(i)
                system[k, :size] = -forward[i, :] / half[i]
                system[i, k], system[k, k] = 1, rates[i] / half[i]
            else:
                system[i, :size] = forward[i, :] / rates[i]
        roots, vectors = mpmath.eig(system)

        def modes(x, derivative=0):
            terms = [z**derivative * mpmath.exp(z * (x - top * (z.real > 0))) for z in roots]
            return vectors[:size, :] * mpmath.diag(terms)

        low, high = modes(0).tolist(), modes(top).tolist()
        ends = [(low[i], 0) for i in range(size) if rates[i] > 0 or i in noisy]
        ends += [(high[i], shares[i]) for i in range(size) if rates[i] < 0 or i in noisy]
        weights = mpmath.lu_solve(*(mpmath.matrix(list(side)) for side in zip(*ends, strict=True)))

        def total(x, derivative=0):
            return mpmath.fsum(modes(x, derivative) * weights)

        spill = mpmath.fdot(rates, shares - modes(top) * weights)
        spill += mpmath.fdot(half, modes(top, 1) * weights)
        widths = [top * mpmath.hyp1f1(1, 2, (-z if z.real > 0 else z) * top) for z in roots]
        mean = top - mpmath.fsum(vectors[:size, :] * mpmath.diag(widths) * weights)
        found = [total(hair), 1 - total(top - hair), spill, mean]
        found += [1 - total(x) for x in levels] + [total(x, 1) for x in levels]
        return np.array([float(mpmath.re(value)) for value in found])


# Whole-number claims. While capital plus income lies in [k, k + 1), a path survives just if its
# claims so far are at most k. So add the claims of that span of time, cut at k, and go on.


class Terms(NamedTuple):
    """The premium and the Poisson claims that hold from the time `start` on."""

    premium: float
    intensity: float
    masses: ArrayLike
    start: float = 0.0


def rounded_masses(law, limit):
    """The masses of a claim of this SciPy `law`, rounded to a whole number and cut at `limit`."""
    return -np.diff(np.r_[1, law.sf(np.arange(limit) + 0.5), 0])


def exceeding(masses, most):
    """The chance that one claim is above 0, 1, ..., `most`."""
    return np.r_[np.cumsum(masses[::-1])[-2::-1], np.zeros(most + 1)][: most + 1]


def compound_poisson(count, masses, most):
    """The chances that the total of `count` expected claims is j, and is above j, up to `most`.

    Both are sums of positive terms, so that a small chance keeps its digits.
    """
    weights = scipy.stats.poisson.pmf(np.arange(int(count + 12 * count**0.5 + 40)), count)
    one_above = exceeding(masses, most)
    at, above = np.eye(1, most + 1)[0], np.zeros(most + 1)  # for a fixed number of claims
    total = np.zeros((2, most + 1))
    for weight in weights:
        total += weight * np.array([at, above])
        at = np.convolve(at, masses)[: most + 1]
        above = one_above + np.convolve(above, masses)[: most + 1]
    return total


def survivors(schedule, capital, t):
    """At a finite `t`: the chance of ruin, and that of survival with each total of claims.

    The totals run from 0 to the whole part of capital plus income, which is the third result.
    """
    ruined, alive, funds = 0.0, np.eye(1, whole_part(capital) + 1)[0], capital
    ends = [*(terms.start for terms in schedule[1:]), np.inf]
    for (premium, intensity, masses, start), end in zip(schedule, ends, strict=True):
        if (length := min(end, t) - start) <= 0:
            break
        first, last = whole_part(funds), whole_part(funds + premium * length)
        spans = [length]
        if last > first:
            opening, inner = (first + 1 - funds) / premium, last - first - 1
            spans = [opening, *[1 / premium] * inner, max(length - opening - inner / premium, 0)]
        totals = {span: compound_poisson(intensity * span, masses, last) for span in set(spans)}
        for k, span in enumerate(spans, start=first):
            at, above = totals[span]
            alive = np.pad(alive, (0, k + 1 - len(alive)))
            ruined += alive @ above[k::-1]
            alive = np.convolve(alive, at[: k + 1])[: k + 1]
        funds += premium * length
    return ruined, alive, funds


def ever_from_whole(terms, most):
    """Ruin ever from the capitals 0, 1, ..., `most`, where the premium is above the claims.

    Seen each time one unit has been earned, the level is a random walk that rises by at most 1.
    Its first return to its start or below is j lower with the chance that a period costs above j.
    """
    count = terms.intensity / terms.premium
    largest = most + 40 * len(terms.masses)  # under one claim is expected, so never 40
    drops = compound_poisson(count, terms.masses, largest)[1]
    beyond = np.cumsum(drops[::-1])[::-1]
    ever = np.full(most + 1, beyond[0])
    for u in range(1, most + 1):
        ever[u] = (drops[1:u] @ ever[u - 1 : 0 : -1] + beyond[u]) / (1 - drops[0])
    return ever


def whole_claims(schedule, capital, t):
    """Ruin by `t`, which may be `inf`, under a list of `Terms` in the order of their starts."""
    if t < np.inf:
        return survivors(schedule, capital, t)[0]
    last = schedule[-1]
    if last.intensity * np.dot(last.masses, range(len(last.masses))) >= last.premium:
        return 1.0
    funds = survivors(schedule, capital, last.start)[2]
    whole_at = last.start + (whole_part(funds) + 1 - funds) / last.premium
    ruined, alive, _ = survivors(schedule, capital, whole_at)
    return ruined + alive @ ever_from_whole(last, len(alive) - 1)[::-1]


def whole_claims_density(schedule, capital, t):
    """The density of that ruin time, from the right: the rate of claims that are too large."""
    alive = survivors(schedule, capital, t)[1]
    now = [terms for terms in schedule if terms.start <= t][-1]
    return now.intensity * alive @ exceeding(now.masses, len(alive) - 1)[::-1]


# Finite Markov chains. A firm is a generator that starts in its first state, and whose last state
# is ruin. With no premium, the total of whole-number claims is such a chain.


def claims_chain(intensity, masses, capital):
    """The generator of the total of claims: 0, 1, ..., the whole part of `capital`, and ruin.

    `intensity` is one number, or one for each total, as when it changes at a lower barrier.
    """
    size = whole_part(capital) + 1
    moves = np.zeros((size + 1, size + 1))
    for total, rate in enumerate(np.broadcast_to(intensity, size)):
        for claim, mass in enumerate(masses[1:], start=1):
            moves[total, min(total + claim, size)] += rate * mass
    return moves - np.diag(moves.sum(axis=1))


def transitions(generator, t):
    """The matrix exponential of `generator * t`, from positive terms alone.

    `scipy.linalg.expm` will not do. For a triangular matrix it divides by the differences of
    neighbours on the diagonal, and loses all digits if these differ only by rounding.
    """
    rate = -generator.diagonal().min()
    squarings = math.ceil(math.log2(max(rate * t, 1)))
    step = (generator + rate * np.eye(len(generator))) * t / 2**squarings
    total = term = np.eye(len(generator))
    for order in range(1, 25):  # the rows of `step` sum to at most 1, and 1 / 25! is 6e-26
        term = term @ step / order
        total = total + term
    for _ in range(squarings):
        total /= total.sum(axis=1, keepdims=True)
        total = total @ total
    return total / total.sum(axis=1, keepdims=True)


def chain_ruin(generator, t):
    """The chance that one such firm is ruined by a finite `t`."""
    return transitions(generator, t)[0, -1]


def cascade_states(firms, switch_after, t):
    """The chance of each joint state at a finite `t`, and who is ruined in it: [state, firm].

    `firms[i][s]` is the generator of firm i after s switches, and a switch comes when the number
    of ruins reaches a count in the list `switch_after`.
    """
    sizes = [len(firm[0]) for firm in firms]
    ruined = np.array(list(np.ndindex(*sizes))) == np.subtract(sizes, 1)
    stages = np.searchsorted(switch_after, ruined.sum(axis=1), side="right")
    generator = np.zeros((len(ruined), len(ruined)))
    for stage in set(stages):
        together = reduce(kronecker_sum, [firm[stage] for firm in firms])
        generator[stages == stage] = together[stages == stage]
    return transitions(generator, t)[0], ruined


def freund(before, after, x, y):
    """Freund's law: the density at (x, y), the two means, and the correlation.

    Two lifetimes end at the intensities `before`, and the survivor's at its intensity `after`.
    Each is the first of the two ends, plus an exponential wait if the other ended first.
    """
    total, waits = np.sum(before), np.flip(before) / np.sum(before) / after
    first = int(y < x)
    density = before[first] * after[1 - first]
    density *= np.exp(-total * min(x, y) - after[1 - first] * abs(y - x))
    variances = total**-2 + 2 * waits / after - waits**2
    return density, 1 / total + waits, (total**-2 - waits.prod()) / np.sqrt(variances.prod())


def kronecker_sum(first, second):
    """The generator of two independent chains, side by side."""
    return np.kron(first, np.eye(len(second))) + np.kron(np.eye(len(first)), second)


def cascade_counts(firms, switch_after, t):
    """The chances that exactly 0, 1, ..., all of the firms of `cascade_states` are ruined."""
    chances, ruined = cascade_states(firms, switch_after, t)
    return np.bincount(ruined.sum(axis=1), chances)


def telegraph_exit(turns, capital, t):
    """The density of the ruin time of a fluid with the rates 1 and -1 that starts to fall.

    `turns` are the intensities of leaving the rise and the fall. There is also an atom of
    `exp(-turns[1] * capital)` at the time `capital`, and `t` must be later than that.
    """
    (a, b), root = turns, np.sqrt((t - capital) * (t + capital))
    bessel = scipy.special.ive(1, np.sqrt(a * b) * root) * np.sqrt(a * b) * capital / root
    return bessel * np.exp(np.sqrt(a * b) * root - (b * (t + capital) + a * (t - capital)) / 2)


def telegraph_mean(turns, capital, t, of=np.ones_like):
    """The mean of `of(ruin time)` over the ruins of that fluid by the finite time `t`."""
    if t < capital:
        return 0.0
    times, weights = scipy.special.roots_legendre(120)
    times = capital + (t - capital) * (times + 1) / 2
    smooth = (t - capital) / 2 * weights @ (telegraph_exit(turns, capital, times) * of(times))
    return smooth + np.exp(-turns[1] * capital) * of(np.array([capital], float))[0]


def telegraph_pair_ever(before, after, capitals, end):
    """The chance that two such fluids are both ruined, if the first ruin comes by `end`.

    That ruin changes the survivor's turns from `before` to `after`. From the level z it is then
    ruined with the chance `exp(-decay * z)`, times `after[0] / after[1]` if it is rising. The mean
    of this for a free level is a matrix exponential, and the ruined paths are taken out of it.
    That difference keeps its digits only if `after` is no safer than `before`.
    """
    decay = max(after[1] - after[0], 0)
    tilted = [[-before[0] - decay, before[0]], [before[1], decay - before[1]]]
    roots, vectors = np.linalg.eig(tilted)
    weights = vectors[1] * np.linalg.solve(vectors, [min(after[0] / after[1], 1), 1])

    def free(t):
        return np.exp(np.multiply.outer(t, roots)) @ weights

    def follows(capital, t):
        gone = telegraph_mean(before, capital, t, lambda s: free(t - s))
        return np.exp(-decay * capital) * free(t) - gone

    def ordered(own, other):
        def by(t):
            return telegraph_mean(before, own, t, np.vectorize(lambda s: follows(other, s)))

        if own > other:
            return by(end)
        # The survivor's chance jumps when it can first be ruined, so the integral is cut there.
        rest = scipy.integrate.fixed_quad(
            np.vectorize(lambda s: telegraph_exit(before, own, s) * follows(other, s)),
            other,
            end,
            n=120,
        )
        return by(other) + rest[0]

    return ordered(*capitals) + ordered(*capitals[::-1])


def shared_chain_counts(own, events, rates, capitals, t):
    """The chances of at least one ruin and of two by a finite `t`, for two firms with no premium.

    Each has claims of size 1, at the intensities `own[firm]` before and after the first ruin. Event
    j comes at `rates[j]`, and costs them the whole numbers `events[j]`.
    """
    ruin = np.array([whole_part(capital) + 1 for capital in capitals])  # the total that ruins
    totals = np.array(list(np.ndindex(*ruin + 1)))
    ruined, generator = (totals == ruin).sum(axis=1), np.zeros((len(totals), len(totals)))
    for state, total in enumerate(totals):
        intensities = [*np.asarray(own)[:, min(ruined[state], 1)], *rates]
        for loss, rate in zip([(1, 0), (0, 1), *events], intensities, strict=True):
            following = np.ravel_multi_index(np.minimum(total + loss, ruin), ruin + 1)
            generator[state, following] += rate * (following != state)
    chances = transitions(generator - np.diag(generator.sum(axis=1)), t)[0]
    return chances @ (ruined > 0), chances @ (ruined > 1)


def two_sizes_from_zero(premium, intensities, sizes, t):
    """Ruin by `t` from capital 0 for claims of two `sizes`, by the ballot theorem."""
    means = np.multiply(intensities, t)
    counts = [np.arange(int(mean + 12 * mean**0.5 + 40)) for mean in means]
    first, second = map(scipy.stats.poisson.pmf, counts, means)
    totals = np.add.outer(sizes[0] * counts[0], sizes[1] * counts[1])
    return first @ np.minimum(totals / (premium * t), 1) @ second


def ruin_at_dates(capital, periods):
    """The chance of ruin at each date, for claims that are exponential with the mean 1.

    `periods` has the premiums and the expected number of claims of each. Laid end to end, the
    claims mark the points of a Poisson process on the axis of money. The insurer stands while its
    funds hold at least as many points as it has had claims, so we follow the points to spare.
    """

    def poisson(mean):
        return scipy.stats.poisson.pmf(np.arange(int(mean + 12 * mean**0.5 + 30)), mean)

    spare, ruined = poisson(capital), []
    for income, count in periods:
        claims = poisson(count)
        spare = np.convolve(np.convolve(spare, poisson(income)), claims[::-1])
        ruined.append(spare[: len(claims) - 1].sum())
        spare = spare[len(claims) - 1 :]
    return np.array(ruined)


def pair_at_dates(capitals, before, after, dates):
    """The chances that either and that both of two such insurers fail one of so many `dates`.

    `before` and `after` hold the period of each insurer, until the first ruin and from then on.
    """
    either = both = 0.0
    for first in range(1, dates + 1):
        a, b = (
            ruin_at_dates(capital, [old] * first + [new] * (dates - first))
            for capital, old, new in zip(capitals, before, after, strict=True)
        )
        both += a[first - 1] * b[first - 1 :].sum() + b[first - 1] * a[first:].sum()
        either = 1 - (1 - a.sum()) * (1 - b.sum())  # the last of these has no switch
    return either, both
