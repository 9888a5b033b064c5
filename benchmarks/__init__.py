"""`make bench`: the speed of rps beside fair baselines, as ratios within one run."""
