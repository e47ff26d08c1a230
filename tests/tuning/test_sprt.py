import json
import signal
from pathlib import Path

import pytest

from spsa_torch.stats import elo, sprt_llr
from spsa_torch.tuning.matches import Pair
from spsa_torch.tuning.sprt import Tally

WIDE = ["--elo0", 0, "--elo1", 150]


@pytest.fixture
def sprt(cli, playing):
    return lambda *words: json.loads(cli("sprt", *playing, "--json", "--no-progress", *words))


@pytest.mark.parametrize(
    ("strong", "verdict", "column"), [("engine", "H1", 3), ("against", "H0", 1)]
)
def test_it_stops_at_the_first_pair_past_a_bound(sprt, strong, verdict, column):
    Path("tuned.txt").write_text("Skill,60,0,100,10,0.002")
    result = sprt(f"--{strong}-params", "tuned.txt", "--option", "skill=3", *WIDE)
    counts = result["pentanomial"]
    assert result["verdict"] == verdict and counts[column] == sum(counts) == result["games"] / 2
    assert result["llr"] == sprt_llr(counts, 0, 150)
    assert (result["elo"], result["elo_ci95"]) == elo(counts, conservative=True)
    counts[column] -= 1
    assert abs(sprt_llr(counts, 0, 150)) < 2.944 < abs(result["llr"])


def test_a_fixed_number_of_games_counts_forfeits_as_losses(cli, playing):
    faulty = ["--engine-option", "Skill=60", "--engine-option", "Fault=crash"]
    said = cli("sprt", *playing, *faulty, "--games", 12, "--out", "run")
    assert "[6, 0, 0, 0, 0]" in said and "LLR" not in said and "sh-new: 12" in said
    assert len(Path("run/failures.jsonl").read_text().splitlines()) == 12


def test_a_resumed_test_ends_the_same_with_any_workers(sprt, cli, refusal, monkeypatch):
    words, add = ["--engine-option", "Skill=60", *WIDE], Tally.add
    whole = sprt(*words, "--workers", 1, "--pgn", "whole.pgn")

    def interrupted(self, *arguments):
        if self.played == 2:
            signal.raise_signal(signal.SIGINT)
        add(self, *arguments)

    with monkeypatch.context() as patch, pytest.raises(AssertionError, match="--resume run"):
        patch.setattr(Tally, "add", interrupted)
        sprt(*words, "--out", "run", "--games", 8, "--pgn", "parts.pgn")
    capped = json.loads(cli("sprt", "--resume", "run", "--json"))
    assert (capped["verdict"], capped["games"]) == (None, 8)
    resumed = json.loads(cli("sprt", "--resume", "run", "--json", "--games", 80, "--workers", 3))
    assert all(resumed[key] == whole[key] for key in ("verdict", "llr", "pentanomial"))
    rounds = [
        [line for line in Path(name).read_text().splitlines() if line.startswith("[Round")]
        for name in ("whole.pgn", "parts.pgn")
    ]
    assert rounds[0] == rounds[1] and len(rounds[0]) == whole["games"]
    assert "is a total" in refusal("sprt", "--resume", "run", "--games", 2)
    assert "keeps its depth" in refusal("sprt", "--resume", "run", "--depth", 2)


def test_a_rebuilt_engine_is_not_resumed(sprt, refusal, fake):
    copy = Path("engine")
    copy.write_text(Path(fake).read_text())
    copy.chmod(0o755)
    sprt("--against", "./engine", "--games", 2, "--out", "run")
    copy.write_text(copy.read_text() + "\n")
    assert "has changed" in refusal("sprt", "--resume", "run", "--games", 4)


def test_repeated_games_are_no_evidence(sprt, lines):
    Path("book.pgn").write_text("\n".join(lines[:3]))
    result = sprt("--engine-option", "Skill=60", *WIDE, "--maxmoves", 1)
    assert (result["verdict"], result["games"], result["repeated_games"]) == (None, 6, 100)


def test_a_used_up_book_counts_again_once_the_play_varies():
    tally, counted = Tally(), []
    for moves in "ab" + "ab" + "ax" + "ab":
        tally.add(Pair(1, [], "", moves), 2)
        counted.append(sum(tally.pentanomial))
    assert counted == [1, 2, 2, 2, 2, 6, 7, 8]


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["--elo0", 5], "below --elo1"),
        (["--elo1", 500], "within ±200"),
        (["--alpha", 5], "alpha"),
        (["--games", 7], "even"),
        (["--against-option", "Skill=-1"], "0 to 100"),
        (["--against", "nowhere"], "no such program"),
    ],
)
def test_bad_requests_get_one_line(refusal, playing, words, named):
    assert named in refusal("sprt", *playing, *words)


def test_it_stops_if_both_engines_keep_failing(sprt):
    with pytest.raises(AssertionError, match="both engines keep failing"):
        sprt("--option", "Skill=60", "--option", "Fault=illegal")
