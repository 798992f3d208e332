"""The simulator, run in this process, and a spread of rules to run it on."""

from app.design import Design
from app.validation.bench import simulate as simulate
from tests.support.unit import DESIGN

STRATA = [{"name": "sex", "levels": ["f", "m"]}, {"name": "age", "levels": ["young", "mid", "old"]}]
THREE_ARMS = {
    "arms": ["a", "b", "c"],
    "sites": ["N", "S"],
    "strata": STRATA,
    "monitoring": {"looks": [0.5, 1]},
}
_OWN = {
    "complete": [{"ratio": [1, 2, 2]}],
    "permuted_blocks": [{"ratio": [2, 1, 1], "block_size": [4, 8, 12], "stratify_by": ["site"]}],
    "minimization": [{"ratio": [1, 2, 3], "imbalance": "range", "weights": [1, 2, 0.5]}],
    "thompson": [
        {"thall_wathen": True, "control_share": 0.4, "floor": 0.1, "update_every": 4, "burn_in": 3},
        {"update_at_looks": True, "exponent": 0.5},
    ],
    "doubly_adaptive_biased_coin": [{"target": "neyman", "gamma": 0}],
    "erade": [{"target": "urn"}],
    "randomized_play_the_winner": [{"initial_balls": 0, "winner_balls": 3, "loser_balls": 1}],
    "polya_urn": [
        {"redistribution": "urn", "initial_balls": 0},
        {"redistribution": "success_rate"},
    ],
    "drop_the_loser": [{"initial_balls": 0.5, "immigration_balls": 100, "pending": "in_urn"}],
    "generalized_drop_the_loser": [
        {"target": "bai_hu_shen", "initial_balls": 0},
        {"target": "rsihr"},
    ],
    "linear": [{"memory": 0.3, "strength": 0.8, "redistribution": "success_rate"}],
    "play_the_winner": [],
    "zelen_urn": [],
    "list": [],
}
_FIXED = ("complete", "permuted_blocks", "minimization")
_GUARDED = {"burn_in": 6, "floor": 0.15, "stratify_by": ["sex"]}
_POOLED = {"stratify_by": []}
# For `THREE_ARMS`: each rule plain, with its own options, and guarded.
ALLOCATIONS = [
    {"kind": kind} | options
    for kind, own in _OWN.items()
    for options in (
        [{}, *own] if kind in _FIXED else [*(_POOLED | o for o in [{}, *own]), _GUARDED]
    )
]
# These take two arms.
FOR_A_HORIZON = [
    {"kind": "horizon_optimal"},
    {"kind": "horizon_optimal", "known_rate": 0.5, "ties": "coin", "horizon": 20},
    {"kind": "horizon_randomized", "burn_in": 4, "floor": 0.15},
    {"kind": "horizon_discounted"},
    {"kind": "horizon_replanned", "horizon": 1000, "replan_every": 7},
    {"kind": "horizon_myopic"},
    {"kind": "horizon_pairs", "ties": "coin"},
    {"kind": "horizon_fixed"},
]


def design(arms=2, **fields):
    return Design(**DESIGN | {"arms": [f"arm {k}" for k in range(arms)]} | fields)


def agrees(result, name, expected, at=None, slack=0.0):
    """Within four Monte Carlo errors, which a true value leaves once in 16,000 times."""
    value, error = getattr(result, name), getattr(result.monte_carlo_error, name)
    value, error = (value, error) if at is None else (value[at], error[at])
    assert abs(value - expected) <= 4 * error + slack + 1e-12, (name, value, error, expected)
    return True
