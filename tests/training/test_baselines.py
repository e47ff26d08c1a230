import pytest
import torch
from torch import nn

from spsa_torch.envs import OmahaHiLo
from spsa_torch.games import play_match
from spsa_torch.learners import TD, PolicyGradient, lambda_returns
from spsa_torch.players import AlwaysCall, AlwaysFold, McRaise, ValueNet, sample_scores


def random_walks(count):
    """Sutton's walk over states 1 to 5, from 3; it pays 1 for leaving on the right."""
    steps = torch.randint(2, (120, count), generator=torch.Generator().manual_seed(0)) * 2 - 1
    places = 3 + torch.cat([torch.zeros_like(steps[:1]), steps.cumsum(0)])
    present = ((places > 0) & (places < 6)).cumprod(0).bool()
    outcomes = places.gather(0, present.sum(0, keepdim=True))[0] == 6
    return (places - 1).clamp(0, 4), present, outcomes.float()


@pytest.mark.parametrize("trace_decay", [0.0, 0.5, 0.9, 1.0])
def test_td_finds_the_random_walks_values(trace_decay):
    states, present, outcomes = random_walks(3000)
    table = torch.zeros(5, requires_grad=True)
    optimizer = torch.optim.Rprop([table], lr=0.1)
    for _ in range(50):
        optimizer.zero_grad()
        values = table[states]
        errors = values - lambda_returns(values, present, outcomes, trace_decay)
        (errors * present).square().sum().backward()
        optimizer.step()
    assert table.tolist() == pytest.approx([1 / 6, 2 / 6, 3 / 6, 4 / 6, 5 / 6], abs=0.025)


def test_lambda_returns_give_the_update_of_eligibility_traces():
    states, present, outcomes = random_walks(20)
    table = torch.tensor([0.3, 0.9, 0.1, 0.5, 0.2])
    by_traces = torch.zeros(5)
    for column, length, outcome in zip(states.T, present.sum(0), outcomes, strict=True):
        walk, trace = column[:length], torch.zeros(5)
        for state, following in zip(walk, [*table[walk[1:]], outcome], strict=True):
            trace *= 0.7
            trace[state] += 1
            by_traces += (following - table[state]) * trace
    # Rows where an episode is absent must be passed over, wherever they fall.
    states, present = states.repeat_interleave(2, 0), present.repeat_interleave(2, 0)
    present[::2] = False
    errors = (lambda_returns(table[states], present, outcomes, 0.7) - table[states]) * present
    torch.testing.assert_close(
        torch.zeros(5).index_add(0, states.flatten(), errors.flatten()), by_traces
    )


def test_a_supervised_start_plays_like_mcraise():
    torch.manual_seed(0)
    env, player = OmahaHiLo(), ValueNet()
    TD(env, player, McRaise(), supervised_games=300, supervised_steps=150).step()
    assert abs(play_match(env, player, McRaise(), 2000).mean) < 0.15


def test_td_learns_to_beat_a_caller():
    torch.manual_seed(0)
    env, player = OmahaHiLo(samples=16), ValueNet()
    learner = TD(env, player, AlwaysCall(), games=600, exploration=0.2)
    before = play_match(env, player, AlwaysCall(), 2000)
    for _ in range(12):
        learner.step()
    after = play_match(env, player, AlwaysCall(), 2000)
    assert after.mean - after.ci95 > max(before.mean + before.ci95, 0)


def test_the_policy_gradient_is_unbiased():
    class Opener(nn.Module):
        """Folds its small blind with probability sigmoid(logit), and otherwise bets."""

        def __init__(self):
            super().__init__()
            self.logit = nn.Parameter(torch.tensor(-0.5))

        def probabilities(self, seen):
            fold = self.logit.sigmoid() * seen.legal[:, 0]
            return torch.stack([fold, torch.zeros_like(fold), 1 - fold], dim=1)

        def forward(self, seen):
            return sample_scores(self.probabilities(seen), seen.noise)

    # Against AlwaysFold it loses 0.5 by folding and wins 1 by raising, in half of the games.
    player = Opener()
    learner = PolicyGradient(OmahaHiLo(samples=1), player, AlwaysFold())
    loss, _ = learner.loss(learner.table.deal(torch.arange(10_000)))
    (loss / 20_000).backward()
    fold = player.logit.sigmoid().item()
    assert -player.logit.grad.item() == pytest.approx(-0.75 * fold * (1 - fold), rel=0.05)


@pytest.mark.parametrize(
    "method",
    [
        "optimizer=td optimizer.games=20 optimizer.supervised_games=10",
        "optimizer=policy_gradient player=action_net optimizer.games=20",
    ],
)
def test_baselines_resume_exactly(cli, small, assert_same_run, method):
    cli("train", *small, *method.split(), "iterations=3", "out=whole")
    cli("train", *small, *method.split(), "iterations=2", "out=parts")
    cli("train", "resume=parts", "iterations=3")
    assert_same_run("whole", "parts")


def test_baselines_name_the_player_they_need(refusal):
    assert "player=value_net" in refusal("train", "optimizer=td", "player=action_net")
    assert "player=action_net" in refusal("train", "optimizer=policy_gradient")
