"""The document's extended Kalman filter, on a batch of tiles.

A tile's state is its brightness at every pixel, then u and then v at the nodes. The flow carries the
brightness and itself stays as it is; only the brightness is observed.
"""

import numpy as np

from uvms_vision.arrays import Array
from uvms_vision.flow import operators
from uvms_vision.flow.kalman_settings import PaperFlowSettings


class TileModel:
    """States are (tiles, n) and covariances (tiles, n, n). A step changes both in place."""

    def __init__(self, settings: PaperFlowSettings) -> None:
        side = settings.tile
        self._settings = settings
        self._slope_x, self._slope_y = operators.difference_operators(side, settings.differences)
        self._spread = operators.interpolation_operator(side, settings.nodes)
        self._pixels, nodes = self._spread.shape
        self._u, self._v = slice(self._pixels, self._pixels + nodes), slice(self._pixels + nodes, None)
        # What flows in over a tile's edge is unknown.
        rim = settings.edge_factor ** (2 - operators.depth_in_tile(side)).clip(0)
        self._brightness_noise = settings.brightness_noise * rim
        self.first_variances = np.append(self._brightness_noise, np.full(2 * nodes, settings.first_variance))
        self._observation_noise = operators.prefilter_covariance(
            side, settings.pixel_noise, settings.prefilter
        ) + operators.correlated_covariance(side, settings.light_noise, settings.light_reach)

    def first_states(self, brightness: Array) -> Array:
        return np.pad(brightness.astype(float), ((0, 0), (0, len(self.first_variances) - self._pixels)))

    def flow(self, states: Array) -> Array:
        """(tiles, pixels, 2)."""
        return np.stack([states[:, part] @ self._spread.T for part in (self._u, self._v)], axis=-1)

    def variance(self, covariances: Array) -> Array:
        """Of u plus that of v, (tiles, pixels)."""
        at_nodes = covariances[:, self._u, self._u] + covariances[:, self._v, self._v]
        return ((self._spread @ at_nodes) * self._spread).sum(axis=-1)

    def step(self, states: Array, covariances: Array, brightness: Array) -> Array:
        """Go on to the frame that shows `brightness`, and return how far that is from the prediction."""
        n = self._pixels
        around = states
        for remaining in reversed(range(self._settings.linearisations)):
            predicted, jacobian, noise = self.advect(around)
            if around is states:
                residual = brightness - predicted
            predicted += _times(jacobian, states - around)
            # The flow's rows of the Jacobian are the identity's, so only the brightness's are multiplied.
            carried = jacobian @ covariances
            spread = carried @ jacobian.swapaxes(1, 2) + noise
            if remaining:
                pull = np.linalg.solve(spread + self._observation_noise, (brightness - predicted)[..., None])
                # Halfway to the answer: the slope there is that of the chord, and a full step can overshoot.
                around = (around + states + _times(carried.swapaxes(1, 2), pull[..., 0])) / 2
                around[:, n:] = around[:, n:].clip(-self._settings.substeps, self._settings.substeps)
        states[:, :n] = predicted
        covariances[:, :n, :n] = spread
        covariances[:, :n, n:] = carried[:, :, n:]
        covariances[:, n:, :n] = carried[:, :, n:].swapaxes(1, 2)
        _diagonals(covariances)[:, n:] += self._settings.flow_noise
        self._correct(states, covariances, brightness)
        self._reset_diverged(states, covariances, brightness)
        return residual

    def advect(self, states: Array) -> tuple[Array, Array, Array]:
        """The brightness a frame later, its Jacobian with respect to the state, and the noise it gathers."""
        substeps = self._settings.substeps
        flow = self.flow(states) / -substeps
        rate = flow[..., :1] * self._slope_x + flow[..., 1:] * self._slope_y
        # The flow is constant over a frame, so every fourth-order Runge-Kutta step is this one matrix.
        square = rate @ rate
        step = square @ (rate / 6 + square / 24) + square / 2 + rate
        _diagonals(step)[:] += 1
        brightness = states[:, : self._pixels]
        by_flow = self._push(brightness) / 2
        for remaining in reversed(range(substeps)):
            brightness = _times(step, brightness)
            by_flow = step @ by_flow
            by_flow += self._push(brightness if remaining else brightness / 2)  # the trapezoidal rule
        by_brightness, noise = _repeated(step, np.diag(self._brightness_noise / substeps), substeps)
        return brightness, np.concatenate([by_brightness, by_flow], axis=2), noise

    def _push(self, brightness: Array) -> Array:
        """How each node's u and v change this brightness in one substep."""
        slopes = np.stack([brightness @ self._slope_x.T, brightness @ self._slope_y.T], axis=-1)
        push = slopes[..., None] * (self._spread[:, None] / -self._settings.substeps)
        return push.reshape(*brightness.shape, -1)

    def _correct(self, states: Array, covariances: Array, brightness: Array) -> None:
        n = self._pixels
        observed = covariances[:, :n]
        gain = np.linalg.solve(observed[:, :, :n] + self._observation_noise, observed).swapaxes(1, 2)
        states += _times(gain, brightness - states[:, :n])
        covariances -= gain @ observed
        covariances[:] = (covariances + covariances.swapaxes(1, 2)) / 2

    def _reset_diverged(self, states: Array, covariances: Array, brightness: Array) -> None:
        """Where a variance or a flow has run away, start that pixel and the nodes that move it afresh."""
        n = self._pixels
        growth = _diagonals(covariances) / self.first_variances
        failed = ~((growth > 0) & (growth <= self._settings.divergence) & np.isfinite(states))
        failed[:, n:] |= np.abs(states[:, n:]) > self._settings.substeps  # Courant's condition
        nodes = failed[:, self._u] | failed[:, self._v] | (failed[:, :n] @ self._spread > 0)
        failed[:, self._u] = failed[:, self._v] = nodes
        states[failed] = self.first_states(brightness)[failed]
        covariances[failed] = covariances.swapaxes(1, 2)[failed] = 0
        np.copyto(_diagonals(covariances), self.first_variances, where=failed)


def _repeated(step: Array, noise: Array, count: int) -> tuple[Array, Array]:
    """`count` steps as one, by squaring. The noise that each adds is carried on by the later ones."""
    if count == 1:
        return step, noise
    half, gathered = _repeated(step, noise, count // 2)
    whole, gathered = half @ half, half @ gathered @ half.swapaxes(1, 2) + gathered
    return (step @ whole, step @ gathered @ step.swapaxes(1, 2) + noise) if count % 2 else (whole, gathered)


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[..., None])[..., 0]


def _diagonals(matrices: Array) -> Array:
    """A view that can be written to."""
    return np.einsum("tii->ti", matrices)
