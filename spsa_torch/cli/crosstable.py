"""Play every pair of some players, and print what each row wins from each column."""

import argparse
import json

from spsa_torch.cli._options import PLAYER_HELP, add_match_options, games_to_play, table_and_players
from spsa_torch.cli._tables import markdown_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("rows", nargs="+", metavar="PLAYER", help=PLAYER_HELP)
    parser.add_argument("--against", nargs="+", metavar="PLAYER", help="the columns, if others")
    add_match_options(parser)


def run(args: argparse.Namespace) -> None:
    from tqdm import tqdm

    from spsa_torch.experiment.devices import pick_device
    from spsa_torch.experiment.evaluation import Score
    from spsa_torch.experiment.match import play_match

    columns = args.against or args.rows
    pairs = [(row, column) for row in args.rows for column in columns if row != column]
    if not pairs:
        raise ValueError("a cross-table needs two different players")
    names = list(dict.fromkeys([*args.rows, *columns]))
    env, loaded = table_and_players(args, names)
    players, device = dict(zip(names, loaded, strict=True)), pick_device(args.device)
    scores: dict[str, dict[str, Score]] = {name: {} for name in names}
    for row, column in tqdm(pairs, unit=" matches", delay=2, leave=False):
        # Only heads-up is one's gain the other's loss: elsewhere the column fills all other seats.
        if env.players == 2 and (mirror := scores[column].get(row)):
            score = mirror._replace(mean=-mirror.mean)
        else:
            pair = players[row], players[column]
            score = play_match(env, *pair, games_to_play(args, env), seed=args.seed, device=device)
        scores[row][column] = score

    if args.json:
        cells = {
            row: {name: {"score": s.mean, "ci95": s.ci95} for name, s in scores[row].items()}
            for row in args.rows
        }
        print(json.dumps({"unit": env.unit, "games": score.games, "scores": cells}))
    else:
        rows = [[row, *(str(scores[row].get(name, "")) for name in columns)] for row in args.rows]
        print(markdown_table([f"{env.unit} (95%)", *columns], rows))
