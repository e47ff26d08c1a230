"""The kernel of `whole_hands.py`. A row is a game; samples, then hidden units, lie side by side."""

from typing import Any

import numpy as np
from numpy import float32 as f32

from spsa_torch.envs.kernels.lanes import Array, load, shared, to_float, to_int, total, width
from spsa_torch.envs.kernels.launching import Kernel
from spsa_torch.envs.kernels.maths import HALF, ONE, TWO, ZERO, clamp, expm1, tanh
from spsa_torch.envs.poker import CALL, FOLD, RAISE
from spsa_torch.envs.poker.kernels.weighting import share_of
from spsa_torch.players.poker.features import FEATURES
from spsa_torch.players.poker.networks import LOGIT_GAIN
from spsa_torch.players.poker.whole_hands import Side, Tree

REMEMBERED = 64  # shares, for each deal
_HUGE = np.finfo(f32).max


@shared
def _sums(layers: Array, inputs: Array, own: Any, start: int, lane: Any) -> Any:
    """Some hidden units' inputs. `own` has the two features that depend on the cards."""
    sums = load(layers[FEATURES], start, lane)
    for i in range(2, FEATURES):
        sums += load(layers[i], start, lane) * inputs[i]
    return sums + (load(layers[1], start, lane) * own[1] + load(layers[0], start, lane) * own[0])


@shared
def _edges(layers: Array, bias: Any, inputs: Array, own: Any, lane: Any) -> tuple[Any, Any]:
    """A value net's outputs after a call and after a raise."""
    called = raised = to_float(lane & 0)
    for start in range(0, layers.shape[1], width(lane)):
        output = load(layers[FEATURES + 1], start, lane)
        called += output * tanh(_sums(layers, inputs[0], own, start, lane))
        raised += output * tanh(_sums(layers, inputs[1], own, start, lane))
    return total(called) + bias, total(raised) + bias


@shared
def _sampled(
    layers: Array, biases: Array, inputs: Array, own: Any, children: Array, noise: Any, lane: Any
) -> tuple[Any, Any, Any]:
    """An action net's scores."""
    folds = calls = raises = to_float(lane & 0)
    for start in range(0, layers.shape[1], width(lane)):
        units = tanh(_sums(layers, inputs, own, start, lane))
        folds += load(layers[FEATURES + 1 + FOLD], start, lane) * units
        calls += load(layers[FEATURES + 1 + CALL], start, lane) * units
        raises += load(layers[FEATURES + 1 + RAISE], start, lane) * units
    a = f32(LOGIT_GAIN) * (total(folds) + biases[FOLD]) if children[FOLD] else -_HUGE
    b = f32(LOGIT_GAIN) * (total(calls) + biases[CALL])
    c = f32(LOGIT_GAIN) * (total(raises) + biases[RAISE]) if children[RAISE] else -_HUGE
    top = max(a, max(b, c))
    a, b, c = ONE + expm1(a - top), ONE + expm1(b - top), ONE + expm1(c - top)
    a, b, c = a / (a + b + c), b / (a + b + c), c / (a + b + c)
    reached = to_float(a > noise), to_float(a + b > noise), to_float(a + b + c > noise)
    return f32(3) * reached[0] + a * HALF, TWO * reached[1] + b * HALF, reached[2] + c * HALF


@shared
def _finite(score: Any) -> Any:
    return clamp(score, -_HUGE, _HUGE) if score == score else ZERO


@shared
def _best(scores: Any, children: Array) -> int:
    """The node after the legal action that scores highest; the first of equals."""
    fold, call, bet = _finite(scores[FOLD]), _finite(scores[CALL]), _finite(scores[RAISE])
    folds = (children[FOLD] > 0) & (fold >= call)
    raises = (children[RAISE] > 0) & (bet > (fold if folds else call))
    return to_int(children[RAISE if raises else FOLD if folds else CALL])


@shared
def _payoff(high: Array, low: Array, committed: Array, active: int, seat: int) -> Any:
    share = to_float(active >> seat & 1)
    if active == 3:
        ours, theirs = high[seat], high[1 - seat]
        share = HALF * (to_float(ours > theirs) + to_float(ours >= theirs))
        if low[0] | low[1]:
            ours, theirs = low[seat], low[1 - seat]
            share = HALF * (share + HALF * (to_float(ours > theirs) + to_float(ours >= theirs)))
    return share * (committed[0] + committed[1]) - committed[seat]


@Kernel
def play(
    row: int, lane: Any, out: Any, games: Any, dealt: Any, tree: Tree, player: Side, opponent: Side
) -> None:
    (payoffs, memo), (deals, seating), (samples, high, low, noise) = out, games, dealt
    deal = deals[row // seating.shape[1]]
    own_seat = to_int(seating[deal, row % seating.shape[1], 0] != 0)
    own_member, node = row * len(player.layers) // len(payoffs), to_int(0)
    while tree.children[node, CALL]:
        seat, street = to_int(tree.places[node, 0]), to_int(tree.places[node, 1])
        side, member = (player, own_member) if seat == own_seat else (opponent, 0)

        # Games on one deal meet the same decisions. A word holds one's name and its share, so that
        # threads which race for a slot still read a whole answer.
        name, alike = 2 * node + to_int(seat == own_seat) + 1, len(side.evidence) == 1
        slot = name * 40503 >> 10 & REMEMBERED - 1
        word = memo[deal, slot]
        share = np.int32(word & 0x7FFFFFFF).view(f32)
        if word >> 32 != name or not alike:
            evidence, view = side.evidence[0 if alike else member], (deal, seat, street)
            strengths, verdicts = samples.strengths[view], samples.verdicts[view]
            history, active = tree.history[node], tree.active[node]
            share = share_of(evidence, history, strengths, verdicts, active, lane)
            memo[deal, slot] = name << 32 | to_int(f32(share).view(np.int32))

        strength = to_float(samples.own_strength[deal, seat, street]) * f32(1 / 256)
        own = (share * TWO - ONE) * TWO, (strength - HALF) * f32(4)
        layers, biases, children = side.layers[member], side.biases[member], tree.children[node]
        if side.outputs == 3:
            chance = noise[deal, seat, street, tree.places[node, 2]]
            scores = _sampled(layers, biases, tree.inputs[node, 2], own, children, chance, lane)
        else:
            chips = tree.chips[node]
            called, raised, sunk = share, share, chips[2, seat]
            if side.outputs:
                called, raised = _edges(layers, biases[0], tree.inputs[node], own, lane)
                called, raised, sunk = HALF + called, HALF + raised, ZERO
            called, raised = called * chips[0, 0] - chips[1, 0], raised * chips[0, 1] - chips[1, 1]
            scores = ZERO - sunk, called - sunk, raised - sunk
        node = _best(scores, children)
    active = to_int(tree.places[node, 3])
    payoffs[row] = _payoff(high[deal], low[deal], tree.chips[node, 2], active, own_seat)
