"""Plants from adjacency matrices and NetworkX graphs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wearline._base.arrays import check_array
from wearline._base.errors import InputError
from wearline.plant._machine import Machine, without_displaced


def _machine(name: str, weights: dict[str, float], keys: dict[str, Any]) -> Machine:
    """Weights that are all 1 mark edges and nothing more, and stand for equal shares."""
    own: dict[str, Any] = {"name": name, "feeds": list(weights) if set(weights.values()) == {1} else weights}
    return Machine(**keys | own)


def _keys_of(keys: dict[str, Any], count: int) -> list[dict[str, Any]]:
    columns = {}
    for key, value in keys.items():
        columns[key] = np.asarray(value, object).tolist() if np.ndim(value) else [value] * count
        if len(columns[key]) != count:
            raise InputError(f"{key} has {len(columns[key])} values; it needs one, or one for each of {count} machines")
    return [{key: column[i] for key, column in columns.items() if column[i] is not None} for i in range(count)]


def from_adjacency(matrix: ArrayLike, names: Sequence[str] | None, keys: dict[str, Any]) -> list[Machine]:
    weights = check_array("the matrix", matrix.toarray() if hasattr(matrix, "toarray") else matrix, "not negative")
    if weights.ndim != 2 or len(weights) != weights.shape[1] or not weights.any():
        raise InputError(f"the matrix has the shape {weights.shape}; it must be square, with at least one edge")
    labels = [f"V{i + 1}" for i in range(len(weights))] if names is None else list(map(str, names))
    if len(labels) != len(weights):
        raise InputError(f"there are {len(labels)} names for {len(weights)} machines")
    rows = zip(labels, weights, _keys_of(keys, len(labels)), strict=True)
    return [_machine(name, {labels[j]: float(row[j]) for j in np.flatnonzero(row)}, own) for name, row, own in rows]


def from_networkx(graph: Any, keys: dict[str, Any]) -> list[Machine]:
    if not hasattr(graph, "successors") or graph.is_multigraph() or not graph.number_of_edges():
        raise InputError("the graph must be a networkx.DiGraph with at least one edge")
    machines = []
    for (node, attributes), common in zip(graph.nodes(data=True), _keys_of(keys, len(graph)), strict=True):
        own = {key: value for key, value in attributes.items() if key in Machine.model_fields}
        weights = {str(other): edge.get("weight", 1) for other, edge in graph.adj[node].items()}
        machines.append(_machine(str(node), weights, without_displaced(common, own) | own))
    return machines
