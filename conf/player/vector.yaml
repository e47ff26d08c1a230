_target_: spsa_torch.players.Vector
size: null # that many zeros,
start: null # or these numbers
