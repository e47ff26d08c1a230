defaults: [ucb, _self_]
strategy: ucb_v
