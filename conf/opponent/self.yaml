_target_: spsa_torch.games.SelfPlay
past_selves: 3
snapshot_every: 5 # iterations until the oldest copy is replaced
exploration: 0.2 # the share of their moves that the copies make at random
scored_against: null # null is the game's usual opponent
