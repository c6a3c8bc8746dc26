"""The compiled loop that takes a block of noisy paths along the grid.

All paths try a step together. Those for which it proves too rough are gathered, the Brownian bridge splits
their noise in two, and they try each half, and so on. No drawn noise is ever thrown away, which would bias the
paths, and no path's steps depend on another's.
"""

from typing import NamedTuple

import numpy as np

from epiwidgets.model.compiling import compiled
from epiwidgets.solvers.noise_step import Lags, judge_step, take_stages
from epiwidgets.solvers.normals import normal, scramble

RUNNING, NEGATIVE, DIVERGED, UNDEFINED, STEP_LIMIT = range(5)
# A step that still fails at a billionth of its length is the model's doing, not the method's.
MAX_HALVINGS = 30


class Rules(NamedTuple):
    lowest: float
    highest: float
    control: bool  # whether rough steps are halved; steps that leave the range always are
    budget: int  # steps that the block's paths may try, in all


class Fates(NamedTuple):
    """For each path: why it stopped, when, and which state was the cause."""

    reasons: np.ndarray
    times: np.ndarray
    culprits: np.ndarray


@compiled
def _diagnose(
    x: np.ndarray, stages: np.ndarray, new: np.ndarray, states: int, count: int, j: int, rules: Rules
) -> tuple[int, int]:
    """Why the shortest step failed for path j, and in which state."""
    if rules.lowest > -rules.highest:
        for i in range(states):
            q = i * count + j
            # A stage below zero is what makes a square root fail, before any new state is known.
            if new[q] < rules.lowest and x[q] < 1e-3 * rules.highest:
                return NEGATIVE, i
            for stage in range(3):
                if np.isnan(new[q]) and -np.inf < x[q] + stages[stage, q] < 0:
                    return NEGATIVE, i
    for stage in range(4):
        for i in range(states):
            q = i * count + j
            if abs(x[q]) + abs(stages[stage, q]) > 1e-3 * rules.highest:
                return DIVERGED, i
            if np.isnan(stages[stage, q]):
                return UNDEFINED, i
    return DIVERGED, 0


