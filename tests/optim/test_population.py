import copy
from typing import NamedTuple

import pytest
import torch
from torch import nn

from spsa_torch.optim import call_population


class Seen(NamedTuple):
    features: torch.Tensor
    shift: torch.Tensor


class Tied(nn.Module):
    """A layer that is used twice, a weight that two layers share, and a frozen bias."""

    def __init__(self):
        super().__init__()
        first, last = nn.Linear(3, 3), nn.Linear(3, 3)
        last.weight = first.weight
        last.bias.requires_grad_(False)
        self.layers = nn.Sequential(first, nn.BatchNorm1d(3), nn.Dropout(), first, last)

    def forward(self, seen):
        return self.layers(seen.features) + seen.shift


class Branching(Tied):
    def forward(self, seen):
        outputs = super().forward(seen)
        return outputs if outputs.sum() > 0 else -outputs


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize("kind", [Tied, Branching])
def test_rows_match_the_module_with_those_weights(kind, batched, recwarn):
    torch.manual_seed(0)
    module, population = kind(), torch.randn(4, 18)
    rows = [Seen(torch.randn(5, 3), torch.randn(3)) for _ in range(4)]
    inputs = Seen(*map(torch.stack, zip(*rows, strict=True))) if batched else rows[0]
    before, params = copy.deepcopy(module), list(module.parameters())
    torch.manual_seed(1)
    outputs = call_population(module, population, inputs, batched=batched)
    for row, weights in enumerate(population):
        twin = copy.deepcopy(before)
        nn.utils.vector_to_parameters(weights, [p for p in twin.parameters() if p.requires_grad])
        torch.manual_seed(1)
        torch.testing.assert_close(outputs[row], twin(rows[row if batched else 0]))
    torch.testing.assert_close(module.state_dict(), before.state_dict(), rtol=0, atol=0)
    assert all(now is then for now, then in zip(module.parameters(), params, strict=True))
    call_population(module, population, inputs, batched=batched)
    assert sum("slower loop" in str(w.message) for w in recwarn) == (kind is Branching)


@pytest.mark.filterwarnings("ignore")
def test_a_recurrent_module():
    module, inputs = nn.LSTM(2, 3), torch.randn(4, 2)
    expected = module(inputs)[0]
    weights = nn.utils.parameters_to_vector(module.parameters()).detach()
    outputs, _ = call_population(module, torch.stack([weights, 0 * weights]), inputs)
    torch.testing.assert_close(outputs[0], expected)
    assert not outputs[1].any()
    torch.testing.assert_close(module(inputs)[0], expected)


@pytest.mark.filterwarnings("error")
def test_mistakes_are_errors_and_not_fallbacks():
    module = nn.Linear(2, 1)
    with pytest.raises(ValueError, match=r"\[P, 3\]"):
        call_population(module, torch.zeros(4, 5), torch.zeros(2))
    with pytest.raises(ValueError, match=r"\[4, ...\]"):
        call_population(module, torch.zeros(4, 3), torch.zeros(5, 2), batched=True)
    with pytest.raises(RuntimeError, match="shapes"):
        call_population(module, torch.zeros(4, 3), torch.zeros(1, 7))
