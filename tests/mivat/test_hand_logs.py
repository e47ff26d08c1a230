import gzip
import re
import shutil

import pytest

from spsa_torch.assessment.hand_logs import GameHints, read_logs

ACPC = """\
# name/game/hands/seed demo holdem.nolimit.2p.reverse_blinds.game 4 1
STATE:0:f:2c7d|3h8s:50|-50:ann|bøb
STATE:1:r300f:2c7h|AhAs:-100|100:bøb|ann # 1499999999.5
STATE:3:r250c/cr600c/cc/r1500f:KcKd|9h8h/2h7hJs/3c/4d:600|-600:ann|bøb
STATE:4:r300r20000c///:AcAd|KhKs/2c7dJh/3s/Kd:-20000|20000:bøb|ann
SCORE:20750|-20750:ann|bøb
"""
# The short stack wins the main pot, with the big blind's ante in it, and the second the side pot.
PHH = """\
variant = 'NT'
antes = [0, 2, 0]
blinds_or_straddles = [1, 2, 0]
min_bet = 2
starting_stacks = [10, 52, 100]
actions = [
  'd dh p1 AcAd', 'd dh p2 ????', 'd dh p3 QcQd', 'p3 cbr 6', 'p1 cbr 10', 'p2 cc', 'p3 cc',
  'd db 2h7s9d', 'p2 cbr 40 # all-in', 'p3 cc', 'p2 sm KcKd', 'd db 3c', 'd db 4h',
]
players = ['ann', 'bob', 'cy']
finishing_stacks = [32, 80, 50]
"""


@pytest.mark.parametrize(
    "saved",
    [
        str.encode,
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: "\n  " + text.replace("\n", " \n\n"),
        lambda text: (
            text.replace("STATE", "state").replace("Ac", "aC").replace("variant", "Variant")
        ),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_files_read_alike_however_they_are_saved(read, saved, totals):
    assert totals(read(saved(ACPC))) == {"ann": 20750, "bøb": -20750}
    assert totals(read(saved(PHH), "hand.phh")) == {"ann": 22, "bob": 28, "cy": -50}


@pytest.mark.parametrize("packing", [None, "zip", "gztar"])
def test_folders_and_archives_are_searched(tmp_path, packing, totals):
    (folder := tmp_path / "logs" / "deep").mkdir(parents=True)
    (folder / "a.phhs").write_text(f"[1]\n{PHH}\n[2]\n{PHH}")
    (folder / "notes.txt").write_text("nothing")
    path = shutil.make_archive(str(tmp_path / "all"), packing, folder) if packing else folder.parent
    log = read_logs([path])
    assert totals(log)["ann"] == 44
    assert "notes.txt" in log.notes[0]


def test_the_game_is_worked_out_from_the_hands(read):
    lines = "".join(ACPC.splitlines(keepends=True)[1:5])
    fifth = re.sub(r"(?<=[r:|-])\d+0(?=[|:cfr])", lambda amount: str(int(amount[0]) // 5), lines)
    hands = read(fifth.replace("4000", "900")).batches[0]
    assert (hands.limit, hands.big_blind[0]) == (False, 20)
    assert hands.streets.behind[0, 0].tolist() == [44, 44.5]


def test_a_game_that_the_hands_do_not_show_takes_a_hint(read, tmp_path, totals):
    line = "STATE:0:rc/rf:KcKd|9h8h/2h7hJs:12|-12:ann|bob\n"
    with pytest.raises(ValueError, match="--blinds"):
        read(line)
    assert totals(read(line, hints=GameHints(blinds=(3, 6))))["ann"] == 12
    rules = (
        "GAMEDEF\nlimit\nnumPlayers = 2\nblind = 4 2\nraiseSize = 8 8 8 8\nfirstPlayer = 2 1 1 1"
    )
    (tmp_path / "odd.game").write_text(rules)
    assert totals(read("# name/game/hands/seed x /games/odd.game 1 0\n" + line))["ann"] == 12


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("600|-600", "-600|600", "the rules give 600|-600"),
        ("600|-600", "nan|-600", "not an amount"),
        ("cr600c", "cr300c", "raises to 300, outside 350 to 20000"),
        ("r1500f", "r1500", "stops with p2 to act"),
        ("r1500f", "r1500fc", "after the betting has ended"),
        ("/cc/", "/c/c", "is in the river round"),
        ("r1500f", "rf", "without an amount"),
        ("r1500f", "x", "the betting"),
        ("/4d", "", "the board has 4 cards"),
        ("/4d", "/Kc", "Kc is dealt twice"),
        ("/4d", "/1d", "not cards"),
        (":600|-600:ann|bøb", "", "expected STATE"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*scores")
def test_a_bad_line_is_named_and_never_dropped_silently(read, old, new, reason, totals):
    with pytest.raises(ValueError, match=f"match.log:4: .*{re.escape(reason)}"):
        read(ACPC.replace(old, new))
    log = read(ACPC.replace(old, new), skip_bad=True)
    assert (len(log.bad), totals(log)["ann"]) == (1, 20150)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("'NT'", "'F7S'", ":6: the variant 'F7S'"),
        ("min_bet = 2", "min_bet = ", ":4: not TOML"),
        ("'p2 cc', 'p3 cc'", "'p3 cc', 'p2 cc'", ":6: betting action 3 is out of turn"),
        ("p1 cbr 10", "p1 cbr 11", ":6: betting action 2 raises to 11"),
        ("32, 80, 50", "0, 112, 50", ":6: the payoffs"),
        ("'d db 3c'", "'p9 f'", ":6: action 12"),
    ],
)
def test_a_bad_phh_hand_is_named(read, old, new, message):
    with pytest.raises(ValueError, match="hand.phh" + message):
        read(PHH.replace(old, new), "hand.phh")


def test_phh_allows_for_mucks_rake_and_missing_results(read, totals):
    bare = PHH.replace("finishing_stacks", "_unused")
    assert totals(read(bare))["bob"] == 28
    assert totals(read(bare.replace("'d db 4h'", "'d db 4h', 'p1 sm'")))["bob"] == 60
    raked = read(PHH.replace("32, 80", "31, 78"))
    assert totals(raked)["bob"] == 26
    assert "rake" in raked.notes[0]


def test_a_score_that_the_hands_do_not_reach_is_reported(read):
    with pytest.warns(UserWarning, match="match.log:6: 'ann' scores 1"):
        read(ACPC.replace("SCORE:20750", "SCORE:1"))


def test_an_all_in_paid_at_its_expectation_keeps_no_later_cards(read):
    value = 20000 * (42 - 2) / 44
    line = f"STATE:0:cc/cc/r20000c/:AcAd|KhKs/2c7dJh/3s/Kd:{value:.6f}|{-value:.6f}:ann|bob"
    assert read(line).batches[0].board[0, 3:].tolist() == [7, -1]


def test_every_public_payoff_replays(public_hands, totals):
    log = read_logs([public_hands])
    assert sum(len(hands.deals) for hands in log.batches) == 57_607
    assert [note[:9] for note in log.notes if "hand(s)" in note] == ["8 hand(s)"]
    won = totals(log)
    assert (won["HITSZ_CS_14"], won["Hyperborean_iro"], won["SmooCT"]) == (-5657.5, 655, 5002.5)
    assert won["human"] / 34_576 == pytest.approx(-48.3, abs=0.05)
