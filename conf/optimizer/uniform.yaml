_target_: spsa_torch.learners.BanditLearner
strategy: uniform
batch: ${oc.select:batch.games,4096} # pulls in an iteration
rule: best # or most_played, or drawn
# The settings are a grid, such as axes=[0,4] values=[[-1,0,1],[1,2]]; or else random ones.
axes: []
values: []
arms: 63
radius: 1.0
