"""Random policies, and what they mean by a plain loop over cells that shares no code with xgravity.

A policy is a nested tuple: ("rule", instrument, keywords), (operation, left, right), or
("exempt" or "only", policy, keywords). A bloc is a `Bloc`, and a complement is a `But`.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
import xarray as xr

from xgravity import change

PLACES, SECTORS, YEARS = list("ABCDEF"), ["s", "t", "u"], [2000, 2010]
RATE_VERBS = ["add", "to", "times", "at_least", "at_most"]
VERBS = {
    "tariff": RATE_VERBS,
    "trade_cost": ["times"],
    "trade_effect": ["add"],
    "embargo": [None],
    "productivity": ["times"],
}


class Bloc(NamedTuple):
    name: str
    members: tuple


class But(NamedTuple):
    members: tuple


class Refused(Exception):
    pass


def built(policy):
    """State the policy through the package's public names."""
    kind, first, second = policy
    if kind == "rule":
        return getattr(change, first)(**{name: _built(v) for name, v in second.items()})
    if kind in ("exempt", "only"):
        return getattr(built(first), kind)(**{name: _built(v) for name, v in second.items()})
    return getattr(built(first), "__add__" if kind == "+" else kind)(built(second))


def _built(given):
    if isinstance(given, Bloc):
        return change.group(given.name, [_built(member) for member in given.members])
    if isinstance(given, But):
        return change.all_but(*map(_built, given.members))
    if isinstance(given, list):
        return [_built(item) for item in given]
    return {_built(k): v for k, v in given.items()} if isinstance(given, dict) else given


def members(given, everything=()):
    if given is None:
        return set(everything)
    if isinstance(given, But):
        return set(everything) - members(list(given.members))
    if isinstance(given, Bloc | list):
        items = given.members if isinstance(given, Bloc) else given
        return {label for item in items for label in members(item)}
    return {given}


def _blocs(given):
    items = given if isinstance(given, list) else [given]
    return {frozenset(members(item)) for item in items if isinstance(item, Bloc)}


def _selects(keywords, cell, i, j, keys=(), is_filter=False):
    """Tell whether the route from i to j is selected as stated."""
    year, sector, _, _ = cell
    if year not in members(keywords.get("years"), YEARS):
        return False
    if sector not in members(keywords.get("sectors"), SECTORS):
        return False
    if i is None:
        return j in members(keywords.get("locations"), PLACES)
    among = keywords.get("among")
    sides = [among or keywords.get(side) for side in ("exporters", "importers")]
    if i not in members(sides[0], PLACES) or j not in members(sides[1], PLACES):
        return False
    outward, inward = map(_blocs, sides)
    by_key = _blocs(list(keys)) if keywords.get("by") in ("exporter", "importer") else set()
    if among:
        whole = isinstance(among, Bloc) or (isinstance(among, list) and len(among) == 1)
        skipped = by_key - outward if whole else outward | by_key
    elif is_filter:
        skipped = set()
    elif keywords.get("by") == "exporter":
        skipped = (outward | by_key) ^ inward
    else:
        skipped = outward ^ (inward | by_key)
    return not any(i in bloc and j in bloc for bloc in skipped)


def _value(instrument, keywords, cell):
    """Return the verb and the number of a rule in one cell, or None if it does not apply."""
    year, sector, i, j = cell
    if i == j and not keywords.get("domestic"):
        return None
    verb = next((verb for verb in RATE_VERBS if verb in keywords), None)
    value, found = keywords.get(verb, 0.0), set()
    for a, b in [(i, j), (j, i)] if keywords.get("both_ways") else [(i, j)]:
        if not _selects(keywords, cell, a, b, value if isinstance(value, dict) else ()):
            continue
        if isinstance(value, dict):
            at = {"exporter": a, "importer": b, "location": b, "sector": sector, "year": year}
            found |= {v for key, v in value.items() if at[keywords["by"]] in members(key)}
        elif isinstance(value, xr.DataArray):
            at = {"exporter": i, "importer": j, "location": j, "sector": sector, "year": year}
            labels = {dim: list(value.indexes[dim]) for dim in value.dims}
            if all(at[dim] in labels[dim] for dim in value.dims):
                found.add(value.values[tuple(labels[d].index(at[d]) for d in value.dims)])
        else:
            found.add(value)
    found = {number for number in found if not math.isnan(number)}
    return [(verb, number) for number in found] or None


def _acts(policy, instrument, cell):
    """List what happens to a cell, in order. "clash" stands for an order that was not stated."""
    kind, first, second = policy
    if kind == "rule":
        acts = (first == instrument and _value(instrument, second, cell)) or []
        return acts if len(acts) < 2 else [("clash", 0)]
    left = _acts(first, instrument, cell)
    if kind in ("exempt", "only"):
        _, _, i, j = cell
        ways = [(i, j), (j, i)] if second.get("both_ways") else [(i, j)]
        inside = any(_selects(second, cell, a, b, is_filter=True) for a, b in ways)
        return left if inside == (kind == "only") else []
    right = _acts(second, instrument, cell)
    if kind == "override":
        return right or left
    if kind == "+" and not all(_commute(a, b) for a in left for b in right):
        return [("clash", 0)]
    return left + right


