# Your own nn.Module: player=custom player._target_=my_module.MyPlayer player.size=32
_target_: null
