"""PokerStars' and GGPoker's text. The hands and their names are invented."""

import random
import re
import warnings

import pytest
import torch

from spsa_torch.assessment.all_ins import run_out

STARS = """\
PokerStars Hand #501:  Hold'em No Limit ($0.50/$1.00 USD) - \
2024/03/09 2:05:09 CET [2024/03/08 20:05:09 ET]
Table 'Vega: II' 6-max Seat #2 is the button
Seat 1: Zoë ($1,200.50 in chips)
Seat 2: a: folds ($40 in chips)
Seat 3: Ann ($100 in chips)
Seat 4: Ann (2) collected ($100 in chips)
Seat 5: idle ($80 in chips) is sitting out
Seat 6: late ($100 in chips)
Ann: posts small blind $0.50
Ann (2) collected: posts big blind $1
idle: sits out
late: posts small & big blinds $1.50
*** HOLE CARDS ***
Dealt to Zoë [Ac Ad]
late: checks
Zoë: raises $3 to $4
Ann said, "late: raises $9 to $13"
a: folds: calls $4
guest joins the table at seat #5
Ann: folds [7d]
Ann (2) collected has timed out
Ann (2) collected: folds
late: folds
*** FLOP *** [2c 7h Js]
Zoë: bets $60
a: folds: calls $36 and is all-in
Uncalled bet ($24) returned to Zoë
*** TURN *** [2c 7h Js] [3d]
*** RIVER *** [2c 7h Js 3d] [Kd]
*** SHOW DOWN ***
Zoë: shows [Ac Ad] (a pair of Aces)
a: folds: shows [Kh Ks] (three of a kind, Kings)
a: folds collected $80 from pot
*** SUMMARY ***
Total pot $83 | Rake $3
Board [2c 7h Js 3d Kd]
Seat 1: Zoë showed [Ac Ad] and lost with a pair of Aces
Seat 2: a: folds (button) showed [Kh Ks] and won ($80) with three of a kind, Kings
Seat 3: Ann (small blind) folded before Flop
Seat 4: Ann (2) collected (big blind) folded before Flop
Seat 6: late folded before Flop
"""
WON = {"Zoë": -40, "a: folds": 40, "Ann": -0.5, "Ann (2) collected": -1, "late": -1.5}
KINGS_WIN = 83 / 990  # a king comes, and no ace with it
GG = """\
Poker Hand #RC77: Hold'em No Limit ($0.1/$0.25) - 2024/05/01 10:00:00
Table 'Rush4' 6-max Seat #1 is the button
Seat 1: 12e45678 ($10 in chips)
Seat 2: Hero ($25 in chips)
Seat 3: 9f0c ($30 in chips)
Seat 4: b7 ($30 in chips)
Cash Drop to Pot : total $2
Hero: posts small blind $0.1
9f0c: posts big blind $0.25
b7: posts missed blind $0.1
Hero: straddle $0.5
*** HOLE CARDS ***
Dealt to 12e45678
Dealt to Hero [Ac Ad]
Dealt to 9f0c
Dealt to b7
9f0c: folds
b7: folds
12e45678: calls $0.5
Hero: checks
*** FLOP *** [2c 7h Js]
Hero: bets $9.5
12e45678: calls $9.5 and is all-in
Hero: shows [Ac Ad] (a pair of Aces)
12e45678: shows [Kh Ks] (a pair of Kings)
*** TURN *** [2c 7h Js] [3d]
Hero: Chooses to EV Cashout
*** RIVER *** [2c 7h Js 3d] [4d]
Hero: Pays Cashout Risk ($1.2)
*** SHOWDOWN ***
Hero collected $21 from pot
*** SUMMARY ***
Total pot $20.35 | Rake $1.1 | Jackpot $0.25 | Bingo $0 | Fortune $0 | Tax $0
Board [2c 7h Js 3d 4d]
Seat 1: 12e45678 (button) showed [Kh Ks] and lost with a pair of Kings
Seat 2: Hero (small blind) showed [Ac Ad] and won ($21) with a pair of Aces, Cashout Risk ($1.2)
"""


