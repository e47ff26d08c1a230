"""Train a player: `python train.py optimizer=rspsa`. The same as `spsa-torch train`."""

import sys

from spsa_torch.cli import main

if __name__ == "__main__":
    sys.exit(main(["train", *sys.argv[1:]]))
