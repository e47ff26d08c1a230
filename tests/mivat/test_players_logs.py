"""Logs that hide cards, take a rake, mix stakes and overlap, from reading to report."""

import csv
import json
import random
import re
import tomllib
from itertools import combinations, product

import pytest
import torch

from spsa_torch.assessment import Features, assess, record
from spsa_torch.assessment.all_ins import all_in_street
from spsa_torch.assessment.hand_logs import GameHints, read_logs, toml_tables
from spsa_torch.assessment.visibility import ALL_CARDS, FROM_THE_FLOP, OWN_CARDS, sights
from spsa_torch.envs.holdem import NoLimitHoldem
from spsa_torch.envs.poker import parse_cards
from spsa_torch.players.holdem import HoldemPlayer
from spsa_torch.stats.mivat import deal_interval

CHECKED_DOWN = "d db 2h7s9d, p1 cc, p2 cc, d db 3c, p1 cc, p2 cc, d db 4h, p1 cc, p2 cc"
FLOP_ALL_IN = "p2 cc, p1 cc, d db 2h7s9d, p1 cbr 98, p2 cc"
RUN_OUT = "d db 2h7s9d, d db 3c, d db Kd"


def phh(actions, holes=("AcAd", "????"), **fields):
    deal = [f"d dh p{seat} {hole}" for seat, hole in enumerate(holes, 1)]
    fields = {
        "variant": "NT",
        "antes": [0] * len(holes),
        "blinds_or_straddles": [1, 2, 0][: len(holes)],
        "min_bet": 2,
        "starting_stacks": [100] * len(holes),
        "actions": deal + actions.split(", "),
        "players": ["ann", "bob", "cy"][: len(holes)],
        **fields,
    }
    return "".join(f"{key} = {value!r}\n" for key, value in fields.items())


def phhs(*hands):
    return "".join(f"[{number}]\n{hand}" for number, hand in enumerate(hands, 1))