def edited(text, *pairs):
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new)
    return text


def without_board_luck(log, name):
    (hands,) = log.batches
    _, hands = run_out(hands, torch.tensor([True]), hands.players < 0, laps=None)
    return hands.payoffs[hands.players == log.names.index(name)].item()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("symbol", "code"), [("$", "USD"), ("€", "EUR")])
def test_a_hand_is_read_through_chat_names_and_late_posts(read, totals, encoding, symbol, code):
    text = STARS.replace("$", symbol).replace(" USD", "").replace("\n", " \r\n")
    log = read(text.encode(encoding), "hands.txt")
    assert totals(log) == WON
    assert (log.batches[0].labels.currency[0], log.batches[0].big_blind[0]) == (code, 1)
    assert any("cp1252" in note for note in log.notes) == (encoding == "cp1252")


def test_another_code_page_can_be_named(read, totals):
    saved = STARS.replace("Zoë", "Зоя").encode("cp1251")
    assert totals(read(saved, encoding="cp1251"))["Зоя"] == -40
    with pytest.raises(ValueError, match="'klingon' is unknown"):
        read(saved, encoding="klingon")


def test_an_all_in_is_worth_its_share_of_the_raked_pot(read):
    assert without_board_luck(read(STARS), "a: folds") == pytest.approx(80 * KINGS_WIN - 40)


def test_a_cash_out_counts_as_paid_and_has_no_luck(read, totals):
    cashed = edited(
        STARS,
        ("collected $80 from pot", "cashed out the hand for $6.64 | Cash Out Fee $0.07"),
        ("a kind, Kings\nSeat", "a kind, Kings (pot not awarded as player cashed out)\nSeat"),
    )
    log = read(cashed)
    assert totals(log) == pytest.approx({**WON, "a: folds": 6.64 - 40})
    assert without_board_luck(log, "a: folds") == pytest.approx(6.64 - 40)
    loser = edited(STARS, ("*** SUMMARY", "Zoë cashed out the hand for $72.56\n*** SUMMARY"))
    assert totals(read(loser)) == pytest.approx({**WON, "Zoë": 32.56})


def test_ggpoker_has_straddles_drops_and_cash_outs_on_a_later_street(read, totals):
    log = read(GG)
    assert totals(log) == pytest.approx({"Hero": 9.8, "12e45678": -10, "9f0c": -0.25, "b7": -0.1})
    rival = edited(GG, ("Hero: Chooses", "12e45678: Chooses"), (", Cashout Risk ($1.2)", ""))
    log = read(
        edited(rival, ("Hero: Pays Cashout Risk ($1.2)", "12e45678: Receives Cashout ($0.9)"))
    )
    turn_luck = 21 * (2 / 44 - KINGS_WIN)
    assert without_board_luck(log, "12e45678") == pytest.approx(0.9 - 10 - turn_luck)


@pytest.mark.parametrize("second", ["SECOND Board [2c 7h Js 5s 6s]", "SECOND Board [5s 6s]"])
def test_each_run_of_the_board_is_for_half_the_pot(read, totals, second):
    again = "*** SECOND TURN *** [2c 7h Js] [5s]\n*** SECOND RIVER *** [2c 7h Js 5s] [6s]\n"
    twice = edited(
        STARS,
        ("*** TURN", "*** FIRST TURN"),
        ("*** RIVER", "*** FIRST RIVER"),
        ("*** SHOW DOWN", again + "*** FIRST SHOW DOWN"),
        ("$80 from pot", "$40 from pot\n*** SECOND SHOW DOWN ***\nZoë collected $40 from pot"),
        ("Board [2c 7h Js 3d Kd]", f"Hand was run twice\nFIRST Board [2c 7h Js 3d Kd]\n{second}"),
        ("won ($80)", "won ($40)"),
        ("pair of Aces\nSeat", "pair of Aces, and won ($40) with a pair of Aces\nSeat"),
    )
    log = read(twice)
    assert totals(log) == {**WON, "Zoë": 0, "a: folds": 0}
    assert without_board_luck(log, "a: folds") == pytest.approx(80 * KINGS_WIN - 40)
    with pytest.raises(ValueError, match="the rules give"):
        read(twice.replace("[6s]", "[Kc]"))


