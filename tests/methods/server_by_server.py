"""A witness for the multi-server methods that shares none of their ideas.

Every server keeps its own phase, and the whole chain is solved at once in extended precision. A
time of zero is an extra phase, a very fast one; a zero service is faster than a zero gap.
"""

import itertools
from types import SimpleNamespace

import numpy as np

import qtheory as qt

IDLE = -1


def phases(distribution, fast):
    initial, exits = list(distribution.initial), list(distribution.exit_rates)
    moves = np.maximum(distribution.generator, 0)
    if distribution.atom:
        return [*initial, distribution.atom], np.pad(moves, (0, 1)), [*exits, fast * max(exits)]
    return initial, moves, exits


def server_events(service, servers, queue):
    """Yield (rate, servers, queue) for each thing that a server can do next."""
    initial, moves, exits = service
    for place, phase in enumerate(servers):
        if phase == IDLE:
            continue
        changes = [(rate, to, queue) for to, rate in enumerate(moves[phase])]
        if queue:
            changes += [(exits[phase] * p, to, queue - 1) for to, p in enumerate(initial)]
        else:
            changes.append((exits[phase], IDLE, 0))
        for rate, to, left in changes:
            yield rate, (*servers[:place], to, *servers[place + 1 :]), left


def events(gap, service, places, state):
    phase, servers, queue = state
    for rate, *after in server_events(service, servers, queue):
        yield rate, (phase, *after)
    for to, rate in enumerate(gap[1][phase]):
        yield rate, (to, servers, queue)
    for to, p in enumerate(gap[0]):
        if IDLE not in servers:
            yield gap[2][phase] * p, (to, servers, min(queue + 1, places))
            continue
        place = servers.index(IDLE)
        for first, q in enumerate(service[0]):
            after = (*servers[:place], first, *servers[place + 1 :])
            yield gap[2][phase] * p * q, (to, after, 0)


def stationary(rates):
    """Grassmann, Taksar and Heyman's elimination, one state at a time."""
    for n in range(len(rates) - 1, 0, -1):
        (rows,) = rates[:n, n].nonzero()
        rates[rows, n] /= rates[n, :n].sum()
        rates[rows, :n] += np.outer(rates[rows, n], rates[n, :n])
    weights = np.ones(len(rates), dtype=rates.dtype)
    for n in range(1, len(rates)):
        weights[n] = weights[:n] @ rates[:n, n]
    return weights / weights.sum()


def solve(arrivals, service, servers, capacity):
    gap, work, places = phases(arrivals, 1e25), phases(service, 1e50), capacity - servers
    states = [(int(np.flatnonzero(gap[0])[0]), (IDLE,) * servers, 0)]
    index, entries = {states[0]: 0}, []
    for state in states:
        for rate, after in events(gap, work, places, state):
            if rate > 0:
                if index.setdefault(after, len(states)) == len(states):
                    states.append(after)
                entries.append((index[state], index[after], rate))
    rates = np.zeros((len(states),) * 2, dtype=np.longdouble)
    for i, j, rate in entries:
        rates[i, j] += rate
    time = stationary(rates)
    seen = time * [gap[2][phase] for phase, _, _ in states]
    seen, time = (seen / seen.sum()).astype(float), time.astype(float)
    present = [servers - busy.count(IDLE) + queue for _, busy, queue in states]
    found = np.bincount(present, seen)

    def wait():
        busy = itertools.product(range(len(work[0])), repeat=servers)
        place = {state: i for i, state in enumerate(itertools.product(busy, range(places)))}
        initial, exits = np.zeros((2, len(place)))
        moves = np.zeros((len(place),) * 2)
        for (_, *state), p in zip(states, seen / found[:-1].sum(), strict=True):
            if tuple(state) in place:
                initial[place[tuple(state)]] += p
        for state, i in place.items():
            for rate, after, left in server_events(work, *state):
                if IDLE in after:
                    exits[i] += rate
                else:
                    moves[i, place[after, left]] += rate
        return qt.PhaseType._of(initial, moves, exits, found[:servers].sum() / found[:-1].sum())

    return SimpleNamespace(number=np.bincount(present, time), found=found, wait=wait)
