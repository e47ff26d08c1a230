"""What a run shows while it goes: a progress bar and TensorBoard events."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from tensorboard.compat.proto.event_pb2 import Event, SessionLog
from torch import nn
from torch.utils.tensorboard import SummaryWriter
from torch.utils.tensorboard.summary import hparams
from tqdm import tqdm

from spsa_torch.arena.evaluation import Score
from spsa_torch.training.settings import Settings, dotted

_BAND = ["score/mean", "score/lower", "score/upper"]


class Monitor:
    def __init__(
        self, folder: Path, settings: Settings, unit: str, start: int, steps: int = 0
    ) -> None:
        self.unit, self._counts_steps = unit, settings.steps is not None
        resumed = any(folder.glob("events.*"))
        self.writer = SummaryWriter(str(folder), flush_secs=5)
        # A killed run has logged steps past its checkpoint, and TensorBoard drops them on this
        # mark. Its Python reader ignores the first mark that it meets, hence two.
        mark = Event(session_log=SessionLog(status=SessionLog.START))
        for _ in range(2 * resumed):
            self.writer._get_file_writer().add_event(mark, start + 1)
        self.writer.add_custom_scalars({"score": {f"{unit}, 95% interval": ["Margin", _BAND]}})
        values = {
            key: value if isinstance(value, int | float | str) else str(value)
            for key, value in dotted(asdict(settings))
        }
        for summary in hparams(values, {"test/score": 0.0, "score/mean": 0.0}):
            self.writer._get_file_writer().add_summary(summary)
        self.bar = tqdm(
            total=settings.steps if self._counts_steps else settings.iterations,
            initial=steps if self._counts_steps else start,
            unit=" steps" if self._counts_steps else "it",
            disable=not settings.progress,
            dynamic_ncols=True,
            mininterval=0.5,
        )

    def scalars(self, number: int, metrics: Mapping[str, float]) -> None:
        for name, value in metrics.items():
            self.writer.add_scalar(name if "/" in name else f"train/{name}", value, number)

    def iteration(self, number: int, metrics: Mapping[str, float]) -> None:
        self.scalars(number, metrics)
        self.bar.update(metrics["steps"] - self.bar.n if self._counts_steps else 1)

    def histograms(self, number: int, player: nn.Module) -> None:
        for name, parameter in player.named_parameters():
            values = parameter.detach().float().cpu()
            if parameter.requires_grad and len(values := values[values.isfinite()]):
                self.writer.add_histogram(f"weights/{name}", values.numpy(), number, bins=30)  # type: ignore[arg-type]

    def status(self, text: str) -> None:
        self.bar.set_postfix_str(text, refresh=False)

    def score(self, number: int, score: Score) -> None:
        for tag, side in zip(_BAND, (0, -1, 1), strict=True):
            self.writer.add_scalar(tag, score.mean + side * score.ci95, number)
        self.status(f"{score} {self.unit}")

    def close(self) -> None:
        self.bar.close()
        self.writer.close()