def test_a_cap_is_a_stack_and_a_short_big_blind_is_called_in_full(read, totals):
    capped = edited(
        STARS,
        ("$1.00 USD", "$1.00 - $40 Cap -  USD"),
        ("folds ($40 in", "folds ($99 in"),
        ("bets $60", "bets $36 and has reached the $40 cap"),
        ("Uncalled bet ($24) returned to Zoë\n", ""),
    )
    assert totals(read(capped)) == totals(read(STARS.replace(" | Rake $3", ""))) == WON
    short = """PokerStars Zoom Hand #9: Hold'em Limit (10/20) - 2024/01/01 0:00:00 ET
    Table 'x' 6-max (Play Money) Seat #1 is the button
    Seat 1: a (99 in chips)\nSeat 2: b (99 in chips)\nSeat 3: c (3 in chips)
    b: posts small blind 5\nc: posts big blind 3 and is all-in\n*** HOLE CARDS ***
    a: calls 10\nb: folds\nUncalled bet (5) returned to a
    *** FLOP *** [2c 7h Js]\n*** TURN *** [2c 7h Js] [3d]\n*** RIVER *** [2c 7h Js 3d] [4d]
    a: shows [Ac Ad]\nc: mucks hand\na collected 13 from pot
    *** SUMMARY ***\nTotal pot 13 | Rake 0"""
    assert totals(read(short)) == {"a": 8, "b": -5, "c": -3}


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        ("Rake $3", "Rake $2", "the rake is 2 in the summary, but 3"),
        ("pot $83", "pot $84", "the pot is 84 in the summary, but 83"),
        ("won ($80)", "won ($81)", "won is 81 in the summary, but 80"),
        ("Board [2c", "Board [2d", "another board"),
        ("Kh Ks", "Qh Qs", "the rules give"),
        ("late: folds", "late: wagers $5", "'late: wagers $5' is not understood"),
        ("late: checks\nZoë: raises $3 to $4", "Zoë: raises $3 to $4\nlate: checks", "out of turn"),
        ("No Limit", "Pot Limit", "raises to 60, outside"),
        ("posts small blind $0.50", "posts small blind $0,50", "not written like 1,234.50"),
        ("Hold'em", "Snap", "names no game"),
        ("late folded before Flop\n", "late folded\nMano #2\n*** HOLE CARDS ***", "no first line"),
    ],
)
def test_a_hand_that_its_summary_or_the_rules_belie_is_named(read, old, new, reason):
    with pytest.raises(ValueError, match=f"match.log:3: .*{re.escape(reason)}"):
        read("\n\n" + edited(STARS, (old, new)))


def test_hands_that_do_not_count_are_left_out_with_a_note(read, totals):
    head = STARS[: STARS.index("*** FLOP")]
    tournament = STARS.replace(" Hold'em", "Tournament #7, $1+$0.10 USD Hold'em")
    other_view = edited(STARS, ("Dealt to Zoë [Ac Ad]", "Dealt to Ann [7d 8d]"))
    log = read(f"{STARS}{head}Hand cancelled\n*** SUMMARY ***\n{tournament}{other_view}{head}")
    assert totals(log) == WON
    assert sorted(note.split()[3] for note in log.notes) == [
        "cancelled,",
        "of",
        "read",
        "unfinished,",
    ]
    with pytest.raises(ValueError, match="tournaments"):
        read(tournament)


