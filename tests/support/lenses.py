"""An oracle for optics behind a round pupil, which sends plane waves from plane to plane by plain sums.

A field is an array (emitter, radius, angle) on Gauss radii and equal angles. The vortex is taken from Hankel
transforms of its harmonics in closed form, with a quadrature of its own, and the spot from a rule on the image."""
import numpy as np
from numpy.polynomial import legendre

from plane_waves import gauss


class Bench:
    """`radii` are all the edges of the pupil, the stops and the masks."""

    def __init__(self, radii, count=28, angles=64, obstruction=0.0):
        self.edges, self.count = sorted({0, 1, obstruction, *radii}), count
        rules = [gauss(count, low, high) for low, high in zip(self.edges, self.edges[1:])]
        self.r, self.dr = (np.concatenate(part) for part in zip(*rules))
        self.rho, self.phi = np.meshgrid(self.r, 2 * np.pi * (np.arange(angles) + 0.5) / angles - np.pi, indexing="ij")
        self.u, self.v = self.rho * np.cos(self.phi), self.rho * np.sin(self.phi)
        self.area = (self.r * self.dr)[:, None] * 2 * np.pi / angles + 0 * self.rho
        self.open = self.ring(1, obstruction)
        self.pupil = self.open / np.sqrt((self.open * self.area).sum())

    def ring(self, radius, obstruction=0):
        return 1.0 * ((self.rho < radius) & (self.rho > obstruction))

    def waves(self, x, y):
        return np.exp(-2j * np.pi * (np.multiply.outer(x, self.u) + np.multiply.outer(y, self.v)))

    def overlaps(self, fields, modes):
        return (fields * self.area).reshape(len(fields), -1) @ modes.conj().reshape(len(modes), -1).T

    def perfect(self, fields, order):
        terms = [self.pupil * self.u**a * self.v**b for a in range(order // 2) for b in range(order // 2 - a)]
        roots = np.sqrt(self.area).ravel()
        modes = (np.linalg.qr(np.reshape(terms, (len(terms), -1)).T * roots[:, None])[0].T / roots).reshape(
            -1, *self.u.shape)
        return fields - np.tensordot(self.overlaps(fields, modes), modes, 1)

    def spot(self, fields, radius, transmission=0):
        radii, weights = gauss(20, 0, radius)
        places = np.multiply.outer(radii, np.exp(2j * np.pi * np.arange(48) / 48)).ravel()
        waves = self.waves(places.real, places.imag)
        image = self.overlaps(fields, waves) * np.repeat(radii * weights, 48) * 2 * np.pi / 48
        return fields + (transmission - 1) * np.tensordot(image, waves, 1)

    def between(self, low, high):
        """Nodes and weights on a range of radii, with the matrix that interpolates a field there."""
        parts = []
        for i, (start, end) in enumerate(zip(self.edges, self.edges[1:])):
            cuts = [max(start, low), min(end, high)]
            if cuts[0] >= cuts[1]:
                continue
            cuts = np.geomspace(*cuts, 5) if cuts[0] > 0 else cuts
            for nodes, weights in (gauss(32, a, b) for a, b in zip(cuts, cuts[1:])):
                own = self.r[i * self.count:(i + 1) * self.count]
                to_nodes, from_nodes = (legendre.legvander((2 * x - start - end) / (end - start), self.count - 1)
                                        for x in (nodes, own))
                matrix = np.zeros((len(nodes), len(self.r)))
                matrix[:, i * self.count:(i + 1) * self.count] = to_nodes @ np.linalg.inv(from_nodes)
                parts.append((nodes, weights, matrix))
        return [np.concatenate(part) for part in zip(*parts)]

    def vortex(self, fields, charge):
        if charge < 0:
            return self.vortex(fields.conj(), -charge).conj()
        orders = np.fft.fftfreq(self.u.shape[1], 1 / self.u.shape[1]).astype(int)
        if not hasattr(self, "steps"):
            self.steps = np.tile(np.eye(len(self.r)), (len(orders), 1, 1))
            for i, r in enumerate(self.r):
                for chosen, ends, sign in ((orders >= 0, (0, r), -2), (orders < -1, (r, self.edges[-1]), 2)):
                    s, weights, matrix = self.between(*ends)
                    power = orders[chosen, None] + 1.0
                    self.steps[chosen, i] += sign * (power * (s / r)**power * weights / r) @ matrix
        for _ in range(charge // 2):
            harmonics = np.einsum("mij,ejm->eim", self.steps, np.fft.fft(fields), optimize=True)
            fields = np.fft.ifft(harmonics) * np.exp(2j * self.phi)
        return fields

    def pixel_waves(self, pixel, pixels, order=6):
        nodes, weights = gauss(order, 0, pixel)
        along = (pixel * (np.arange(pixels) - pixels / 2)[:, None] + nodes).ravel()
        y, x = np.meshgrid(along, along, indexing="ij")
        sums = np.kron(np.eye(pixels), weights)
        return self.waves(x.ravel(), y.ravel()), np.kron(sums, sums)

    def camera(self, pair, pixel, pixels):
        """P and ∂P of each pixel, from a point's field and its derivative."""
        waves, sums = self.pixel_waves(pixel, pixels)
        field, slope = self.overlaps(pair, waves)
        return np.array([abs(field)**2, 2 * (field.conj() * slope).real]) @ sums.T

    def total(self, pair):
        return np.array([[1], [2]]) * self.overlaps(pair, pair[:1]).real

    def point(self, x, y):
        """The field of a point, and its derivative by x."""
        field = self.pupil * self.waves(x, y)
        return np.array([field, -2j * np.pi * self.u * field])
