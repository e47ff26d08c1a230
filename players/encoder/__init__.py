"""The network of the encoder problem."""

from torch import Tensor, nn


class EncoderNet(nn.Module):
    """Sigmoid layers around a bottleneck, from small random weights."""

    def __init__(self, patterns: int = 10, hidden: int = 5) -> None:
        super().__init__()
        if min(patterns, hidden) < 1:
            raise ValueError(f"patterns and hidden must be positive, got {patterns} and {hidden}")
        self.encode, self.decode = nn.Linear(patterns, hidden), nn.Linear(hidden, patterns)

    def forward(self, inputs: Tensor) -> Tensor:
        return self.decode(self.encode(inputs).sigmoid()).sigmoid()
