"""Hugging Face's Trainer, for optimizers that need a closure. It needs `transformers[torch]`."""

from typing import Any

import torch
import transformers
from torch import Tensor, nn

from .optim import RSPSA, PerturbationOptimizer


class Trainer(transformers.Trainer):
    """Takes ours as `optimizers=(optimizer, None)`, or makes `RSPSA(model, low_memory=True)`.

    Every probe meets all the batches of an accumulation. The logged loss is the unperturbed one.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self._batches: list[tuple[nn.Module, dict[str, Any], Any]] = []

    def create_optimizer(self, *args: Any, **kwargs: Any) -> Any:
        self.optimizer: Any
        chosen = self.optimizer is not None or self.optimizer_cls_and_kwargs is not None
        if not chosen and self.model is not None:
            self.optimizer = RSPSA(self.model, low_memory=True, seed=self.args.seed)
        return super().create_optimizer(*args, **kwargs)

    def train(self, *args: Any, **kwargs: Any) -> Any:
        if self.args.fp16:
            raise ValueError("fp16=True scales gradients, and there are none: use bf16=True")
        self._hook: Any = None
        try:
            return super().train(*args, **kwargs)
        finally:
            self._batches.clear()
            if self._hook is not None:
                self._hook.remove()

    def training_step(self, model: Any, inputs: Any, num_items_in_batch: Any = None) -> Tensor:
        if self._hook is None:
            optimizer = self.optimizer
            while hasattr(optimizer, "optimizer"):  # Accelerate's wrapper.
                optimizer = optimizer.optimizer
            if not isinstance(optimizer, PerturbationOptimizer):
                raise ValueError(f"{type(optimizer).__name__} needs transformers.Trainer")
            # The Trainer calls step() without arguments.
            self._hook = optimizer.register_step_pre_hook(lambda o, *_: ((o, self._closure()), {}))
        model.train()
        self._batches.append((model, self._prepare_inputs(inputs), num_items_in_batch))
        with torch.no_grad():
            return self._loss(*self._batches[-1])

    def _closure(self) -> Any:
        batches, self._batches = self._batches, []
        return lambda: sum(self._loss(*batch) for batch in batches)

    def _loss(self, model: nn.Module, inputs: dict[str, Any], items: Any) -> Tensor:
        """This batch's share of the step's loss."""
        with self.compute_loss_context_manager():
            loss: Any = self.compute_loss(model, dict(inputs), num_items_in_batch=items)
        if self.compute_loss_func is None and (items is None or not self.model_accepts_loss_kwargs):
            steps = self.args.gradient_accumulation_steps
            loss = loss / getattr(self, "current_gradient_accumulation_steps", steps)
        return loss.mean()
