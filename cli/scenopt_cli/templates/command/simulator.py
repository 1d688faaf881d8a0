"""Stands for your program: it takes arguments and prints `name=value` lines.

A bakery decides each morning how many loaves to bake.
"""

import random
import sys

DAYS = 30
COST, PRICE = 1.0, 3.0


def main(loaves: int, scenario_seed: int, seed: int) -> None:
    demand = random.Random(scenario_seed).uniform(40, 160)
    chance = random.Random(seed)
    sold = [min(loaves, max(0, round(chance.gauss(demand, demand**0.5)))) for _ in range(DAYS)]
    print(f"profit={PRICE * sum(sold) / DAYS - COST * loaves}")
    print(f"demand={demand}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
