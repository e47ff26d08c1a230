"""Play every pair of some players, and print what each row wins from each column."""

import argparse
import json
import warnings

from spsa_torch.cli._options import (
    PLAYER_HELP,
    add_match_options,
    game_and_players,
    games_to_play,
    repeats,
)
from spsa_torch.cli._tables import markdown_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("rows", nargs="+", metavar="PLAYER", help=PLAYER_HELP)
    parser.add_argument("--against", nargs="+", metavar="PLAYER", help="the columns, if others")
    add_match_options(parser)


def run(args: argparse.Namespace) -> None:
    from tqdm import tqdm

    from spsa_torch.arena.evaluation import Score
    from spsa_torch.arena.repeats import repetition_note
    from spsa_torch.core.devices import pick_for_matches
    from spsa_torch.games import play_match

    columns = args.against or args.rows
    pairs = [(row, column) for row in args.rows for column in columns if row != column]
    if not pairs:
        raise ValueError("a cross-table needs two different players")
    names = list(dict.fromkeys([*args.rows, *columns]))
    game, loaded = game_and_players(args, names)
    players = dict(zip(names, loaded, strict=True))
    device = pick_for_matches(args.device, game, loaded[:2], games_to_play(args, game), len(pairs))
    scores: dict[str, dict[str, Score]] = {name: {} for name in names}
    # Only here is one's gain the other's loss: at larger tables the column fills all other seats.
    mirrored = game.env.players == 1 or (game.env.players == 2 and game.facts.zero_sum)
    options = {"seed": args.seed, "device": device, "opening_plies": args.opening_plies}
    for row, column in tqdm(pairs, unit=" matches", delay=2, leave=False):
        if mirrored and (mirror := scores[column].get(row)):
            score = mirror._replace(mean=-mirror.mean)
        else:
            own, other = players[row], players[column]
            score = play_match(game.env, own, other, games_to_play(args, game), **options)
            if distinct := repeats(args, game, [own, other], device):
                note = repetition_note(distinct, "--opening-plies 2")
                warnings.warn(f"{row} and {column}: {note}", stacklevel=1)
        scores[row][column] = score

    if args.json:
        cells = {
            row: {name: {"score": s.mean, "ci95": s.ci95} for name, s in scores[row].items()}
            for row in args.rows
        }
        print(json.dumps({"unit": game.facts.unit, "games": score.games, "scores": cells}))
    else:
        rows = [[row, *(str(scores[row].get(name, "")) for name in columns)] for row in args.rows]
        print(markdown_table([f"{game.facts.unit} (95%)", *columns], rows))
