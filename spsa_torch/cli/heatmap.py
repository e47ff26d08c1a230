"""Draw the mean payoffs of a bandit's two-parameter grid."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="RUN", help="the folder of a bandit's run")
    parser.add_argument("--out", help="a .png, .svg or .pdf file (default RUN/heatmap.png)")


def run(args: argparse.Namespace) -> None:
    from spsa_torch.training.bandit_runs import draw_heat_map

    image = Path(args.out or Path(args.folder) / "heatmap.png")
    if not image.suffix:
        raise ValueError(f"--out must name an image file, such as {image}.png")
    draw_heat_map(args.folder, image)
    print(image)
