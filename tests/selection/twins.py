"""Slow, obvious versions of the objectives and algorithms. Nothing here imports the package."""

import itertools
import math
from collections import namedtuple

import numpy as np

Event = namedtuple("Event", "id content shares")
"""`shares` are the costs over the limits."""


def coverage(events):
    best = {}
    for event in events:
        for feature, weight in event.content.items():
            best[feature] = max(best.get(feature, 0), weight)
    return math.fsum(best.values())


def logdet(events, h=0.75, sigma=1.0):
    if not events:
        return 0.0
    vectors = np.array([event.content for event in events])
    kernel = np.exp(-((vectors[:, None] - vectors[None]) ** 2).sum(axis=2) / h**2)
    return np.linalg.slogdet(np.eye(len(events)) + kernel / sigma**2)[1] / 2


def feasible(events):
    return all(sum(column) <= 1 + 1e-12 for column in zip(*(event.shares for event in events), strict=True))


def optimum(f, events):
    subsets = (s for size in range(len(events) + 1) for s in itertools.combinations(events, size))
    return max(f(subset) for subset in subsets if feasible(subset))


def density(f, chosen, event):
    return (f([*chosen, event]) - f(chosen)) / max(event.shares)


def greedy(f, events, start=()):
    chosen = list(start)
    while options := [e for e in events if e not in chosen and feasible([*chosen, e])]:
        best = max(options, key=lambda event: density(f, chosen, event))
        if density(f, chosen, best) <= 0:
            break
        chosen.append(best)
    return chosen


def ce_greedy(f, events):
    return max([greedy(f, events), *([event] for event in events if feasible([event]))], key=f)


def greedy_max(f, events):
    chosen = greedy(f, events)
    options = [[*chosen[:i], e] for i in range(len(chosen)) for e in events if e not in chosen[:i]]
    return max([chosen, *filter(feasible, options)], key=f)


class KnapStream:
    """Algorithm 2 with the buffers of Algorithm 4, keeping the best set that it ever had."""

    def __init__(self, f, start, epsilon, alpha, eta):
        self.f, self.start, self.epsilon, self.alpha, self.eta = f, start, epsilon, alpha, eta
        self.best, self.m, self.big_m = [], 0, 0
        self.sets, self.buffers = {}, {}

    def take(self, event):
        f, d, base = self.f, len(event.shares), 1 + self.epsilon
        if not feasible([event]) or f([event]) == 0:
            return
        self.best = max(self.best, [event], key=f)
        self.m = max(self.m, f([event]))
        self.big_m = max(self.big_m, f([event]) / min(event.shares))
        levels = [j for j in range(-200, 200) if self.m / base <= base**j <= self.big_m * (1 + d)]
        self.sets = {j: self.sets.get(j, []) for j in levels}
        self.buffers = {j: self.buffers.get(j, []) for j in levels}
        for j, chosen in self.sets.items():
            if not feasible([*chosen, event]):
                continue
            threshold, found = base**j / (1 + d), density(f, chosen, event)
            if found >= threshold:
                chosen.append(event)
                self.best = max(self.best, list(chosen), key=f)
            elif found >= self.alpha * threshold:
                self.buffers[j].append((found, event))
            fitting = [entry for entry in self.buffers[j] if feasible([*chosen, entry[1]])]
            self.buffers[j] = sorted(fitting, key=lambda entry: -entry[0])[: self.eta]

    def held(self, j):
        return self.sets.get(j, []) + [event for _, event in self.buffers.get(j, [])]


class KnapWindow:
    """Algorithm 3, and Algorithm 4 if `eta` is above 0. Ids are positions, counted from 1."""

    def __init__(self, f, window, slide, epsilon, beta, alpha, eta):
        self.f, self.window, self.slide, self.beta = f, window, slide, beta
        self.stream = (epsilon, alpha, eta)
        self.checkpoints, self.t = [], 0

    def take(self, event):
        self.t += 1
        xs = self.checkpoints
        if (self.t - 1) % self.slide == 0:
            xs.append(KnapStream(self.f, self.t, *self.stream))
        while len(xs) > 1 and xs[1].start <= self.t - self.window:
            del xs[0]
        for checkpoint in xs:
            checkpoint.take(event)
        while self.t % self.slide == 0:
            values = [self.f(checkpoint.best) for checkpoint in xs]
            close = [i for i in range(len(xs) - 2) if values[i + 2] >= (1 - self.beta) * values[i]]
            if not close:
                break
            del xs[close[0] + 1]

    def best(self):
        first = self.t - self.window + 1
        expired = self.checkpoints[0] if self.checkpoints[0].start < first else None
        serving = self.checkpoints[1 if expired else 0]
        options = [serving.best]
        if serving.eta:
            for j, chosen in serving.sets.items():
                spare = serving.held(j) + (expired.held(j) if expired else [])
                options.append(greedy(self.f, sorted(e for e in spare if e.id >= first), chosen))
        return max(options, key=self.f)
