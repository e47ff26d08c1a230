_target_: spsa_torch.learners.TD
trace_decay: 0.9 # lambda
exploration: ${oc.select:hints.exploration,0.0} # the share of decisions made at random
discount: ${oc.select:hints.discount,1.0}
games: ${oc.select:batch.games,10000} # in an iteration
lr: 0.1 # RPROP's first step size
etas: [0.5, 1.2]
step_sizes: [1.0e-6, 1.0]
supervised_games: 0 # of McRaise's self-play, whose values the net is first fitted to
