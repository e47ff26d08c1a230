"""Stands in for your program. Its best setting is speed 3 with 40 retries.

spsa-torch tune noisy_program.txt --command 'python noisy_program.py {speed} {retries} {seed}'
"""

import random
import sys

speed, retries, seed = float(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3])
luck = random.Random(seed)
print("score:", -((speed - 3 + luck.gauss(0, 0.5)) ** 2) - ((retries - 40) / 10) ** 2)
