"""`python -m spsa_torch` is the `spsa-torch` command."""

import sys

from spsa_torch.cli import main

sys.exit(main())
