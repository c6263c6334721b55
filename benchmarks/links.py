"""`best` on each link against a slow, plain optimiser in torch, and its time against that for the WSR.

The optimiser shares no code with the package. It is Adam on Θ and W with a soft minimum, from random starts.
"""

import time
from typing import NamedTuple

import numpy as np
import torch

from bdris_solvers import Problem, solve

DRAWS, STARTS, STEPS = 10, 6, 2000
# The presets have 30 dBm, which gives each entry of H^H Θ E about this power over the noise for each element.
SNR_DB_AT_30_DBM = -0.9


class Case(NamedTuple):
    """`link` is rsma, noma, mimo, secrecy or isac; those last three have two of what they add."""

    link: str
    objective: str
    N: int
    L: int
    K: int
    dbm: float
    direct: bool = False


CASES = [
    *(Case("rsma", "max-min", 16, 2, 4, dbm) for dbm in (10, 30, 45)),
    Case("rsma", "max-min", 16, 4, 8, 30),
    Case("rsma", "max-min", 8, 3, 3, 30, True),
    Case("rsma", "wsr", 16, 2, 4, 30),
    Case("noma", "max-min", 16, 2, 4, 30),
    Case("noma", "wsr", 8, 3, 3, 20, True),
    *(Case("mimo", "wsr", 16, 4, 2, dbm) for dbm in (10, 30, 45)),
    Case("mimo", "wsr", 24, 4, 4, 30, True),
    *(Case("secrecy", "secrecy", 16, 4, 4, dbm) for dbm in (10, 30, 45)),
    Case("secrecy", "secrecy", 8, 3, 5, 30, True),
    *(Case("isac", "wsr", 16, 4, 4, dbm) for dbm in (10, 30, 45)),
    Case("isac", "wsr", 24, 3, 5, 30, True),
]


def problems_of(case: Case, seed: int = 0, draws: int = DRAWS) -> list[Problem]:
    """With a direct link the weights are unequal too. A target's minimum is a sixth of its most."""
    rng, power = np.random.default_rng(seed), 10 ** ((case.dbm - 30 + SNR_DB_AT_30_DBM) / 10)

    def normal(*shape):
        return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)

    def channels(count):
        return normal(case.N, count), np.sqrt(case.N) * normal(case.L, count) if case.direct else None

    def draw():
        H, G = channels(case.K * (2 if case.link == "mimo" else 1))
        own = {
            "mimo": {"user_antennas": 2},
            "secrecy": {"eavesdroppers": channels(2)},
            "isac": {"targets": channels(2), "min_target_power_dbm": 10 * np.log10(power * case.N**2 / 6)},
        }.get(case.link, {"access": case.link})
        weights = rng.uniform(0.5, 1.5, case.K) if case.direct else None
        return Problem(H, normal(case.N, case.L), power, G, weights, objective=case.objective, **own)

    return [draw() for _ in range(draws)]


def lowest(values, softness):
    return -softness * torch.logsumexp(-values / softness, -1) if softness else values.amin(-1)


def value_of(case, A, weights, softness):
    """From A = F^H W, with NOMA's users in their order."""
    K, P = case.K, A.abs() ** 2
    own = torch.eye(K, dtype=P.dtype)

    def rate(signal, interference):
        return torch.log2(1 + signal / (1 + interference))

    if case.link == "mimo":
        rows, others = A.unflatten(-2, (K, 2)), (1 - own).repeat_interleave(2, 1)[:, None]
        volumes = [torch.linalg.slogdet(torch.eye(2) + each @ each.mH)[1] for each in (rows, rows * others)]
        rates = (volumes[0] - volumes[1]) / np.log(2)
    elif case.link == "noma":
        heard = rate(P, P @ torch.ones_like(own).tril(-1))
        rates = torch.stack([lowest(heard[..., k:, k], softness) for k in range(K)], -1)
    else:
        heard = rate(P[..., :K], P[..., :K] @ (1 - own))
        rates = heard[..., :K, :].diagonal(dim1=-2, dim2=-1)
    if case.link == "secrecy":
        rates = (rates + lowest(-heard[..., K:, :].mT, softness)).clamp(min=0)
    common = lowest(rate(P[..., K], P[..., :K].sum(-1)), softness) if case.link == "rsma" else None
    if case.objective != "max-min":
        return (weights * rates).sum(-1) + (0 if common is None else weights.amax(-1) * common)
    if common is None:
        return lowest(weights * rates, softness)
    # The common rate lifts the j lowest users to one level, and the lowest of those levels is the one.
    order = (weights * rates).argsort(-1)
    widths = (1 / weights).expand_as(rates).gather(-1, order).cumsum(-1)
    return lowest((common[..., None] + rates.gather(-1, order).cumsum(-1)) / widths, softness)


