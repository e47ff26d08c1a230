import json
import re

import pytest
import torch

from spsa_torch.arena.table import TableObjective
from spsa_torch.assessment import Features, assess, record
from spsa_torch.assessment.card_features import outcomes
from spsa_torch.assessment.hand_logs import read_logs
from spsa_torch.assessment.luck import own_luck, table_luck
from spsa_torch.assessment.table_games import table_games
from spsa_torch.envs import OmahaHiLo
from spsa_torch.envs.control import MountainCar, Pursuit
from spsa_torch.envs.holdem import LimitHoldem, NoLimitHoldem
from spsa_torch.envs.poker import format_cards, parse_cards
from spsa_torch.envs.randomness import scenario_seeds
from spsa_torch.executors.local import LocalExecutor
from spsa_torch.games._scores import adjusted_payoffs, evaluate
from spsa_torch.games.control import ControlObjective
from spsa_torch.players import AlwaysCall, RandomPlayer
from spsa_torch.players.control import CarPolicy, PursuerPolicy
from spsa_torch.players.holdem import HoldemPlayer


@pytest.fixture
def log(tmp_path):
    def write(lines, name="match.log"):
        (tmp_path / name).write_text("\n".join(lines))
        return tmp_path / name

    return write


def largest_z(advantages):
    spread = advantages.std(0)
    return (advantages.mean(0) / spread)[spread > 1e-6].abs().max() * len(advantages) ** 0.5


def test_assess_fits_saves_and_reuses_an_estimator(cli, log, simulated_lines, tmp_path):
    saved, image = tmp_path / "fit.pt", tmp_path / "plot.png"
    path = log(line.replace("bob", r"$\oops$") for line in simulated_lines)
    report = json.loads(cli("assess", path, "--json", "--save", saved, "--plot", image))
    ann, rival = report["players"]["ann"], report["players"][r"$\oops$"]
    won = [float(line.split(":")[4].split("|")[i % 2]) for i, line in enumerate(simulated_lines)]
    assert (ann["hands"], ann["mean"]) == (600, pytest.approx(sum(won) / 600))
    assert ann["mivat_sd"] < 0.5 * ann["sd"]
    assert ann["mivat_mean"] == pytest.approx(-rival["mivat_mean"], abs=1e-4)
    assert abs(ann["mivat_mean"]) < 1.5 * ann["mivat_ci95"]  # the two players are the same
    assert image.read_bytes().startswith(b"\x89PNG")
    assert json.loads(cli("assess", path, "--json", "--estimator", saved)) == report


def test_a_hand_cannot_teach_the_estimator_about_itself(log, simulated_lines):
    (hands,) = read_logs([log(simulated_lines[:250])]).batches
    rigged = hands._replace(payoffs=hands.payoffs.index_fill(0, torch.tensor([0]), 1e4))
    honest, taught = (assess([hands], [fit], Features(1))[0].luck for fit in (hands, rigged))
    assert torch.equal(honest[:2], taught[:2])
    assert not torch.equal(honest, taught)


def test_luck_cancels_exactly_over_every_river(log):
    left = [format_cards([c]) for c in range(52) if c not in parse_cards("KcKd9h8h2h7hJs3c")]
    lines = [f"STATE:0:rc/rc/rc/rf:KcKd|9h8h/2h7hJs/3c/{card}:50|-50:ann|bob" for card in left]
    river = table_luck(read_logs([log(lines)]).batches[0], Features()).cards[:, 3]
    assert river.abs().max() > 0.5
    assert river.mean(0).abs().max() < 1e-6


def test_an_all_in_is_worth_its_equity_in_each_side_pot(log):
    start = """variant = 'NT'
    antes = [0, 0, 0]
    blinds_or_straddles = [1, 2, 0]
    min_bet = 2
    starting_stacks = [10, 50, 90]
    actions = ['d dh p1 AcAd', 'd dh p2 KcKd', 'd dh p3 9h8h', 'p3 cc', 'p1 cc', 'p2 cc',
    'd db 2h7hJs', 'p1 cc', 'p2 cc', 'p3 cc', 'd db 3c', 'p1 cbr 8', 'p2 cbr 48', 'p3 cc', """
    left = [format_cards([c]) for c in range(52) if c not in parse_cards("AcAdKcKd9h8h2h7hJs3c")]
    (hands,) = read_logs([log(f"[{c}]\n{start}'d db {c}']" for c in left)]).batches
    worth = outcomes(hands, 3).showdown
    adjusted = hands.payoffs - 2 * (worth[:, 0] - worth.mean(1))
    assert torch.allclose(adjusted, hands.payoffs.mean(0).expand_as(adjusted), atol=1e-4)


def test_no_feature_has_luck_on_average():
    env = NoLimitHoldem(3, [15, 30, 60])
    hands = record(
        env, env.init(torch.arange(1000)), [HoldemPlayer(0.2)], torch.zeros(1000, 3).long()
    )
    luck = table_luck(hands, Features(2, ("raiser", "bets", "pot", "players", "position")))
    assert largest_z(torch.cat([luck.cards[:, :, 0].flatten(1), luck.showdown], dim=1)) < 4
    assert luck.advantages().sum(1).abs().max() < 1e-3


