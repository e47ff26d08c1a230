_target_: spsa_torch.experiment.executors.LocalExecutor
chunk_games: 65536 # the most that are played at once
