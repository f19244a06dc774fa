"""The one gate that every evaluation passes: it repairs, counts and grades each design.

Algorithms see graded objectives. Those of a feasible design are its own. An infeasible design
gets one huge number, growing with its violation, in every objective, and a failed design a larger
one still. Any comparison of objectives then follows Deb's feasibility rules, so no algorithm needs
code for constraints and none can ignore them.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from beamfront.core.compiled import Floats, Ints, inlined, inner
from beamfront.core.objective import call

LARGEST = 1e50  # feasible values above this are graded by their logarithm
INFEASIBLE = 1e60  # the least grade of an infeasible design
FAILED = 1e150  # its square is still finite

SPENT, BUDGET, FAILURES = range(3)


class Account(NamedTuple):
    """The state of a run that kernels share with Python."""

    tally: Ints  # indexed by SPENT, BUDGET and FAILURES
    box: Floats  # (2, n_var): lower and upper ends of the genes
    integer: Ints
    periodic: Ints
    design: Floats  # scratch for the design that a row of genes stands for
    best: Floats  # the best design so far: violation, sum of objectives, objectives, genes


@inlined
def admit(account: Account, genes: Floats, design: Floats) -> bool:
    """Bring genes into the box and write their design. Charge it, unless the budget is spent."""
    box = account.box
    for j in account.periodic:
        genes[j] = box[0, j] + (genes[j] - box[0, j]) % (box[1, j] - box[0, j])
    for j in range(genes.size):
        x = genes[j] if genes[j] > box[0, j] else box[0, j]  # NaN goes to the lower end
        genes[j] = design[j] = x if x < box[1, j] else box[1, j]
    for j in account.integer:
        design[j] = np.rint(design[j]) + 0.0
    if account.tally[SPENT] >= account.tally[BUDGET]:
        return False
    account.tally[SPENT] += 1
    return True


@inlined
def grade(account: Account, genes: Floats, f: Floats, violation: float) -> None:
    """Turn objectives into grades, in place, and remember the design if it is the best so far."""
    total, finite = 0.0, violation < math.inf
    for m in range(f.size):
        total += f[m]
        finite &= abs(f[m]) < math.inf
    best = account.best
    if not finite:
        account.tally[FAILURES] += 1
    elif violation < best[0] or (violation == best[0] and total < best[1]):
        best[0], best[1] = violation, total
        for m in range(f.size):
            best[2 + m] = f[m]
        for j in range(genes.size):
            best[2 + f.size + j] = genes[j]
    for m in range(f.size):
        if not finite:
            f[m] = FAILED
        elif violation > 0.0:
            f[m] = INFEASIBLE * min(max(violation * 1e40, 2.0), 1e80)
        elif abs(f[m]) > LARGEST:
            f[m] = math.copysign(LARGEST * (1.0 + math.log(abs(f[m]) / LARGEST)), f[m])


@inner
def admit_rows(account: Account, X: Floats, designs: Floats) -> int:
    """`admit` each row, and return how many the budget allowed."""
    count = 0
    for i in range(len(X)):
        count += admit(account, X[i], designs[i])
    return count


@inner
def grade_rows(account: Account, X: Floats, F: Floats, V: Floats) -> None:
    """`grade` each row of F."""
    for i in range(len(F)):
        grade(account, X[i], F[i], V[i])


@inlined
def evaluate_compiled(evaluator: Any, X: Floats, F: Floats) -> None:
    """Repair X and fill F. Rows past the budget are not evaluated, and are graded as failed."""
    address, data, work, account = evaluator
    for i in range(len(X)):
        if admit(account, X[i], account.design):
            grade(account, X[i], F[i], call(address, account.design, data, work, F[i]))
        else:
            for m in range(F.shape[1]):
                F[i, m] = FAILED


@inner
def evaluate_batch(
    address: int, data: Floats, work: Floats,
    tally: Ints, box: Floats, integer: Ints, periodic: Ints, design: Floats, best: Floats,
    X: Floats, F: Floats,
) -> None:  # fmt: skip
    """`evaluate_compiled` for calls from Python, where numba is slow to type a named tuple."""
    account = Account(tally, box, integer, periodic, design, best)
    evaluate_compiled((address, data, work, account), X, F)


def evaluate_into(evaluator: Any, X: Floats, F: Floats) -> None:
    """Evaluate from within a kernel, whether it runs compiled or as plain Python."""
    evaluator(X, F)


@overload(evaluate_into, jit_options={"_nrt": False, "forceinline": True}, strict=False)
def _evaluate_into(evaluator: Any, X: Any, F: Any) -> Any:
    return lambda evaluator, X, F: evaluate_compiled(evaluator, X, F)