def _commute(first, second):
    both = dict([first, second])
    if set(both) == {"at_least", "at_most"}:
        return both["at_least"] <= both["at_most"]
    return len(both) == 1 and ("to" not in both or first == second)


def levels(policy, instrument, before):
    """Return the new level of each cell, over (year, sector, exporter or 1, importer)."""
    exporters = [None] if instrument == "productivity" else PLACES
    axes = (YEARS, SECTORS, exporters, PLACES)
    after = np.broadcast_to(before, [len(axis) for axis in axes]).astype(float)
    for index, cell in zip(np.ndindex(after.shape), product(*axes), strict=True):
        for verb, value in _acts(policy, instrument, cell):
            if verb == "clash":
                raise Refused
            old = float(after[index])
            outcomes = [old + value, value, old * value, max(old, value), min(old, value), -np.inf]
            after[index] = outcomes[[*RATE_VERBS, None].index(verb)]
    return after


def has_idle_rule(policy):
    """Tell whether some rule selects nothing, or the whole policy does."""
    return any(map(_is_idle, [policy, *_rules(policy)]))


def has_two_values(policy):
    return any(
        _acts(rule, rule[1], cell) == [("clash", 0)]
        for rule in _rules(policy)
        for cell in _cells(rule[1])
    )


def _cells(instrument):
    return product(YEARS, SECTORS, [None] if instrument == "productivity" else PLACES, PLACES)


def _is_idle(policy):
    return not any(_acts(policy, name, cell) for name in VERBS for cell in _cells(name))


def _rules(policy):
    kind, first, second = policy
    if kind == "rule":
        return [policy]
    return _rules(first) + ([] if kind in ("exempt", "only") else _rules(second))


def random_policy(rng, depth, instruments):
    if depth == 0 or rng.random() < 0.15:
        return _random_rule(rng, _pick(rng, instruments))
    kind = _pick(rng, ["+", "override", "override", "then", "then", "exempt", "only"])
    left = random_policy(rng, depth - 1, instruments)
    if kind in ("exempt", "only"):
        kinds = {rule[1] == "productivity" for rule in _rules(left)}
        keywords = _random_selection(rng, kinds.pop() if len(kinds) == 1 else None)
        return kind, left, keywords if keywords.keys() - {"both_ways"} else {"sectors": "t"}
    if kind == "override":
        instruments = [_rules(left)[0][1]]
    return kind, left, random_policy(rng, depth - 1, instruments)


def _pick(rng, choices):
    return choices[rng.integers(len(choices))]


def _parties(rng, labels, least=1):
    """Draw labels and blocs, some nested, that do not overlap."""
    left, parties = [labels[i] for i in rng.permutation(len(labels))], []
    while left and (len(parties) < least or rng.random() < 0.4):
        count = min(_pick(rng, [1, 1, 2, 3]), len(left))
        own, left = sorted(left[:count]), left[count:]
        nested = (Bloc("inner", tuple(own[:2])), *own[2:]) if count == 3 else tuple(own)
        parties.append(own[0] if count == 1 else Bloc("+".join(map(str, own)), nested))
    return parties


def _side(rng, labels):
    parties = _parties(rng, labels)
    return _pick(rng, [parties, parties, parties[0], But(tuple(parties[:1]))])


def _random_selection(rng, by_location):
    keywords = {}
    if by_location and rng.random() < 0.7:
        keywords["locations"] = _side(rng, PLACES)
    elif by_location is False:
        shape = _pick(rng, ["", "exporters", "importers", "exporters importers", "among"])
        keywords = {name: _side(rng, PLACES) for name in shape.split()}
        if shape == "among" and rng.random() < 0.7:
            keywords["among"] = _parties(rng, PLACES, least=2)
        if shape == "exporters importers" and rng.random() < 0.2:
            keywords["importers"] = keywords["exporters"]
        if rng.random() < 0.3:
            keywords["both_ways"] = True
    if rng.random() < 0.4:
        keywords["sectors"] = _side(rng, SECTORS)
    if rng.random() < 0.2:
        keywords["years"] = _pick(rng, YEARS)
    return keywords


def _random_rule(rng, instrument):
    by_location = instrument == "productivity"
    keywords, verb = _random_selection(rng, by_location), _pick(rng, VERBS[instrument])
    if not by_location and rng.random() < 0.15:
        keywords["domestic"] = True
    if verb is None:
        return "rule", instrument, keywords | {"sectors": "s"}

    def numbers(*shape):
        return rng.choice([0.9, 1.1, 1.2] if verb == "times" else [0.05, 0.1, 0.2], shape)

    dims = {"sector": SECTORS, "year": YEARS}
    dims |= dict.fromkeys(["location"] if by_location else ["exporter", "importer"], PLACES)
    form = _pick(rng, ["number", "number", "dict", "array"])
    value = float(numbers())
    if form == "dict":
        keywords["by"] = by = _pick(rng, list(dims))
        value = {key: float(numbers()) for key in _parties(rng, dims[by], least=2)}
    elif form == "array":
        chosen = rng.permutation(list(dims))[: rng.integers(1, 4)].tolist()
        coords = {dim: rng.permutation(dims[dim])[rng.integers(2) :] for dim in chosen}
        values = numbers(*map(len, coords.values()))
        value = xr.DataArray(np.where(rng.random(values.shape) < 0.2, np.nan, values), coords)
    return "rule", instrument, keywords | {verb: value}
