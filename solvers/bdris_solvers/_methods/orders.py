"""The search of `best` for NOMA's decoding order. Each order is a problem of its own."""

import math
from collections.abc import Callable, Iterator
from itertools import permutations

import numpy as np

from .._problems import Problem, Solution, absent_users, decoding_order_of, ranking, reception_of, varied

# All the orders of five users.
_MOST_ORDERS = 120

Order = tuple[int, ...]


def solve_in_the_best_order(problem: Problem, solve: Callable[[Problem], Solution]) -> Solution:
    """Every order of a few users. With more, one user is moved at a time for as long as that gains."""
    search = _OrderSearch(problem, solve)
    if math.factorial(len(search.usual)) <= _MOST_ORDERS:
        for order in permutations(search.usual):
            search.improves(order)
    else:
        search.climb()
    return search.solution


class _OrderSearch:
    """Its orders leave out the absent users. They come first, so that the others remove their streams."""

    def __init__(self, problem: Problem, solve: Callable[[Problem], Solution]) -> None:
        self.problem, self.solve = problem, solve
        usual, absent = decoding_order_of(varied(problem, decoding_order=None)), absent_users(problem)
        assert usual is not None
        self.absent = tuple(np.flatnonzero(absent).tolist())
        self.usual: Order = tuple(usual[~absent[usual]].tolist())
        self.order, self.tried = self.usual, {self.usual}
        self.solution, self.rank = self._solved(self.usual)

    def improves(self, order: Order) -> bool:
        """Solve in this order, if it is new and any tries are left, and keep the answer if it leads."""
        if order in self.tried or len(self.tried) >= _MOST_ORDERS:
            return False
        self.tried.add(order)
        solution, rank = self._solved(order)
        if rank <= self.rank:
            return False
        self.order, self.solution, self.rank = order, solution, rank
        return True

    def climb(self) -> None:
        by_weight = tuple(sorted(self.usual, key=lambda user: -self.problem.weights[user]))
        self.improves(by_weight)
        self.improves(by_weight[::-1])
        while any(map(self.improves, _moves(self.order))):
            pass

    def _solved(self, order: Order) -> tuple[Solution, tuple[float, float]]:
        ordered = varied(self.problem, decoding_order=self.absent + order)
        solution = self.solve(ordered)
        return solution, ranking(ordered, reception_of(ordered, solution), solution.W)


def _moves(order: Order) -> Iterator[Order]:
    """The orders in which one user has another place. Moves to the last places, which count most, lead."""
    for new in reversed(range(len(order))):
        for old, user in enumerate(order):
            others = order[:old] + order[old + 1 :]
            yield (*others[:new], user, *others[new:])
