defaults: [uniform, _self_]
strategy: ucb
rule: most_played
exploration: 0.1
