"""Moving the rows of tables to the tiles or blocks that they are addressed to."""

from collections.abc import Sequence

import numpy as np

from gensym.distributed.graph import Graph, Key
from gensym.support.checks import Array
from gensym.support.threads import spans

_FAN = 16  # pieces that one task cuts a table into, or joins


def shuffle(graph: Graph, tables: list[Key], addresses: Sequence[int]) -> list[Key]:
    """One table for each of the rising `addresses`, of the rows that begin with that number.

    Rows move in stages, so the number of tasks is not the product of the two counts.
    """
    if len(addresses) == 1:
        return [graph.add(_join, *tables)]
    ranges = [addresses[span] for span in spans(len(addresses), -(-len(addresses) // _FAN))]
    cuts = [graph.add(_cut, table, starts=[part[0] for part in ranges]) for table in tables]
    arrivals = []
    for place, part in enumerate(ranges):
        pieces = [graph.add(_piece, cut, place=place) for cut in cuts]
        if len(part) > 1:
            pieces = [graph.add(_join, *pieces[span]) for span in spans(len(pieces), len(ranges))]
        arrivals += shuffle(graph, pieces, part)
    return arrivals


def _cut(table: Array, starts: list[int]) -> dict[int, Array]:
    places = np.searchsorted(starts, table[:, 0], side="right") - 1
    return {place: table[places == place] for place in range(len(starts))}


def _piece(pieces: dict[int, Array], place: int) -> Array:
    return pieces[place]


def _join(*tables: Array) -> Array:
    return np.concatenate(tables)
