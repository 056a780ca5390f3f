import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from schedules.design.pruning import prune
from schedules.design.ratings import (
    Ratings,
    disagreements,
    endurance_exponent,
    explained,
    grow,
    half_trees,
    merge,
    yates_effects,
)
from schedules.design.sensitivity import compare_methods
from tests.schedules.design.designs import FIVE, FOUR


def split(node):
    return node.stress, node.low.mean, node.high.mean


@pytest.mark.parametrize(
    ("ratings", "mean", "effects", "tolerance"),
    [
        (FOUR, 28.9375, {"T": 29.875, "SO2": 22.875, "RH": 20.375, "UV": 14.375}, 1e-12),
        (FOUR, 28.9375, {"T:SO2": 21.375}, 1e-12),
        (FIVE, 42.74, {"T": 36.96, "RH": 31.36, "SO2": 14.15, "M": 10.50, "UV": 4.04}, 0.005),
    ],
)
def test_published_effects(ratings, mean, effects, tolerance):
    found = yates_effects(ratings)
    assert ratings.mean == pytest.approx(mean, abs=tolerance)
    assert {name: found[name] for name in effects} == pytest.approx(effects, abs=tolerance)


@given(st.lists(st.integers(0, 100), min_size=8, max_size=8))
def test_the_effects_give_the_ratings_back(values):
    ratings = Ratings(("a", "b", "c"), np.reshape(values, (2, 2, 2)).astype(float))
    signs = dict(zip("abc", 2 * np.indices((2, 2, 2)) - 1, strict=True))
    terms = (
        effect / 2 * np.prod([signs[stress] for stress in name.split(":")], axis=0)
        for name, effect in yates_effects(ratings).items()
    )
    assert ratings.mean + sum(terms) == pytest.approx(ratings.severity)


def test_published_trees():
    tree = grow(FOUR)
    assert split(tree) == ("T", 14, 43.875)
    assert split(tree.low) == ("RH", 6, 22)
    assert split(tree.high) == ("SO2", 21.75, 66)
    assert split(tree.high.high) == ("RH", 44.5, 87.5)
    assert split(tree.high.high.high) == ("UV", 64, 111)
    tree = grow(FIVE)
    assert (tree.stress, tree.low.stress, tree.high.stress) == ("T", "RH", "RH")


def test_a_stress_that_protects_is_split_on_too():
    assert grow(Ratings(("a", "b"), np.array([[50.0, 10], [52, 12]]))).stress == "b"


def test_published_half_replicates():
    halves = half_trees(FOUR)
    assert [split(half) for half in halves] == [("T", 14, 46.25), ("T", 14, 41.5)]
    assert disagreements([grow(FOUR), *halves]) == {}


def test_one_wild_rating_parts_the_halves():
    severity = FOUR.severity.copy()
    severity[1, 0, 1, 1] = 200  # every stress high but T
    wild = Ratings(FOUR.stresses, severity)
    first, second = disagreements(half_trees(wild))[()]
    assert first == "T" != second


@pytest.mark.parametrize(("rate", "stress", "exponent"), [(1.60, 1.34, 1.61), (1.88, 1.54, 1.46)])
def test_published_endurance_exponents(rate, stress, exponent):
    assert endurance_exponent(rate, stress) == pytest.approx(exponent, abs=0.005)


def test_modes_merge_by_name_whatever_their_order_and_scale():
    turned = Ratings(FOUR.stresses[1:] + FOUR.stresses[:1], np.moveaxis(FOUR.severity, 0, -1) / 7)
    assert merge([FOUR, turned]).severity == pytest.approx(FOUR.severity * 100 / 111)


def test_a_merged_tree_keeps_the_split_of_a_mode_with_a_stress_of_its_own():
    cracking = Ratings(("M",), np.array([1.0, 10.0]))
    merged = merge([FOUR, cracking])
    assert yates_effects(merged)["M"] == pytest.approx(45)
    two = [leaf.levels for leaf in prune(merged, dict.fromkeys(merged.stresses, (-1, 1)), 2)]
    assert two == [{"M": -1}, {"M": 1}]
    assert (explained(cracking, two), explained(FOUR, two)) == pytest.approx((1, 0))


@pytest.mark.parametrize(
    ("cost", "ratio", "expected"),
    [((1, 1), 1, 1), ((2, 1), 1, 2), ((1, 1), 2, 1 / 4), ((2, 1), 2, 1 / 2), ((1, 2), 2, 1 / 8)],
)
def test_published_costs_at_equal_precision(cost, ratio, expected):
    found = compare_methods(-ratio * 3, sd=(1.5, 0.5), cost=cost)
    assert (found.sensitivity_ratio, found.cost_ratio) == pytest.approx((ratio, expected))


def test_the_lower_limit_of_the_sensitivity_ratio_holds_95_times_in_100():
    limit = compare_methods(1, (1, 1), freedom=(4, 20)).lower_limit
    rng = np.random.default_rng(1)
    sd_m, sd_n = (np.sqrt(rng.chisquare(df, 40_000) / df) for df in (4, 20))
    assert np.mean(limit * sd_n / sd_m <= 1) == pytest.approx(0.95, abs=0.005)
