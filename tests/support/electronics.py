"""An oracle for a noisy detector: the density of its output as a plain sum over the electrons."""
import numpy as np
from plane_waves import gauss
from scipy.special import ive
from scipy.stats import norm, poisson


def panels(edges):
    nodes, weights = gauss(12)
    return (edges[:-1, None] + np.outer(np.diff(edges), nodes)).ravel(), np.outer(np.diff(edges), weights).ravel()


def charges(mean, charge):
    """The density of the multiplied charge above 0, in units of the gain, and its derivative by the mean."""
    root = np.sqrt(mean * charge)
    bell = np.exp(-(np.sqrt(mean) - np.sqrt(charge))**2)
    density = bell * mean / root * ive(1, 2 * root)
    return density, bell * ive(0, 2 * root) - density


def densities(outputs, mean, read_noise, gain):
    """Of these outputs in units of the gain, and the derivative by the mean. `read_noise` is above 0."""
    if gain == 0:
        n = np.arange(int(mean + 12 * np.sqrt(mean) + 30))
        blur = norm.pdf(np.subtract.outer(outputs, n), scale=read_noise)
        return blur @ poisson.pmf(n, mean), blur @ (poisson.pmf(n - 1, mean) - poisson.pmf(n, mean))
    noise = read_noise / gain
    low = np.maximum(outputs - 10 * noise - noise**2, 0)
    shares, weights = panels(np.linspace(0, 1, 8))
    span = (np.maximum(outputs, 0) + 10 * noise + noise**2 - low)[:, None]
    charge = low[:, None] + span * shares
    blur = norm.pdf(outputs[:, None] - charge, scale=noise) * span * weights
    none = np.exp(-mean) * norm.pdf(outputs, scale=noise)
    density, slope = charges(mean, charge)
    return (blur * density).sum(1) + none, (blur * slope).sum(1) - none


def noise_coefficient(mean, read_noise, gain):
    """The information on the mean, over that of the Poisson count itself."""
    noise = read_noise / (gain or 1)
    width = np.sqrt((2 if gain else 1) * mean + noise**2)
    low, high = max(-10 * noise, mean - 10 * width), mean + 10 * width + (45 if gain else 8)
    if noise == 0:
        if gain == 0:
            return 1.0
        charge, weights = panels(np.linspace(low, high, 100))
        density, slope = charges(mean, charge)
        return mean * (np.exp(-mean) + weights @ (slope**2 / density))
    step = max(noise, width / 4) if gain and mean > 20 else noise / (1 if noise > 0.2 else 2 if mean > 20 else 12)
    outputs, weights = panels(np.arange(low, high + step, step))
    pieces = [densities(piece, mean, read_noise, gain) for piece in np.array_split(outputs, len(outputs) // 2000 + 1)]
    density, slope = np.hstack(pieces)
    return mean * weights @ (slope**2 / np.maximum(density, 1e-300))