@pytest.fixture
def report(cli, tmp_path):
    def report(text, *options, name="hands.phhs"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        out = cli("assess", tmp_path / name, *options)
        return json.loads(out) if "--json" in options else out

    return report


INF = float("inf")
SHOWDOWN = f"p2 cbr 30, p1 cc, {CHECKED_DOWN}, p1 sm -, p2 sm ????"


@pytest.mark.parametrize(
    ("actions", "fields", "ann", "bob"),
    [
        (SHOWDOWN, {}, 30, -30),
        (SHOWDOWN, {"winnings": [0, 0]}, 30, -30),
        (SHOWDOWN, {"winnings": [57, 0]}, 27, -30),
        (SHOWDOWN, {"winnings": [0, 57]}, -30, 27),
        (SHOWDOWN, {"starting_stacks": [100, INF], "finishing_stacks": [127, INF]}, 27, -30),
        (SHOWDOWN, {"starting_stacks": [100, INF], "finishing_stacks": [70, INF]}, -30, 30),
        (SHOWDOWN.replace("p1 sm -", "p1 sm"), {}, -30, 30),
        (SHOWDOWN.replace("db 4h", "db ??"), {"winnings": [0, 60]}, -30, 30),
        ("p2 cbr 30, p1 cbr 90, p2 f", {"winnings": [118, 0]}, 28, -30),  # with the uncalled 60
        ("p2 cc, , # aside, p1 cc, d db 2h, d db 7s9d, p1 cbr 2, p2 f", {}, 2, -2),
        (f"p2 cbr 30, p1 cc, p2 sm KcKh, {RUN_OUT}", {"starting_stacks": [INF, INF]}, -30, 30),
        (f"p2 cbr 100, p1 cc, p2 sm KcKh, {RUN_OUT}, d db 2c8s8d, d db 5c, d db 6d", {}, 0, 0),
        (
            f"{FLOP_ALL_IN}, p2 sm KcKh, d db 3c, d db Kd, d db 5c6d, d db 5d6h",
            {},
            100 / 3,
            -100 / 3,
        ),
    ],
)
def test_a_phh_hand_pays_what_it_says_or_shows(read, totals, actions, fields, ann, bob):
    assert totals(read(phh(actions, **fields))) == pytest.approx({"ann": ann, "bob": bob})


def test_a_showdown_that_nobody_shows_is_not_guessed_and_skipping_it_is_flagged(read):
    unseen = phh(f"p2 cbr 30, p1 cc, {CHECKED_DOWN}")
    with pytest.raises(ValueError, match=r"does not say who won.*can bias"):
        read(unseen)
    assert "bias" in read(phhs(unseen, phh("p2 f")), skip_bad=True).notes[0]
    side_pot = f"p3 cbr 100, p1 cc, p2 cc, {RUN_OUT}, p1 sm -"
    with pytest.raises(ValueError, match="does not say who won"):
        read(phh(side_pot, ("AcAd", "????", "????"), starting_stacks=[20, 100, 100]))


def test_a_late_post_may_have_a_dead_part(read, totals):
    fields = {"blinds_or_straddles": [1, 2, -2], "finishing_stacks": [99, 104, 97]}
    text = phh("p3 cc, p1 f, p2 cbr 9, p3 f", ["????"] * 3, **fields)
    assert totals(read(text)) == {"ann": -1, "bob": 4, "cy": -3}


def test_an_unknown_stack_is_not_known_before_it_goes_in(read):
    actions = "p2 cc, p1 cc, d db 2h7s9d, p1 cbr 9, p2 cc, d db 3c, d db Kd"
    (hands,) = read(phh(actions, ("AcAd", "KcKh"), starting_stacks=[INF, INF])).batches
    assert hands.streets.behind[0, :2].min() > 1e9
    assert all_in_street(hands) == 1


def test_pot_limit_omaha_has_no_low(read, totals):
    text = phh(f"p2 cbr 6, p1 cc, {CHECKED_DOWN}", ("KcKdQcQd", "Ac5dJhTh"), variant="PO")
    assert totals(read(text.replace("4h", "8h").replace("JhTh", "Qh6s"))) == {"ann": -6, "bob": 6}
    assert totals(read(text.replace("4h", "8h").replace("JhTh", "JhJs"))) == {"ann": 6, "bob": -6}
    with pytest.raises(ValueError, match="raises to 20, outside"):
        read(text.replace("cbr 6", "cbr 20"))


def test_an_omaha_all_in_is_worth_what_phevaluator_says(read):
    from phevaluator import evaluate_cards

    def best(hole, board):
        fives = product(combinations(parse_cards(hole), 2), combinations(board, 3))
        return min(evaluate_cards(*two, *three) for two, three in fives)

    holes, turn = ("KcKdQcQd", "Ac5dJhTh"), "2h7h8d3c"
    actions = f"p2 cc, p1 cc, d db {turn[:6]}, p1 cc, p2 cc, d db 3c, p1 cbr 4, p2 cc, d db 4s"
    fields = {"variant": "PO", "starting_stacks": [6, 6]}
    left = set(range(52)) - set(parse_cards(turn + "".join(holes)))
    ranks = [[best(hole, [*parse_cards(turn), river]) for hole in holes] for river in left]
    equity = sum((a < b) + (a == b) / 2 for a, b in ranks) / len(ranks)
    hidden_flop = phh(f"p2 cc, p1 cc, d db {turn[:6]}, p1 cbr 2, p2 f", ["????????"] * 2, **fields)
    log = read(phhs(phh(actions, holes, **fields), hidden_flop))
    assert assess(log.batches)[0].adjusted[0] == pytest.approx(12 * equity - 6)


def test_tables_of_the_users_own_and_nameless_players_are_read(read, totals):
    text = (
        f"title = 'x'\n[1]\n{phh('p2 f')}[1._notes]\na = 1\n[2]\n{phh('p2 f', players=['', 'bob'])}"
    )
    assert totals(read(text)) == {"ann": 1, "p1": 1, "bob": -2}


def test_the_quick_way_through_toml_agrees_with_tomllib():
    values = "[1, 2.50]|[01]|[1,\n2]|['a, b', '']|['a'b']|[\"'\"]|7|-7|1e3|25:00:00|01:02:03|[inf]"
    values += "|'''\nb = 1\n'''"
    rng = random.Random(0)
    for _ in range(300):
        body = "\n".join(f"{rng.choice('abcdef')} = {rng.choice(values.split('|'))}" for _ in "ab")
        try:
            expected = tomllib.loads(body)
        except tomllib.TOMLDecodeError:
            with pytest.raises(tomllib.TOMLDecodeError):
                toml_tables.parse(body)
        else:
            assert toml_tables.parse(body) == expected


@pytest.mark.parametrize("actions", ["p2 cbr 6", "p2 cc, p1 cc", "p2 cbr 100, p1 cc, d db 2h7s9d"])
def test_an_unfinished_hand_is_left_out_with_a_note(report, actions):
    found = report(phhs(phh(actions), phh("p2 f")), "--json")
    assert found["players"]["ann"]["hands"] == 1
    assert "unfinished" in found["notes"][0]
    assert report(phh(actions), "--json")["players"] == {}


def test_a_hash_may_be_part_of_a_name(read, totals):
    lines = ["ann|Bot #1", "ann|Bot #2 # 1499.5", "Bot # 3|ann #1499999999.5", "ann|Bot # 3 # late"]
    text = "".join(f"STATE:{i}:f:2c7d|3h8s:5|-5:{names}\n" for i, names in enumerate(lines))
    assert totals(read(text)) == {"ann": 10, "Bot #1": -5, "Bot #2": -5, "Bot # 3": 0}


def test_a_bots_own_log_counts_the_last_state_of_each_hand(read, totals):
    text = """VERSION:2.0.0
    MATCHSTATE:0:0::TdAs|\nMATCHSTATE:0:0:r:TdAs|\nMATCHSTATE:0:0:r:TdAs|:c
    <- MATCHSTATE:0:0:rc/crf:TdAs|/2c8c3h
    MATCHSTATE:1:1:cc/cc/cc/rc:5d5c|9h9s/2c8c3h/Js/Kd
    MATCHSTATE:0:2:r:2d7s|"""
    log = read(text, hints=GameHints(blinds=(1, 2)))
    assert totals(log) == {"Hero": -4 + 6, "Opponent": -2}
    assert "unfinished" in log.notes[0]
    with pytest.warns(UserWarning, match="taken to be 5/10"):
        assert totals(read(text))["Hero"] == 10


def test_copies_count_once_but_hands_alike_by_chance_do_not(tmp_path, simulated_lines):
    def count(*files):
        for number, lines in enumerate(files):
            (tmp_path / f"{number}.log").write_text("\n".join(lines))
        paths = [tmp_path / f"{number}.log" for number in range(len(files))]
        return sum(len(hands.deals) for hands in read_logs(paths).batches)

    match = simulated_lines[:40]
    other = [re.sub(r"\d+", str(i), line, count=1) for i, line in enumerate(simulated_lines[40:80])]
    assert count(match, match[::-1]) == count(match[:25], match[22:]) == count(match * 2) == 40
    assert count(match, [*other[:9], match[9], *other[10:]]) == 80
    assert count(other, match, match) == 80


def test_stakes_and_currencies_are_kept_apart(report):
    yen = {"blinds_or_straddles": [5, 10], "min_bet": 20, "currency": "JPY"}
    text = phhs(
        phh("p2 f", currency="USD"),
        phh("p2 f", currency_symbol="$"),
        phh("p2 cbr 30, p1 f", **yen),
        phh("p2 f", currency="EUR"),
    )
    found = report(text, "--json")
    stakes = [(s["unit"], s["big_blind"], s["players"]["ann"]["total"]) for s in found["stakes"]]
    assert stakes == [("EUR", 2, 1), ("JPY", 10, -10), ("USD", 2, 2)]
    ann = found["players"]["ann"]
    assert (found["unit"], ann["total"], ann["bb100"]) == ("big blinds", 0.5, 12.5)
    assert "JPY won a hand at a big blind of 10" in report(text)


def test_a_report_is_short_and_led_by_the_busiest(report, refusal, tmp_path):
    lucky = phh("p2 cbr 30, p1 cbr 90, p2 f", ("????", "????"), players=["once", "bob"])
    text = phhs(lucky, *(phh("p2 f", players=["ann", f"r{i // 2}"]) for i in range(60)))
    lines = report(text).splitlines()
    assert (lines[2].split()[0], len(lines) < 50) == ("ann", True)
    assert lines[3].split()[-3:] == ["-"] * 3  # whose cards are never known
    assert "13 player(s)" in lines[-1]
    assert len(report(text, "--json", "--min-hands", 2)["players"]) == 31
    assert set(report(text, "--json", "--player", "r3", "--player", "once")["players"]) == {
        "r3",
        "once",
    }
    assert "'ann'" in refusal("assess", tmp_path / "hands.phhs", "--player", "Ann")
    assert "has the most" in refusal("assess", tmp_path / "hands.phhs", "--min-hands", 61)
    assert ".csv" in refusal("assess", tmp_path / "hands.phhs", "--csv", tmp_path / "hands.phhs")


def test_the_csv_and_the_plot_follow_the_order_played(report, tmp_path, monkeypatch):
    curves = []
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig",
        lambda figure, *_, **__: curves.extend(figure.axes[0].lines),
    )
    names = ["=1+1", "007", "Mar 5", 'é,"x"']
    hands = [
        phh("p3 f, p1 f", ("AcAd", "????", "????"), players=["ann", name, "cy"])
        if i % 2
        else phh("p2 f", players=["ann", name])
        for i, name in enumerate(names)
    ]
    dated = [f"{hand}year = 2024\nmonth = 1\nday = {12 - i}\n" for i, hand in enumerate(hands)]
    for text, running in ((phhs(*hands), [1, 0, 1, 0]), (phhs(*dated), [-1, 0, -1, 0])):
        curves.clear()
        ann = report(text, "--json", "--csv", tmp_path / "a.csv", "--plot", tmp_path / "a.png")[
            "players"
        ]["ann"]
        assert curves[0].get_ydata().tolist() == running
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines()))
    rivals = [row for row in rows if row["player"] not in ("ann", "cy")]
    assert [row["player"] for row in rivals] == ['é,"x"', "'Mar 5", "'007", "'=1+1"]
    assert {row["adjusted"] for row in rivals} == {""}
    adjusted = sum(float(row["adjusted"]) for row in rows if row["player"] == "ann")
    assert adjusted == pytest.approx(ann["mivat_total"], abs=1e-4)


