"""A stored graph keeps the names under which its operations were released."""

import numpy as np
from numpy.testing import assert_allclose

from graphs import compiled
from hxkernels._graph import records
from hxkernels._graph.traced import Traced

STORED = [["input", "x0"], ["remaining", None, 0], ["gone", None, 0], ["twin", None, 1, 2]]


def test_released_names_are_read_and_written():
    nodes = records.read(STORED, [3, 2])
    assert_allclose(compiled(lambda _: tuple(map(Traced, nodes)), [1.0]), [[1 / np.e], [1 - 1 / np.e]])
    assert records.write(nodes) == (STORED, [3, 2])