def random_hand(number, title, rng):
    """Played by pokerkit, in cents that split exactly; and each player's winnings."""
    import pokerkit as pk

    class HiLo(pk.PotLimitOmahaHoldem):
        hand_types = (pk.OmahaHoldemHand, pk.OmahaEightOrBetterLowHand)

    rules = {"Hold": pk.NoLimitTexasHoldem, "Omaha P": pk.PotLimitOmahaHoldem, "Omaha H": HiLo}
    game = next(rule for start, rule in rules.items() if title.startswith(start))
    seats, unit = rng.randint(2, 5), 240
    # pokerkit can mis-split the side pots of hi-lo, so those stacks are equal.
    stacks = [unit * (20 if game is HiLo else rng.randint(3, 40)) for _ in range(seats)]
    random.seed(number)
    state = game.create_state(
        tuple(pk.Automation), True, 0, (unit, 2 * unit), 2 * unit, stacks, seats
    )
    while state.status:
        if state.can_complete_bet_or_raise_to() and rng.random() < 0.4:
            least = state.min_completion_betting_or_raising_to_amount
            most = state.max_completion_betting_or_raising_to_amount
            state.complete_bet_or_raise_to(rng.choice([least, most]))
        elif state.checking_or_calling_amount and rng.random() < 0.3:
            state.fold()
        else:
            state.check_or_call()
    lines = [f"PokerStars Hand #{number}: {title} ({unit}/{2 * unit}) - 2024/01/01 0:00:00 ET"]
    lines += [f"Table 't' Seat #{seats} is the button"]
    lines += [f"Seat {i + 1}: p{i} ({stack} in chips)" for i, stack in enumerate(stacks)]
    posts, streets, pot, bets = ["small", "big"], ["FLOP", "TURN", "RIVER"], 0, [0] * seats
    blinds, rest = state.operations[:2], state.operations[2:]
    for op in [*sorted(blinds, key=lambda blind: blind.amount), *rest]:
        name = f"p{getattr(op, 'player_index', '')}"
        match op:
            case pk.BlindOrStraddlePosting():
                lines.append(f"{name}: posts {posts.pop(0)} blind {op.amount}")
            case pk.Folding():
                lines.append(f"{name}: folds")
            case pk.CheckingOrCalling():
                lines.append(f"{name}: calls {op.amount}" if op.amount else f"{name}: checks")
            case pk.CompletionBettingOrRaisingTo():
                lines.append(f"{name}: raises {op.amount - max(bets)} to {op.amount}")
                bets[op.player_index] = 0
            case pk.BetCollection():
                if back := sum(bets) - sum(op.bets):
                    lines.append(f"Uncalled bet ({back}) returned to p{bets.index(max(bets))}")
                pot, bets = pot + sum(op.bets), [0] * seats
            case pk.BoardDealing():
                lines.append(f"*** {streets.pop(0)} *** [{' '.join(map(repr, op.cards))}]")
            case pk.HoleCardsShowingOrMucking():
                shown = f"shows [{' '.join(map(repr, op.hole_cards))}] (HI: x; LO: y)"
                lines.append(f"{name}: {shown if op.hole_cards else 'mucks hand'}")
            case pk.ChipsPushing():
                lines += [f"p{i} collected {x} from pot" for i, x in enumerate(op.amounts) if x]
        if hasattr(op, "amount") and not isinstance(op, pk.ChipsPulling):
            bets[op.player_index] += op.amount
    return "\n".join([*lines, "*** SUMMARY ***", f"Total pot {pot} | Rake 0", ""]), state.payoffs


@pytest.mark.parametrize("title", ["Hold'em No Limit", "Omaha Pot Limit", "Omaha Hi/Lo Pot Limit"])
def test_random_hands_pay_what_pokerkit_pays(read, title):
    rng = random.Random(title)
    with warnings.catch_warnings(action="ignore"):
        texts, payoffs = zip(
            *(random_hand(number, title, rng) for number in range(25)), strict=True
        )
    batches = read("".join(texts)).batches
    found = {
        i: row for h in batches for i, row in zip(h.labels.place, h.payoffs.tolist(), strict=True)
    }
    assert found == dict(enumerate(payoffs))
