"""The paper's centralised solvers, behind one interface and one result type."""

from emulator.solvers.budget.admission import admit
from emulator.solvers.centralised import solve
from emulator.solvers.evidence.certificate import Certificate, certify
from emulator.solvers.evidence.convex import convex_optimum
from emulator.solvers.problem.statement import Problem
from emulator.solvers.solution import Solution

__all__ = ["Certificate", "Problem", "Solution", "admit", "certify", "convex_optimum", "solve"]
