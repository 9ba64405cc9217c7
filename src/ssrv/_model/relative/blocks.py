"""Work on many features, a block at a time, so that its arrays stay in the processor's cache."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ssrv._model.problem import Problem, Progress, no_progress
from ssrv._model.relative.likelihood import CountFit, Rows
from ssrv._utils.arrays import Floats, Ints
from ssrv._utils.threads import run_each

#: The counts in a block, and the most values that its design may have.
_BLOCK_COUNTS, _BLOCK_VALUES = 2**15, 2**20
#: NumPy is slow over short rows, so in a large cohort a block has this many features all the same.
_LEAST_FEATURES = 48


@dataclass(frozen=True)
class Blocks:
    """Runs a function on blocks of a problem's features. The blocks do not depend on the threads."""

    problem: Problem
    n_jobs: int
    #: It is told each block's share of the features that are asked for.
    progress: Progress = no_progress

    def map(
        self,
        function: Callable[[CountFit, slice], Sequence[Floats]],
        rows: Rows,
        columns: Ints,
        dtype: type = np.float32,
    ) -> list[Floats]:
        """Give `function` each block's unsolved fit and its place in `columns`, and join the results."""
        matrix, counts, lengths = rows.linear.matrix, self.problem.counts, self.problem.lengths
        most = max(_BLOCK_COUNTS // len(matrix), _LEAST_FEATURES)
        most = max(min(most, _BLOCK_VALUES // matrix.size), 2)
        n_blocks = -(-columns.size // most)

        def work(block: int) -> Sequence[Floats]:
            part = slice(columns.size * block // n_blocks, columns.size * (block + 1) // n_blocks)
            own_lengths = None if lengths is None else lengths.take(columns[part], axis=1)
            result = function(CountFit(counts.take(columns[part], axis=1), own_lengths, rows, dtype), part)
            self.progress((part.stop - part.start) / columns.size)
            return result

        results = run_each(work, n_blocks, min(self.n_jobs, n_blocks))
        return [np.concatenate(parts, axis=-1, dtype=float) for parts in zip(*results, strict=True)]
