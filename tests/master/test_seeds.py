import numpy as np

from scenopt_master.seeds import Stream, generator, run_seeds, scenario_seed


def test_no_two_replications_of_a_scenario_share_a_seed_and_all_fit_31_bits():
    seeds = run_seeds(1, 0, [stream + n for stream in Stream for n in range(100_000)])
    assert len(set(seeds)) == len(seeds)
    assert 0 <= min(seeds) < max(seeds) < 2**31


def test_neighbouring_replications_have_unrelated_seeds():
    seeds = np.array(run_seeds(1, 0, range(20_000)))
    for part in (seeds, seeds % 16):
        assert abs(np.corrcoef(part[:-1], part[1:])[0, 1]) < 0.03


def test_a_stream_depends_on_its_address_alone():
    assert generator(1, "search", 3).random() == generator(1, "search", 3).random()
    others = [generator(1, "search", 3), generator(2, "search", 3), generator(1, "search", 4)]
    assert len({rng.random() for rng in others}) == 3
    assert run_seeds(1, 0, [5, 9]) == run_seeds(1, 0, [9, 5])[::-1] != run_seeds(1, 1, [5, 9])
    assert len({scenario_seed(seed, number) for seed in (1, 2) for number in range(50)}) == 100
