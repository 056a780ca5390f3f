"""What `design effects` finds in the ratings, and how it is shown."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.tree import Tree

from daq.cli.shared import print_table
from daq.designs.ratings import load_ratings
from daq.errors import UserError, suggest
from schedules.design import ratings as rated
from schedules.design.pruning import prune
from schedules.design.ratings import Branch, Node, Ratings

Json = dict[str, Any]

_SHOWN_EFFECTS = 15
_WELL_COVERED = 0.5


def analyse(paths: Sequence[Path], tests: int | None, ratios: Mapping[str, float]) -> Json:
    modes: list[Ratings] = []
    for path in paths:
        modes.append(load_ratings(path, (stress for mode in modes for stress in mode.stresses)))
    ratings = rated.merge(modes)
    for stress in ratios.keys() - set(ratings.stresses):
        raise UserError(
            f"--ratio: there is no stress '{stress}'. {suggest(stress, ratings.stresses)}"
        )
    tree = rated.grow(ratings)
    levels = dict.fromkeys(ratings.stresses, (-1.0, 1.0))
    leaves = [leaf.levels for leaf in prune(ratings, levels, tests or ratings.severity.size)]
    covered = [
        {
            "file": str(path),
            "first_split": rated.grow(mode, 1).stress,
            "explained": rated.explained(mode, leaves),
            "unrated": [stress for stress in ratings.stresses if stress not in mode.stresses],
        }
        for path, mode in zip(paths, modes, strict=True)
    ]
    return {
        "mean": ratings.mean,
        "effects": rated.yates_effects(ratings),
        "tree": _tree(tree, leaves, ratios),
        "tests": [{s: "low" if x < 0 else "high" for s, x in leaf.items()} for leaf in leaves],
        "half_replicates": _halves(ratings, tree),
        "modes": covered,
    }


def _tree(node: Node, leaves: Sequence[Mapping[str, float]], ratios: Mapping[str, float]) -> Json:
    """Down to the leaves that are below this node."""
    if len(leaves) == 1 or not (node.stress and node.low and node.high):
        return {"mean": node.mean, "stress": None, "low": None, "high": None}
    low, high = ([leaf for leaf in leaves if leaf[node.stress] == x] for x in (-1, 1))
    split = {"mean": node.mean, "stress": node.stress}
    if node.stress in ratios and node.low.mean and node.high.mean:
        rate_ratio = node.high.mean / node.low.mean
        split["endurance_exponent"] = rated.endurance_exponent(rate_ratio, ratios[node.stress])
    return split | {"low": _tree(node.low, low, ratios), "high": _tree(node.high, high, ratios)}


def _halves(ratings: Ratings, whole: Node) -> Json | None:
    halves = rated.half_trees(ratings)
    if not halves:
        return None
    differences = rated.disagreements([whole, *halves])
    return {
        "trees": [_tree(half, [], {}) for half in halves],
        "consistent": not differences,
        "differences": [
            {"at": _place(branch), "whole": chosen[0], "halves": chosen[1:]}
            for branch, chosen in differences.items()
        ],
    }


def _place(branch: Branch) -> str:
    return ", ".join(f"{side} {stress}" for stress, side in branch) or "the top"


def read_ratios(given: Sequence[str]) -> dict[str, float]:
    ratios = {}
    for text in given:
        stress, _, number = text.rpartition("=")
        high, _, low = number.partition("/")
        try:
            ratios[stress] = float(high) / float(low or 1)
        except (ValueError, ZeroDivisionError):
            ratios[stress] = math.nan
        if not (stress and 1 < ratios[stress] < math.inf):
            raise UserError(f"--ratio {text}: give the high level over the low, like RH=85/55.")
    return ratios


def show(found: Json) -> None:
    effects = list(found["effects"].items())
    rows = [("mean", found["mean"]), *effects[:_SHOWN_EFFECTS]]
    print_table(["effect", "severity"], [(name, f"{value:.5g}") for name, value in rows])
    if len(effects) > _SHOWN_EFFECTS:
        print(f"and {len(effects) - _SHOWN_EFFECTS} smaller ones, which --json lists")
    print()
    Console(markup=False, emoji=False, highlight=False).print(_drawn(found["tree"], "all"))
    print()
    if halves := found["half_replicates"]:
        for letter, half in zip("AB", halves["trees"], strict=True):
            means = f"{half['low']['mean']:.4g} to {half['high']['mean']:.4g}"
            print(f"Half replicate {letter} splits first on {half['stress']}: {means}.")
        for found_at in halves["differences"]:
            print(
                f"At {found_at['at']} the halves split on {' and '.join(found_at['halves'])}, "
                f"and the whole on {found_at['whole']}. Look at those ratings again."
            )
        if halves["consistent"]:
            print("Both halves agree with the whole: the ratings are consistent.")
    for mode in found["modes"]:
        if unrated := ", ".join(mode["unrated"]):
            print(
                f"Warning: {mode['file']} has no {unrated}, so that mode is taken not to feel it."
            )
    for mode in found["modes"]:
        if len(found["modes"]) > 1 or mode["explained"] < 1 - 1e-9:
            advice = " It needs more tests, or its own." * (mode["explained"] < _WELL_COVERED)
            print(
                f"{mode['file']} splits first on {mode['first_split']}. "
                f"These tests hold {mode['explained']:.0%} of its variation.{advice}"
            )


def _drawn(node: Json, label: str) -> Tree:
    text = f"{label}: {node['mean']:.5g}"
    if "endurance_exponent" in node:
        text += f"  (exponent of {node['stress']} {node['endurance_exponent']:.2f})"
    tree = Tree(text)
    if node["stress"]:
        tree.children = [_drawn(node[s], f"{s} {node['stress']}") for s in ("low", "high")]
    return tree