@compiled
def run_block(
    address: int,
    constants: np.ndarray,
    start: np.ndarray,
    nodes: np.ndarray,
    step_keys: np.ndarray,
    outputs: np.ndarray,
    noise: np.ndarray,
    streams: np.ndarray,
    lags: Lags,
    rules: Rules,
    fates: Fates,
    out: np.ndarray,
    first_path: int,
) -> int:
    """Fill `out[time, state, first_path + j]` and `fates`; return the number of steps tried."""
    states, slots, width = len(start), len(lags.states), len(fates.reasons)
    sources = len(streams) // width
    present, gathered, new = np.empty(states * width), np.empty(states * width), np.empty(states * width)
    inputs = np.empty((states + slots + sources) * width)
    stages = np.empty((4, states * width))
    excess, movement = np.empty(width), np.empty(width)
    # The halving is a walk over a binary tree. For each depth: who takes part, and the half still to come.
    members = np.empty((MAX_HALVINGS + 2, width), np.uint64)
    counts = np.empty(MAX_HALVINGS + 2, np.int64)
    waiting = np.empty(MAX_HALVINGS + 2, np.int64)
    later_noise = np.empty((MAX_HALVINGS + 2, sources * width))
    keys = np.empty(MAX_HALVINGS + 2, np.uint64)
    rejected = np.empty(width + 1, np.uint64)
    kicks = np.empty(sources * width)
    for j in range(width):
        members[0, j] = j
        for i in range(states):
            present[i * width + j] = start[i]
    counts[0] = width
    tried = written = 0

    for step in range(len(nodes)):
        while written < len(outputs) and outputs[written] == step:
            for i in range(states):
                row, values = out[written, i, first_path:], present[i * width :]
                for j in range(width):
                    row[j] = values[j]
            written += 1
        if step == len(nodes) - 1 or counts[0] == 0:
            continue
        for slot in range(slots):
            row, values = lags.ring[step % len(lags.ring), slot], present[lags.states[slot] * width :]
            for j in range(width):
                row[j] = values[j]

        depth, t, h = 0, nodes[step], nodes[step + 1] - nodes[step]
        keys[0] = step_keys[step]
        drawn = noise[step]
        stopped = False
        while True:
            count = counts[depth]
            group = members[depth, :count]
            everyone = count == width
            given = inputs[(states + slots) * count :]
            if depth > 0:
                for q in range(sources * count):
                    given[q] = kicks[q]
            elif everyone:
                for q in range(sources * count):
                    given[q] = drawn[q]
            else:
                for source in range(sources):
                    for j in range(count):
                        given[source * count + j] = drawn[np.uint64(source * width) + group[j]]
            if not everyone:
                for i in range(states):
                    row, values = gathered[i * count :], present[i * width :]
                    for j in range(count):
                        row[j] = values[group[j]]
            x = present if everyone else gathered
            take_stages(address, constants, inputs, x, stages, states, group, lags, nodes, step, t, h)
            judge_step(x, stages, states, count, rules.lowest, rules.highest, new, excess, movement)
            tried += count

            last_try = depth == MAX_HALVINGS
            allowed = 0.0 if rules.control and not last_try else 1e300
            failures = 0
            for j in range(count):
                failures += excess[j] > allowed
            if everyone and failures == 0:
                present, new = new, present
            else:
                failures = 0
                for j in range(count):
                    rejected[failures] = j
                    failures += excess[j] > allowed
                for i in range(states):
                    row, values, old = present[i * width :], new[i * count :], x[i * count :]
                    for j in range(count):
                        row[group[j]] = old[j] if excess[j] > allowed else values[j]

            if failures and (last_try or tried > rules.budget):
                for r in range(failures):
                    j = np.int64(rejected[r])
                    path = np.int64(group[j])
                    if fates.reasons[path] == RUNNING:
                        reason, culprit = _diagnose(x, stages, new, states, count, j, rules)
                        fates.reasons[path] = reason if last_try else STEP_LIMIT
                        fates.times[path], fates.culprits[path] = t, culprit
                    for i in range(states):
                        present[i * width + path] = np.nan
                stopped = True
            elif failures:
                # A path that stopped in the first half of a step is NaN in the second: let it be.
                if stopped:
                    running = 0
                    for r in range(failures):
                        rejected[running] = rejected[r]
                        running += fates.reasons[group[rejected[r]]] == RUNNING
                    failures = running
                if failures:
                    key, spread = keys[depth], np.sqrt(h) / 2
                    depth, h = depth + 1, h / 2
                    chosen, later = members[depth], later_noise[depth]
                    for r in range(failures):
                        chosen[r] = group[rejected[r]]
                    for source in range(sources):
                        whole, own = given[source * count :], streams[source * width :]
                        for r in range(failures):
                            q = np.uint64(source * failures + r)
                            kicks[q] = whole[rejected[r]] / 2 + spread * normal(own[chosen[r]] ^ key)
                            later[q] = whole[rejected[r]] - kicks[q]
                    counts[depth], waiting[depth] = failures, 1
                    keys[depth] = scramble(key + np.uint64(1))
                    continue

            t += h
            while depth > 0 and not waiting[depth]:
                depth, h = depth - 1, h * 2
            if depth == 0:
                break
            waiting[depth] = 0
            keys[depth] = scramble(keys[depth - 1] + np.uint64(2))
            later = later_noise[depth]
            for q in range(sources * counts[depth]):
                kicks[q] = later[q]

        if stopped:
            running = 0
            for j in range(counts[0]):
                members[0, running] = members[0, j]
                running += fates.reasons[members[0, j]] == RUNNING
            counts[0] = running
    return tried