def test_a_face_up_all_in_counts_at_its_expected_value_among_hidden_hands(report):
    beat = "STATE:0:cc/cc/r20000c/:AcAd|KhKs/2c7dJh/3s/Kd:-20000|20000:ann|bob\n"
    hidden = "STATE:1:cc/r200f:|/2c3c4c:100|-100:ann|bob"
    found = report(beat + hidden, "--json", name="a.log")["players"]
    assert found["bob"]["mivat_total"] == pytest.approx(-20000 * 40 / 44 - 100)
    before_flop = beat.replace("cc/cc/r20000c/", "r20000c///") + hidden
    found = report(before_flop, "--json", name="a.log")["players"]
    assert found["ann"]["mivat_total"] == pytest.approx(20000 * (2 * 0.812555 - 1) + 100, abs=1)


@pytest.fixture(scope="module")
def open_hands():
    """Heads-up, with many all-ins. Player 0 takes each seat in turn."""
    env, count = NoLimitHoldem(stacks=12), 1500
    seating = (torch.arange(count)[:, None] + torch.arange(2)) % 2
    return record(env, env.init(torch.arange(count)), [HoldemPlayer(), HoldemPlayer(0.1)], seating)


def hiding(hands, seats):
    return hands._replace(holes=hands.holes.masked_fill(seats[..., None], -1))


