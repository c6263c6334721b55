"""Algorithm 1 of Zhou, Fang and Mao in plain NumPy: the reference for tests and benchmarks.

It shares no code with the package. It has the corrections listed in docs/model.md, and no more.
"""

import numpy as np


def project(Z):
    U, s, Vh = np.linalg.svd(Z + Z.T)
    rank = int(np.sum(s > s[0] * len(s) * np.finfo(float).eps))
    return np.hstack([U[:, :rank], Vh[rank:].T]) @ Vh


def sinr(F, W, noise):
    received = np.abs(F.conj().T @ W) ** 2
    signal = np.diag(received)
    return signal / (received.sum(axis=1) - signal + noise)


def changed_little(new, old):
    return np.linalg.norm(new - old) < 1e-3 * np.linalg.norm(old)


def algorithm1(H, E, power, G=None, weights=None, noise=1.0, tol=1e-3):
    """Return Θ, W and the WSR after each outer iteration."""
    K, L = H.shape[1], E.shape[1]
    weights = np.ones(K) if weights is None else weights
    theta = project(H @ (np.eye(K, L) if G is None else G.conj().T) @ E.conj().T)
    G = np.zeros((L, K)) if G is None else G
    F = G + (H.conj().T @ theta @ E).conj().T
    W = np.sqrt(0.4 * power) * F / np.linalg.norm(F)
    history = [weights @ np.log2(1 + sinr(F, W, noise))]
    while len(history) < 2 or abs(history[-1] - history[-2]) > tol:
        alpha = sinr(F, W, noise)
        A = F.conj().T @ W
        beta = np.sqrt(1 + alpha) * np.diag(A) / ((np.abs(A) ** 2).sum(axis=1) + noise)
        sigma1 = weights * np.sqrt(1 + alpha) * beta
        sigma2 = weights * np.abs(beta) ** 2

        curvature = (F * sigma2) @ F.conj().T
        shifted = np.linalg.eigvalsh(curvature)[-1] * np.eye(L) - curvature
        for _ in range(100):
            P = W
            W = shifted @ P + F * sigma1
            W *= np.sqrt(power) / np.linalg.norm(W)
            if changed_little(W, P):
                break

        EW = E @ W
        X = EW @ EW.conj().T
        Y = (H * sigma2) @ H.conj().T
        M = (EW * sigma1.conj() - EW @ W.conj().T @ G * sigma2) @ H.conj().T
        shifted = np.linalg.eigvalsh(Y)[-1] * np.eye(len(Y)) - Y
        for _ in range(100):
            phi = theta
            theta = project(shifted @ phi @ X + M.conj().T)
            if changed_little(theta @ EW, phi @ EW):
                break

        F = G + (H.conj().T @ theta @ E).conj().T
        history.append(weights @ np.log2(1 + sinr(F, W, noise)))
    return theta, W, np.array(history)