def test_own_luck_never_looks_at_other_cards():
    env = LimitHoldem()
    hands = record(env, env.init(torch.arange(400)), [AlwaysCall()], torch.zeros(400, 2).long())
    first = (torch.arange(2) == 0).expand(400, 2)
    blind = hands._replace(holes=hands.holes.where(first[..., None], -1))
    seen, unseen = (own_luck(h, Features(), first).advantages() for h in (hands, blind))
    assert torch.equal(seen, unseen)
    assert largest_z(seen[:, 0]) < 4


def test_cards_shown_only_at_showdowns_are_not_used(cli, log, simulated_lines):
    def as_ann_saw_it(line):
        bob = r"(?<=\|)\w{4}(?=[/:])" if line.endswith("bob") else r"(?<=:)\w{4}(?=\|)"
        return re.sub(bob, "", line, count=1) if "f:" in line else line

    report = json.loads(cli("assess", log(map(as_ann_saw_it, simulated_lines)), "--json"))
    ann, bob = report["players"]["ann"], report["players"]["bob"]
    assert (bob["mivat_mean"], bob["mivat_sd"]) == (bob["mean"], bob["sd"])
    assert 0.7 < ann["mivat_sd"] / ann["sd"] < 0.97
    assert "always known" in report["notes"][0]


def test_a_log_without_cards_is_reported_raw(cli, log):
    report = json.loads(
        cli("assess", log(["STATE:0:cc/cc/cc/cc:|/2c3c4c/5d/9d:10|-10:a|b"]), "--json")
    )
    assert report["players"]["a"]["mivat_mean"] == 10


def test_one_hand_gets_a_table_without_intervals(cli, log):
    out = cli("assess", log(["STATE:0:f:2c7d|3h8s:5|-5:ann|b\x1bob"]))
    assert re.search(r"ann +1 +\+5\.00 ± \?", out)
    assert "\x1b" not in out


def test_assess_refuses_what_it_cannot_do(refusal, log, simulated_lines, tmp_path):
    good = log(simulated_lines[:5])
    assert "bad.log:3:" in refusal("assess", log([*simulated_lines[:2], "oops"], "bad.log"))
    assert "missing.log" in refusal("assess", tmp_path / "missing.log")
    assert "has no hands" in refusal("assess", log([], "empty.log"))
    assert "would overwrite" in refusal("assess", good, "--save", good)
    assert "estimator" in refusal("assess", good, "--estimator", good)
    assert "--plot" in refusal("assess", good, "--plot", "picture.txt")
    no_limit = log(["STATE:0:r300f:2c7h|AhAs:-100|100:ann|bob"], "other.log")
    assert "no-limit" in refusal("assess", good, "--fit", no_limit)
    assert "not allowed" in refusal("match", "mcraise", "mcraise", "--mivat", "--until-sure")


def test_a_match_gets_a_narrower_interval_around_the_same_score(cli):
    words = ("match", "random", "always_call", "--games", 800, "--samples", 1, "--json")
    raw, adjusted = json.loads(cli(*words)), json.loads(cli(*words, "--mivat"))
    assert adjusted["games"] == raw["games"]
    assert adjusted["ci95"] < 0.7 * raw["ci95"]
    assert abs(adjusted["score"] - raw["score"]) < 1.5 * raw["ci95"]


def test_evaluation_takes_the_luck_out_of_antithetic_games():
    player = HoldemPlayer()
    table = LocalExecutor().bind(TableObjective(LimitHoldem(), player, HoldemPlayer(looseness=0.1)))
    raw, adjusted = (evaluate(table, player, 300, 0, 0, mivat) for mivat in (False, True))
    assert adjusted.ci95 < 0.8 * raw.ci95


def test_random_moves_are_luck_only_where_their_probabilities_are_known():
    class Secretive(RandomPlayer):
        probabilities = None

        def forward(self, observation):
            return RandomPlayer()(observation)

    def play(player):
        table = TableObjective(OmahaHiLo(samples=1), player, AlwaysCall(), antithetic=False)
        seeds = scenario_seeds(0, 0, 300)
        payoffs, _, advantages = table_games(table, player, seeds)
        assert torch.equal(payoffs, table.play(player, seeds))
        return advantages

    known, unknown = play(RandomPlayer()), play(Secretive())
    moves = (known != unknown).any(0)
    assert moves.sum() > 50
    assert not unknown[:, moves].any()
    assert largest_z(known[:, moves]) < 4


def test_the_mountain_car_is_scored_without_its_luck():
    player = CarPolicy()
    player.weights.data[1, 0] = 1
    objective = ControlObjective(MountainCar(), player)
    raw, adjusted = adjusted_payoffs(objective, player, [scenario_seeds(0, 0, 1024)])
    assert adjusted.std() < 0.8 * raw.std()
    assert largest_z((raw - adjusted)[:, None]) < 3
    with pytest.raises(ValueError, match="not for Pursuit"):
        evaluate(ControlObjective(Pursuit(), PursuerPolicy()), PursuerPolicy(), 2, 0, 0, True)
