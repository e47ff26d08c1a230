"""The failures and the games of a run, on their way to its files."""

import json
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any

FAILURES_FILE = "failures.jsonl"


class Logbook:
    """`counts` are by kind. Games wait for `flush`, so that a resumed run repeats none in `pgn`."""

    def __init__(self, folder: Path, pgn: str | None) -> None:
        self.path, self.pgn = folder / FAILURES_FILE, pgn
        self.counts: Counter[str] = Counter()
        self._records: list[str] = []

    def resume(self, counts: dict[str, int]) -> None:
        """Forget the failures after those that were saved: their games are played again."""
        self.counts = Counter(counts)
        if self.path.exists():
            with self.path.open("r+b") as file:
                file.truncate(sum(map(len, islice(file, self.counts.total()))))

    def add(self, failures: list[dict[str, Any]], records: Iterable[str]) -> dict[str, str]:
        """Returns a sentence for each kind of failure that is new."""
        self._records += records
        news = {}
        for entry in failures:
            if not self.counts[kind := entry["kind"]]:
                news[kind] = f"{kind}: {entry['detail']}; the values are in {FAILURES_FILE}"
            self.counts[kind] += 1
        if failures:
            with self.path.open("a", encoding="utf-8") as file:
                file.writelines(json.dumps(entry, ensure_ascii=False) + "\n" for entry in failures)
        return news

    def flush(self) -> None:
        if self.pgn is not None:
            with Path(self.pgn).open("a", encoding="utf-8") as file:
                file.writelines(self._records)
        self._records.clear()
