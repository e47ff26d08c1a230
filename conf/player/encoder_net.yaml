_target_: spsa_torch.players.encoder.EncoderNet
patterns: ${env.patterns}
hidden: 5
