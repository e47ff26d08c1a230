"""Linear, feed-forward and recurrent players, sized from any game."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
import torch
from torch import Tensor, nn

from spsa_torch.envs.actions import action_range
from spsa_torch.envs.observations import as_numbers
from spsa_torch.envs.protocol import Facts
from spsa_torch.players.normalizer import Normalizer
from spsa_torch.players.sampling import sample_scores

Array = TypeVar("Array", Tensor, np.ndarray)
_MOST_WEIGHTS = 10**8
_MINOR = 0.25  # the scale of the output's bias, and of the linear map beside hidden layers
_GAIN_RATE = 0.7  # A probe of width one doubles or halves the gain.
_SPREAD = 0.3  # of a stochastic player's continuous actions at first, in half-spans


class Policy(nn.Module):
    """Any hidden layers of tanh units, beside a linear map to the actions. It starts indifferent.

    Each layer's sum is divided by the root of its inputs, so that one probe width suits any size.
    A unit is zero at the mean observation, and the output's bias is scaled down: otherwise probes
    mostly try constant actions, which is where a search for a gait gets stuck.
    Continuous actions also have a trained gain. With it, a player can tone down its actions and
    what the probes do to them at once, which would otherwise take all weights moving together.

    Args:
        env: The game, which gives the sizes.
        hidden: The width of a hidden layer, or of each.
        recurrent: The last hidden layer also sees its own values at the player's turn before.
        stochastic: Draw actions, by a softmax of the scores or from a normal distribution.
        normalize: Scale observations by the mean and deviation of those met in training.
    """

    middle: Tensor
    reach: Tensor

    def __init__(
        self,
        env: Any,
        hidden: int | Sequence[int] = (),
        recurrent: bool = False,
        stochastic: bool = False,
        normalize: bool = True,
    ) -> None:
        super().__init__()
        facts, widths = Facts.of(env), [hidden] if isinstance(hidden, int) else list(hidden)
        if not facts.players:
            raise ValueError(f"{type(self).__name__} is sized from a game, and there is none")
        if min(widths, default=1) < 1 or (recurrent and not widths):
            raise ValueError(f"hidden must be positive widths, got {hidden}")
        state = env.init(torch.zeros(1, dtype=torch.int64))
        inputs = as_numbers(env.observe(state)).shape[1]
        self.env, self.stochastic, self.continuous = (
            env,
            stochastic,
            facts.action_bounds is not None,
        )
        if self.continuous:
            for name, part in zip(("middle", "reach"), action_range(facts), strict=True):
                self.register_buffer(name, part, persistent=False)
        outputs = len(self.middle) if self.continuous else env.legal(state).shape[1]
        self.memory_size = widths[-1] if recurrent else 0
        self.takes = ("legal", *["noise"] * stochastic, *["memory"] * recurrent)
        self.normalizer = Normalizer(inputs) if normalize else nn.Identity()

        names = [*(f"hidden{k}" for k in range(len(widths))), "output"]
        shapes = dict(zip(names, pairwise([inputs, *widths, outputs]), strict=True))
        shapes |= {f"{name}_bias": (1, shape[1]) for name, shape in shapes.items()}
        if widths and inputs * outputs <= sum(map(math.prod, shapes.values())):
            shapes["direct"] = inputs, outputs  # where it at most doubles the weights
        shapes |= {"recurrent": (widths[-1], widths[-1])} if recurrent else {}
        shapes |= {"log_gain": (1, 1)} if self.continuous else {}
        shapes |= {"log_spread": (1, outputs)} if self.continuous and stochastic else {}
        if (size := sum(map(math.prod, shapes.values()))) > _MOST_WEIGHTS:
            raise ValueError(f"that is {size:,} weights; the limit is {_MOST_WEIGHTS:,}")
        for name, shape in shapes.items():
            start = torch.randn if name.startswith(("hidden", "recurrent")) else torch.zeros
            self.register_parameter(name, nn.Parameter(start(shape)))
        self.inputs, self.size, self._hidden = inputs, size, names[:-1]
        self.reset()

    def weights(self, vectors: Tensor | None = None) -> dict[str, Tensor]:
        """Each parameter, scaled, as [P, rows, columns]: its own, or those in `vectors` [P, d].

        On the CPU they are float64, so that no action depends on how a batch was cut.
        """
        found, start = {}, 0
        for name, own in self._parameters.items():
            assert own is not None
            if vectors is None or not own.requires_grad:
                stack = own.expand(1 if vectors is None else len(vectors), -1, -1)
            else:
                stack = vectors[:, start : (start := start + own.numel())].view(-1, *own.shape)
            scale = len(own) ** -0.5 * (_MINOR if name in ("direct", "output_bias") else 1)
            found[name] = (stack.double() if stack.is_cpu else stack) * scale
        for name in self._hidden:
            found[f"{name}_rest"] = found[f"{name}_bias"].tanh()
        return found

    def layers(
        self, weights: Mapping[str, Array], values: Array, memory: Array | None, library: Any
    ) -> tuple[Array, Array]:
        """For scaled inputs [P, n, ...]: the outputs, and the last hidden layer. NumPy will do."""
        outputs = weights["output_bias"]
        if "direct" in weights:
            outputs = outputs + values @ weights["direct"]
        for name in self._hidden:
            sums = values @ weights[name] + weights[f"{name}_bias"]
            if memory is not None and name == self._hidden[-1]:
                sums = sums + memory @ weights["recurrent"]
            values = library.tanh(sums) - weights[f"{name}_rest"]
        outputs = outputs + values @ weights["output"]
        if self.continuous:
            outputs = outputs * library.exp(_GAIN_RATE * weights["log_gain"])
        return outputs, values

    def respond(
        self,
        weights: dict[str, Tensor],
        numbers: Tensor,
        legal: Tensor | None,
        noise: Tensor | None,
        memory: Tensor | None,
    ) -> tuple[Tensor, Tensor | None]:
        """`forward` for P members with n decisions each."""
        dtype = weights["output"].dtype
        before = None if memory is None else memory.to(dtype)
        outputs, values = self.layers(weights, self.normalizer(numbers).to(dtype), before, torch)
        outputs = outputs.float()
        if self.stochastic and noise is not None:
            if self.continuous:
                spread = _SPREAD * weights["log_spread"].exp().float()
                outputs = outputs + spread * torch.special.ndtri(noise.clamp(min=2**-25))
            else:
                logits = outputs if legal is None else outputs.masked_fill(~legal, -torch.inf)
                outputs = sample_scores(logits.to(values.dtype).softmax(-1).float(), noise)
        if self.continuous:
            outputs = self.middle + self.reach * outputs
        return outputs, None if memory is None else values.float()

    def forward(
        self,
        observation: Any,
        legal: Tensor | None = None,
        noise: Tensor | None = None,
        memory: Tensor | None = None,
    ) -> Any:
        """Scores [B, actions], or continuous actions, which the game cuts to its bounds.

        With `memory`, also the next one. Without `noise`, the likeliest action wins.
        """
        extras = (x if x is None else x[None] for x in (legal, noise, memory))
        outputs, kept = self.respond(self.weights(), as_numbers(observation)[None], *extras)
        return outputs[0] if kept is None else (outputs[0], kept[0])

    def reset(self, seed: int | None = None) -> None:
        """Begin a new game in `act`: forget the last one. `seed` repeats a stochastic player."""
        self._memories: dict[int | None, Tensor] = {}
        self._rng = np.random.default_rng(seed)

    @torch.no_grad()
    def act(
        self, observation: Any, legal: Sequence[int] | None = None, seat: int | None = None
    ) -> Any:
        """One action for one observation, both as the game's own library has them.

        Args:
            observation: Gymnasium's or PettingZoo's, an OpenSpiel state, or what `observe` gives.
            legal: The legal actions' numbers, where the observation does not hold them.
            seat: Who is on turn, in PettingZoo and in OpenSpiel's simultaneous games.
        """
        adapted = Facts.of(self.env).interpreted
        numbers, listed = self.env.encode(observation, seat) if adapted else (observation, None)
        first = self.get_parameter("output")
        numbers = torch.as_tensor(numbers).reshape(1, -1).to(first)
        if numbers.shape[1] != self.inputs:
            raise ValueError(f"expected {self.inputs} numbers to see, got {numbers.shape[1]}")
        mask = torch.ones(1, first.shape[1], dtype=torch.bool, device=first.device)
        if (legal := listed if legal is None else legal) is not None:
            mask = torch.zeros_like(mask).index_fill(1, torch.tensor(legal).to(first.device), True)
        noise = first.new_tensor(self._rng.random(mask.shape if self.continuous else 1, np.float32))
        if self.memory_size:
            memory = self._memories.get(seat, first.new_zeros(1, self.memory_size))
            outputs, self._memories[seat] = self(numbers, mask, noise, memory)
        else:
            outputs = self(numbers, mask, noise)
        if self.continuous:
            action = outputs[0].cpu().numpy().clip(*self.env.action_bounds)
        else:
            action = int(outputs.masked_fill(~mask, -torch.inf).argmax())
        return self.env.decode(action, seat) if adapted else action


class LinearPolicy(Policy):
    """No hidden layer."""

    def __init__(self, env: Any, stochastic: bool = False, normalize: bool = True) -> None:
        super().__init__(env, (), False, stochastic, normalize)


class MLPPolicy(Policy):
    """Hidden layers of tanh units."""

    def __init__(
        self,
        env: Any,
        hidden: int | Sequence[int] = 16,
        stochastic: bool = False,
        normalize: bool = True,
    ) -> None:
        super().__init__(env, hidden, False, stochastic, normalize)


class RecurrentPolicy(Policy):
    """An Elman network: its last hidden layer is its memory."""

    def __init__(
        self,
        env: Any,
        hidden: int | Sequence[int] = 16,
        stochastic: bool = False,
        normalize: bool = True,
    ) -> None:
        super().__init__(env, hidden, True, stochastic, normalize)
