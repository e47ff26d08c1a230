# Your own nn.Module: opponent=custom opponent._target_=my_module.MyOpponent
_target_: null