def test_a_few_hidden_hands_cost_only_their_own_luck(open_hands):
    few = torch.isin(torch.arange(1500), torch.tensor([700, 1100]))[:, None].expand(-1, 2)
    whole, _ = assess([open_hands], features=Features(1))
    found, _ = assess([hiding(open_hands, few)], features=Features(1))
    assert found.adjusted.std() < 1.02 * whole.adjusted.std() < 0.7 * whole.raw.std()
    assert not found.luck[few.flatten()].any()
    assert found.notes[0].endswith("hand 701, hand 1101")


def test_cards_are_not_used_where_the_result_decides_that_they_are_known(open_hands):
    def sight(seats):
        return sights([hiding(open_hands, seats)], own_cards=False)[0][0]

    rival, folded = open_hands.players == 1, ~open_hands.streets.active
    lost, place = open_hands.payoffs < 0, torch.arange(1500)[:, None]
    big_losses = sight(rival & lost & (open_hands.payoffs < -8) & (place % 4 == 0))
    assert (big_losses.view == OWN_CARDS).all()
    assert not big_losses.face_up.any()
    assert (sight(folded[:, 1]).view == FROM_THE_FLOP).all()
    mixed = sight(rival & lost & (place >= 1000))
    assert mixed.view.tolist() == [ALL_CARDS] * 1000 + [OWN_CARDS] * 500
    assert torch.equal(mixed.seats[1000:], ~rival[1000:])


def test_a_stranger_who_happened_to_show_is_not_judged_by_those_cards(open_hands):
    strangers = open_hands.players * torch.arange(1, 1501)[:, None]
    seen = hiding(open_hands, (strangers > 0) & (open_hands.payoffs < 0))._replace(
        players=strangers
    )
    assert torch.equal(sights([seen], own_cards=False)[0][0].seats, strangers == 0)


@pytest.mark.parametrize("all_ins_shown", [True, False])
def test_a_players_eye_log_has_no_luck_on_average(open_hands, all_ins_shown):
    shown = (open_hands.payoffs > 0) & open_hands.streets.active[:, 3].all(1, True)
    shown |= (all_in_street(open_hands) < 3)[:, None] & all_ins_shown
    found, _ = assess(
        [hiding(open_hands, (open_hands.players == 1) & ~shown)], features=Features(1)
    )
    luck, raw = found.luck[found.player == 0], found.raw[found.player == 0]
    assert abs(luck.mean()) < 3 * luck.std() / 1500**0.5
    assert (raw - luck).std() < (0.75 if all_ins_shown else 0.95) * raw.std()


def test_a_summary_has_the_intervals_of_deal_interval(open_hands):
    shared = open_hands.select(slice(150))._replace(deals=torch.arange(150) // 3)
    found, _ = assess([shared])
    player, deal, raw, _, _ = found
    figures = found.summary(["ann", "bob"])["bob"]
    expected = deal_interval(raw[player == 1], deal[player == 1])
    assert (figures["mean"], figures["ci95"]) == pytest.approx(expected)
    assert figures["sd"] == pytest.approx(float(raw[player == 1].std()))
