_target_: spsa_torch.executors.local.LocalExecutor
chunk_games: 65536 # the most that are played at once
