from players import *
