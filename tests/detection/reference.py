"""The hidden chain, slowly and plainly: in double precision with dense matrices, and by listing every path."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from cpstream.detection.chain import FRESH, LONG, SHORT
from cpstream.detection.landscape import LEFT, STARTED, TIME


@dataclass
class Chain:
    """Its fields are those of `Transitions`, and each block's emissions by level and height."""

    span: np.ndarray
    extra: np.ndarray
    moves: np.ndarray
    walks: np.ndarray
    start: np.ndarray
    rates: np.ndarray
    shares: np.ndarray
    follows: np.ndarray
    below: np.ndarray
    above: np.ndarray
    emissions: np.ndarray

    def ending(self, t, kind, level):
        x = self.rates[kind, level] * self.span[t] + self.extra[t]
        return (x + x**2 / 2) / (1 + x + x**2 / 2)

    def sign(self, kind, level, next_kind, next_level):
        either = SHORT if SHORT in (kind, next_kind) else LONG
        return int(next_level >= self.above[either, level]) - int(next_level < self.below[either, level])


class Dense:
    """States are (kind, level, height), flattened. `self.moves[t][sign]` leads from block t - 1 to block t."""

    def __init__(self, chain):
        self.chain, self.blocks = chain, len(chain.span)
        self.segments = list(np.ndindex(chain.shares.shape))
        self.signs = np.array([[chain.sign(*old, *new) for new in self.segments] for old in self.segments])
        self.moves = [self._moves(t) for t in range(self.blocks)]
        self.forward, self.logs = self._forward([sum(own.values()) for own in self.moves])
        self.backward = [np.ones(chain.start.size)]
        for t in range(self.blocks - 1, 0, -1):
            self.backward.insert(0, sum(self.moves[t].values()) @ self.backward[0] / math.exp(self.logs[t]))

    def _moves(self, t):
        chain = self.chain
        size, (_, levels, heights) = chain.start.size, chain.start.shape
        emitted = np.tile(chain.emissions[t].ravel(), 2)
        if chain.moves[t] == FRESH:
            return {"start": np.outer(np.ones(size), chain.start.ravel()) * emitted}
        waves = np.array([chain.walks[chain.moves[t]]] * levels + [np.eye(heights)] * levels)
        ending = np.array([chain.ending(t, *segment) for segment in self.segments])
        drawn = np.array([(chain.follows[kind][:, None] * chain.shares).ravel() for kind, _ in self.segments])
        jumps = {sign: ending[:, None] * drawn * (self.signs == sign) for sign in (-1, 0, 1)}
        jumps["stay"] = np.diag(1 - ending)
        return {
            name: np.einsum("sij,sn->sinj", waves, own).reshape(size, size) * emitted for name, own in jumps.items()
        }

    def _forward(self, matrices):
        """Entry t is the state before block t."""
        states, logs = [np.full(self.chain.start.size, 1 / self.chain.start.size)], []
        for matrix in matrices:
            state = states[-1] @ matrix
            states.append(state / state.sum())
            logs.append(math.log(state.sum()))
        return states, np.array(logs)

    def _flow(self, t, *names):
        """The posterior of these moves at boundary t, by (kind, level, next kind, next level)."""
        matrix = sum(self.moves[t].get(name, 0) for name in names)
        flow = self.forward[t][:, None] * matrix * self.backward[t] / math.exp(self.logs[t])
        return flow.reshape(self.chain.start.shape * 2).sum(axis=(2, 5))

    def steps(self):
        return np.array([[self._flow(t, sign).sum() for t in range(self.blocks)] for sign in (1, -1)])

    def tally(self, first, stop):
        counts = np.zeros((5, *self.chain.shares.shape))
        for t in range(first, stop):
            stepping = self._flow(t, 1, -1)
            counts[:2] += stepping.sum(axis=1)
            counts[LEFT] += stepping.sum(axis=(2, 3))
            counts[STARTED] += self._flow(t, "start").sum(axis=(0, 1))
            counts[TIME] += self._flow(t, "stay", 1, -1).sum(axis=(2, 3)) * self.chain.span[t]
        return counts

    def any_step(self, first, last, sign):
        state = self.forward[first]
        for t in range(first, last + 1):
            state = sum(state @ matrix for name, matrix in self.moves[t].items() if name != sign) / np.exp(self.logs[t])
        return 1 - state @ self.backward[last]


def every_path(chain):
    """Each as its weight and, per block, the move that led there and the state."""
    paths = [(1.0, ())]
    for t in range(len(chain.span)):
        paths = [
            (weight * chance * chain.emissions[t, state[1], state[2]], (*path, (move, state)))
            for weight, path in paths
            for chance, move, state in _ways_on(chain, t, path[-1][1] if path else None)
        ]
    return paths


def _ways_on(chain, t, state):
    if chain.moves[t] == FRESH:
        yield from ((chain.start[new], "start", new) for new in np.ndindex(chain.start.shape))
        return
    kind, level, height = state
    heights = [(height, 1.0)] if kind == SHORT else enumerate(chain.walks[chain.moves[t], height])
    ending = chain.ending(t, kind, level)
    for new_height, walked in heights:
        yield walked * (1 - ending), "stay", (kind, level, new_height)
        for new in np.ndindex(chain.shares.shape):
            chance = walked * ending * chain.follows[kind, new[0]] * chain.shares[new]
            yield chance, chain.sign(kind, level, *new), (*new, new_height)


def coin_walk(coins, turning):
    """From so many heads to so many, when each coin turns over with this probability."""
    walk = np.zeros((coins + 1, coins + 1))
    for heads in range(coins + 1):
        for turns in itertools.product((0, 1), repeat=coins):
            chance = turning ** sum(turns) * (1 - turning) ** (coins - sum(turns))
            walk[heads, heads - sum(turns[:heads]) + sum(turns[heads:])] += chance
    return walk