def stacked(case, problems):
    """H, E, G and the weights, each with an axis for the starts."""
    rows = []
    for problem in problems:
        H, G, weights = problem.H, problem.G, problem.weights
        G = np.zeros((case.L, H.shape[1])) if G is None else G
        if others := problem.eavesdroppers or problem.targets:
            H, G = np.hstack([H, others[0]]), np.hstack([G, others[1] if case.direct else 0 * G[:, :2]])
        if case.link == "noma":
            order = np.argsort(
                np.linalg.norm(H, axis=0) * np.linalg.norm(problem.E, 2) + np.linalg.norm(G, axis=0)
            )
            H, G, weights = H[:, order], G[:, order], weights[order]
        rows.append((H, problem.E, G + 0j, weights))
    return (torch.tensor(np.array(each))[:, None] for each in zip(*rows))


def plain_optimum(case, problems):
    """For each problem, the best value met at a feasible point."""
    torch.manual_seed(0)
    (H, E, G, weights), first = stacked(case, problems), problems[0]
    private = case.K * (2 if case.link == "mimo" else 1)
    Z, W = (
        torch.randn(len(problems), STARTS, *shape, dtype=torch.complex128, requires_grad=True)
        for shape in ((case.N, case.N), (case.L, private + (case.link == "rsma")))
    )
    optimiser = torch.optim.Adam([Z, W], betas=(0.9, 0.99))
    best, prices = torch.zeros(len(problems), STARTS, dtype=torch.float64), torch.zeros(1)
    for step in range(STEPS):
        done = step / STEPS
        Q = torch.linalg.qr(Z)[0]  # Θ = Q Q^T
        sent = W * first.power**0.5 / torch.linalg.matrix_norm(W, keepdim=True)
        A = (G.mH + (H.mH @ Q) @ (Q.mT @ E)) @ sent
        value, exact = value_of(case, A, weights, 0.1 * 0.02**done), value_of(case, A.detach(), weights, 0)
        if case.link == "isac":
            missing = 1 - (A[..., case.K :, :].abs() ** 2).sum(-1) / 10 ** (
                first.min_target_power_dbm[0] / 10
            )
            value = value - ((prices + 20 * missing).clamp(min=0) ** 2).sum(-1) / 40
            prices = (prices + missing.detach() + 1e-4).clamp(min=0)
            exact = exact * (missing.amax(-1) <= 0)
        # Without this, most starts drop a user at once and never take it back.
        powers = A[..., :private, :private].abs() ** 2
        signals = powers.diagonal(dim1=-2, dim2=-1)
        fairness = torch.log1p(signals / (1 + powers.sum(-1) - signals)).log().sum(-1)
        value = value + max(0, 1 - 3 * done) * torch.linspace(0, 4, STARTS) ** 2 * fairness
        best = torch.maximum(best, exact)
        optimiser.param_groups[0]["lr"] = 0.1 * 0.02 ** max(0, 2 * done - 1)
        optimiser.zero_grad()
        (-value.sum()).backward()
        optimiser.step()
    return best.amax(1).numpy()


def seconds_for(problem):
    start = time.perf_counter()
    solve(problem, "best")
    return time.perf_counter() - start


def timed(problems):
    """Seconds on the link and for the WSR. The two take turns, and the fastest of five passes counts."""
    passes = [[(seconds_for(each), seconds_for(for_the_wsr(each))) for each in problems] for _ in range(5)]
    return np.min(passes, axis=0).sum(axis=0)


def for_the_wsr(problem):
    """The same channels, with each antenna as a user."""
    weights = problem.weights.repeat(problem.user_antennas)
    return Problem(problem.H, problem.E, problem.power, problem.G, weights)


if __name__ == "__main__":
    torch.set_num_threads(1)
    print(
        "| link | objective | (N,L,K) | dBm | `best` | ÷ torch | its worst draw | ms | ÷ time for the WSR |"
    )
    for case in CASES:
        problems = problems_of(case)
        solutions, (seconds, usual) = [solve(each, "best") for each in problems], timed(problems)
        ours = np.array([each.value * (each.shortfall == 0) for each in solutions])
        theirs = plain_optimum(case, problems)
        print(
            f"| {case.link} | {case.objective} | {case[2:5]}{'*' * case.direct} | {case.dbm} "
            f"| {ours.mean():.3f} | {ours.mean() / theirs.mean():.4f} | {(ours / theirs).min():.3f} "
            f"| {1e3 * seconds / DRAWS:.1f} | {seconds / usual:.1f} |",
            flush=True,
        )
