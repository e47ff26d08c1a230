defaults: [uniform, _self_]
strategy: race
risk: 0.05 # of dropping the best arm
