"""What Lightning's closure lacks: the earlier batches of an accumulation, and skipped steps."""

import math
import sys
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

PACKAGES = ("lightning.pytorch", "pytorch_lightning")


class Accumulator:
    """Stands in for a strategy's `training_step`.

    Lightning counts on gradients to remember all batches but the last, so we hold on to them, and
    every probe meets them all.
    """

    def __init__(self, training_step: Callable[..., Any], trainer: Any, optimizer: Any) -> None:
        self.training_step, self.trainer, self.optimizer = training_step, trainer, optimizer
        self.held: list[tuple[Any, Any]] = []
        self.replaying = False

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        if not self.replaying:
            ours = any(optimizer is self.optimizer for optimizer in self.trainer.optimizers)
            output = self.training_step(*args, **kwargs)
            if ours and output is not None:
                self.held.append((args, kwargs))
            return output
        outputs = [self.training_step(*a, **k) for a, k in (*self.held, (args, kwargs))]
        if len(outputs := [output for output in outputs if output is not None]) < 2:
            return outputs[0] if outputs else None
        # Lightning divides by the number of batches.
        total = sum(x["loss"] if isinstance(x, dict) else x for x in outputs)
        return outputs[-1] | {"loss": total} if isinstance(outputs[-1], dict) else total


class Replay:
    """Lightning's closure, for which None means that there is nothing to learn from the batch."""

    def __init__(self, closure: Callable[[], Any]) -> None:
        self.closure, self.skipped = closure, True

    def __call__(self) -> Any:
        loss = self.closure()
        self.skipped &= loss is None
        return math.nan if loss is None else loss


_accumulators: "weakref.WeakKeyDictionary[Any, weakref.ref[Accumulator]]"
_accumulators = weakref.WeakKeyDictionary()


def attach(optimizer: Any) -> None:
    """If a LightningModule is among our callers, follow its batches.

    Lightning tells an optimizer nothing of its trainer, so the call stack is the only link.
    """
    kinds: Any = tuple(
        filter(None, (getattr(sys.modules.get(p), "LightningModule", 0) for p in PACKAGES))
    )
    frame: Any = sys._getframe(1) if kinds else None
    while frame is not None:
        caller: Any = frame.f_locals.get("self") if "self" in frame.f_code.co_varnames else None
        if issubclass(type(caller), kinds) and (trainer := caller._trainer) is not None:
            if trainer.lightning_module.automatic_optimization:
                step = trainer.strategy.training_step
                step = step.training_step if isinstance(step, Accumulator) else step
                trainer.strategy.training_step = Accumulator(step, trainer, optimizer)
                _accumulators[optimizer] = weakref.ref(trainer.strategy.training_step)
            return
        frame = frame.f_back


@contextmanager
def replaying(optimizer: Any, closure: Callable[[], Any]) -> Iterator[Replay | None]:
    """A closure to call in place of Lightning's own; None for anyone else's."""
    if not str(getattr(getattr(closure, "func", closure), "__module__", "")).startswith(PACKAGES):
        yield None
        return
    if optimizer not in _accumulators or not _accumulators[optimizer]():
        attach(optimizer)  # It was built outside configure_optimizers.
    if not (found := _accumulators.get(optimizer)) or not (accumulator := found()):
        yield None
        return
    accumulator.replaying = True
    try:
        yield Replay(closure)
    finally:
        accumulator.replaying = False
        accumulator.held.clear()
