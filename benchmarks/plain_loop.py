"""The yardstick: the single-threaded numba event loop that a careful user would write.

It takes fluid models with any capital, and no claims, grace period or trigger. It shares no code
with the package's simulator.
"""

import numba
import numpy as np


@numba.njit(cache=True)
def _paths(initial, jumps, switch, leaving, rates, capital, size, horizon, seed):
    """`initial`, `jumps` and `switch` hold cumulative probabilities along their last axis."""
    np.random.seed(seed)  # noqa: NPY002 (numba's own generator, the quickest that it has)
    count = len(capital)
    times = np.full((size, count), np.inf)
    state, level = np.empty(count, np.int64), np.empty(count)
    next_jump = np.empty(count)

    def draw(cumulative):
        u, index = np.random.random(), 0  # noqa: NPY002
        while cumulative[index] <= u:
            index += 1
        return index

    def hold(k, regime):
        intensity = leaving[k, regime, state[k]]
        return np.random.exponential(1 / intensity) if intensity > 0 else np.inf  # noqa: NPY002

    for path in range(size):
        now, regime, alive = 0.0, 0, count
        for k in range(count):
            state[k], level[k] = draw(initial[k]), capital[k]
            next_jump[k] = hold(k, 0)
        while alive:
            then, who, ruined = np.inf, 0, False
            for k in range(count):
                if times[path, k] == np.inf:
                    rate = rates[k, regime, state[k]]
                    if next_jump[k] < then:
                        then, who, ruined = next_jump[k], k, False
                    if rate < 0 and now - level[k] / rate < then:
                        then, who, ruined = now - level[k] / rate, k, True
            if then > horizon:
                break
            for k in range(count):
                if times[path, k] == np.inf:
                    rate = rates[k, regime, state[k]]
                    if ruined and rate < 0 and now - level[k] / rate == then:
                        times[path, k] = then
                        alive -= 1
                    level[k] += rate * (then - now)
            now = then
            if not ruined:
                state[who] = draw(jumps[who, regime, state[who]])
                next_jump[who] = now + hold(who, regime)
            elif regime == 0:
                regime = 1
                for k in range(count):
                    if times[path, k] == np.inf:
                        state[k] = draw(switch[k, state[k]])
                        next_jump[k] = now + hold(k, 1)
    return times


def _cumulative(weights):
    sums = np.cumsum(weights, axis=-1)
    return np.divide(sums, sums[..., -1:], out=np.ones_like(sums), where=sums[..., -1:] > 0)


def plain_loop(model, size, horizon, seed):
    """Ruin times of shape `(size, processes)`, `inf` where there is none by the horizon."""
    processes = model.processes
    extras = (p.before.has_claims or p.after.has_claims or p.grace for p in processes)
    if model.trigger is not None or any(extras):
        raise ValueError("model: the plain loop takes no claims, grace period or trigger.")
    count, width = len(processes), max(max(p.before.size, p.after.size) for p in processes)
    initial, switch = np.zeros((count, width)), np.zeros((count, width, width))
    moves, rates = np.zeros((count, 2, width, width)), np.zeros((count, 2, width))
    for k, process in enumerate(processes):
        initial[k, : process.before.size] = process.initial
        switch[k, : process.before.size, : process.after.size] = process.switch
        for index, regime in enumerate((process.before, process.after)):
            moves[k, index, : regime.size, : regime.size] = regime.generator.clip(min=0)
            rates[k, index, : regime.size] = regime.rates
    capital = np.array([process.capital for process in processes])
    tables = _cumulative(initial), _cumulative(moves), _cumulative(switch)
    return _paths(*tables, moves.sum(axis=-1), rates, capital, size, float(horizon), seed)


@numba.njit(cache=True)
def whole_fires(losses, intensity, premiums, cut, capital, size, horizon, seed):
    """Ruin times of two lines that each fire hits, with a row of `losses[fire, line]`.

    The first ruin multiplies the survivor's premium by `cut`.
    """
    np.random.seed(seed)  # noqa: NPY002
    times = np.full((size, 2), np.inf)
    for path in range(size):
        now, share = 0.0, 1.0
        first = second = capital
        first_stands = second_stands = True
        while first_stands or second_stands:
            wait = np.random.exponential(1 / intensity)  # noqa: NPY002
            now += wait
            if now > horizon:
                break
            fire = int(np.random.random() * len(losses))  # noqa: NPY002 (quicker than randint)
            first += share * premiums[0] * wait - losses[fire, 0]
            second += share * premiums[1] * wait - losses[fire, 1]
            if first_stands and first < 0:
                times[path, 0], first_stands, share = now, False, cut
            if second_stands and second < 0:
                times[path, 1], second_stands, share = now, False, cut
    return times


@numba.njit(cache=True)
def independent_lines(losses, intensity, premiums, cut, capital, size, horizon, seed):
    """`whole_fires` for two lines that each have their own fires, from a column of `losses`."""
    np.random.seed(seed)  # noqa: NPY002
    times = np.full((size, 2), np.inf)
    levels = np.empty(2)
    for path in range(size):
        now, share, standing, survivor = 0.0, 1.0, 2, 0
        levels[:] = capital
        while standing:
            wait = np.random.exponential(1 / (standing * intensity))  # noqa: NPY002
            now += wait
            if now > horizon:
                break
            line = int(2 * np.random.random()) if standing == 2 else survivor  # noqa: NPY002
            levels[0] += share * premiums[0] * wait
            levels[1] += share * premiums[1] * wait
            levels[line] -= losses[int(np.random.random() * len(losses)), line]  # noqa: NPY002
            if levels[line] < 0:
                times[path, line], share = now, cut
                standing, survivor = standing - 1, 1 - line
    return times
