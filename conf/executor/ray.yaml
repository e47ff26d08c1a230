_target_: spsa_torch.executors.ray.RayExecutor
address: null # null: RAY_ADDRESS or a running cluster, or else a new one on this machine
chunk_games: 65536 # the most in one worker's piece
threads: 1 # of each worker
patience: 30.0 # seconds before a silent worker's piece is also given to another
