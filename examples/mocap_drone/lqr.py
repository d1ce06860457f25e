"""The usual controller, for comparison: an LQR for the same cost, and a Kalman filter that also
estimates three constant accelerations. It knows no limit but the commands'."""

import numpy as np
import scipy.linalg
from model import DT, GOAL, HOVER, NOISE, START_ERROR


def linearised() -> tuple[np.ndarray, np.ndarray]:
    """About hover, for (pose, speed, thrust, those accelerations)."""
    rates = np.zeros((13, 13))
    rates[:3, 3:6] = rates[3:6, 8:11] = np.eye(3)
    rates[3, 2], rates[4, 6:8], rates[5, 6:8] = 2 * HOVER, 1, (15, -15)
    rates[6:8, 6:8], rates[6:8, 11:] = -np.eye(2) / 0.04, np.eye(2) / 0.04
    step = scipy.linalg.expm(DT * rates)[:11]
    return step[:, :11], step[:, 11:]


class Lqr:
    def __init__(self) -> None:
        self._A, self._B = A, B = linearised()
        # Its state ends in the last command, and its input is the move.
        F = np.block([[A[:8, :8], B[:8]], [np.zeros((2, 8)), np.eye(2)]])
        G, R = np.vstack([B[:8], np.eye(2)]), 0.5 * np.eye(2)
        Q = np.diag([10, 10, 0, 1, 1, 0.1, 0, 0, 0, 0.0])
        Q[6:8, 6:8] = 0.05 * np.array([[1, -1], [-1, 1]])
        P = scipy.linalg.solve_discrete_are(F, G, Q, R)
        self._gain = np.linalg.solve(R + G.T @ P @ G, G.T @ P @ F)
        gusts = A[:, 8:] * (np.arange(11) < 8)[:, None] * 0.15
        self._noise = gusts @ gusts.T + np.diag([0] * 8 + [0.01**2] * 3)
        self._x, self._u = np.zeros(11), np.zeros(2)
        self._P = np.diag(np.square([*START_ERROR, 0.7, 1.3, 0.15]))

    def __call__(self, y: np.ndarray) -> np.ndarray:
        P = self._P
        kalman = P[:, :3] @ np.linalg.inv(P[:3, :3] + np.diag(np.square(NOISE)))
        x, P = self._x + kalman @ (y - self._x[:3]), P - kalman @ P[:3]
        thrust = -x[9] / 2 - np.array([1, -1]) * x[10] / 30
        steady = np.concatenate([GOAL, [-x[8] / (2 * HOVER), 0, 0, 0], thrust, thrust])
        move = -self._gain @ (np.append(x[:8], self._u) - steady)
        self._u = np.clip(self._u + move, -HOVER, 10 - HOVER)
        self._x = self._A @ x + self._B @ self._u
        self._P = self._A @ P @ self._A.T + self._noise
        return HOVER + self._u
