"""Teach a tiny language model to count, in Hugging Face's Trainer, with no backward pass."""

import tempfile

import torch
from transformers import GPT2Config, GPT2LMHeadModel, TrainingArguments

from spsa_torch import RSPSA
from spsa_torch.huggingface import Trainer

torch.manual_seed(0)
sizes = {"vocab_size": 4, "n_positions": 4, "n_embd": 4, "n_layer": 1, "n_head": 1, "n_inner": 4}
config = GPT2Config.from_dict(sizes | {"bos_token_id": 0, "eos_token_id": 0})
config.tie_word_embeddings, config.initializer_range = False, 0.3
model = GPT2LMHeadModel(config)
texts = (torch.arange(4)[:, None] + torch.arange(4)) % 4
dataset = [{"input_ids": text, "labels": text} for text in texts]

with tempfile.TemporaryDirectory() as folder:
    arguments = TrainingArguments(
        folder,
        max_steps=30,
        per_device_train_batch_size=2,
        gradient_accumulation_steps=2,
        lr_scheduler_type="constant",
        report_to="none",
        disable_tqdm=True,
        dataloader_pin_memory=False,
    )
    optimizer = RSPSA(model, scale=0.3, perturbations=8)
    Trainer(model, arguments, train_dataset=dataset, optimizers=(optimizer, None)).train()
texts = texts.to(model.device)
print(f"loss, where guessing has 1.39: {model.eval()(texts, labels=texts).loss:.3f}")
