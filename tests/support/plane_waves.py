"""An oracle that shares no method with subray: plane waves on a quadrature of the pupil, with no Bessel function."""
import numpy as np
from scipy.special import eval_jacobi, roots_legendre


def gauss(count, low=0.0, high=1.0):
    nodes, weights = roots_legendre(count)
    return low + (high - low) * (nodes + 1) / 2, weights * (high - low) / 2


def polar(rings, spokes, inner=0.0):
    """Radii, angles and weights on an annulus."""
    squares, weights = gauss(rings, inner**2)
    angles = 2 * np.pi * (np.arange(spokes) + 0.3) / spokes
    return np.repeat(np.sqrt(squares), spokes), np.tile(angles, rings), np.repeat(weights, spokes)


def noll_modes(top):
    """(p, m) in Noll's order, with m < 0 for a sine."""
    modes = []
    for p in range(top + 1):
        for m in range(p % 2, p + 1, 2):
            modes += [(p, 0)] if m == 0 else [(p, m), (p, -m)] if len(modes) % 2 else [(p, -m), (p, m)]
    return modes


class Oracle:
    """A source of nodes z = x + iy with weights; `flows` has (dz, d weight) for each parameter."""

    def __init__(self, z, weights, flows, obstruction=0.0, waist=np.inf, top=30):
        self.top = top
        self.u, self.phi, area = polar(top + 4, 2 * top + 8, obstruction)
        self.root_area = np.sqrt(np.pi * area / (2 * top + 8))
        self.pupil = np.sqrt(area) * np.exp(-(self.u / waist) ** 2)
        self.pupil /= np.linalg.norm(self.pupil)
        total = weights.sum()

        def phase(points):
            return 2 * np.pi * np.real(np.outer(self.u * np.exp(-1j * self.phi), points + 0 * z))

        self.field = self.pupil[:, None] * np.exp(1j * phase(z)) * np.sqrt(weights / total)
        self.slopes = [self.field * (1j * phase(dz) + (dw / weights - np.sum(dw + 0 * weights) / total) / 2)
                       for dz, dw in flows]

    def qfi(self):
        u, s, vh = np.linalg.svd(self.field, full_matrices=False)
        terms = []
        for slope in self.slopes:
            moved = slope @ vh.conj().T
            d = u.conj().T @ moved
            inside = (d * s + (d * s).conj().T) * np.sqrt(2 / np.add.outer(s**2, s**2))
            terms.append(np.concatenate([inside.ravel(), 2 * (moved - u @ d).ravel()]))
        return np.real(np.conj(terms) @ np.transpose(terms))

    def modes(self):
        """The pupil times its orthonormal polynomials, by Gram-Schmidt, one row each."""
        rows, earlier = [], {}
        for _, m in noll_modes(self.top):
            family = earlier.setdefault(m, [])
            angular = np.cos(m * self.phi) if m >= 0 else np.sin(-m * self.phi)
            row = family[-1] * self.u**2 if family else self.pupil * self.u ** abs(m) * angular
            for other in 2 * family:
                row = row - other * (other @ row)
            family.append(row / np.linalg.norm(row))
            rows.append(family[-1])
        return np.array(rows)

    def clear_modes(self, count):
        """The clear pupil's first Zernike modes, with the phases that make a point's amplitudes real."""
        return np.array([
            1j**p * self.root_area * np.sqrt((p + 1) * (2 if m else 1) / np.pi) * self.u ** abs(m) *
            eval_jacobi((p - abs(m)) // 2, 0, abs(m), 2 * self.u**2 - 1) *
            (np.cos(m * self.phi) if m >= 0 else np.sin(-m * self.phi)) for p, m in noll_modes(self.top)[:count]])

    def camera(self, pixel, pixels):
        """As light(), for square pixels."""
        nodes, weights = gauss(9, 0, pixel)
        along = (pixel * (np.arange(pixels) - pixels / 2)[:, None] + nodes).ravel()
        places = np.add.outer(1j * along, along).ravel()
        lens = self.root_area * np.exp(-2j * np.pi * np.real(np.outer(places, self.u * np.exp(-1j * self.phi))))
        image = lens @ self.field
        rows = [(abs(image) ** 2).sum(1)] + [2 * np.real(image.conj() * (lens @ slope)).sum(1) for slope in self.slopes]
        return np.einsum("riajb,a,b->rij", np.reshape(rows, (-1, pixels, 9, pixels, 9)), weights, weights).reshape(
            len(rows), -1)

    def light(self):
        """Rows: P, then its derivatives, for each mode."""
        modes = self.modes()
        amplitudes = modes @ self.field
        return np.array([(abs(amplitudes) ** 2).sum(1)] +
                        [2 * np.real(amplitudes.conj() * (modes @ slope)).sum(1) for slope in self.slopes])


def information(light):
    return (light[1:] / light[0]) @ light[1:].T


def sorter(light, count):
    """The first modes, and the remaining light."""
    return np.column_stack([light[:, :count], light[:, count:].sum(1)])


def placed(unit, size, eccentricity=0.0, angle=0.0, x0=0.0, y0=0.0):
    """The nodes of a unit shape in the instrument's frame, and their flows by name."""
    aspect, turn = 1 / np.sqrt((1 - eccentricity) * (1 + eccentricity)), np.exp(1j * angle)
    own = size * (unit.real + 1j * aspect * unit.imag)
    motions = {"size": turn * own / size, "a1": turn * unit.real, "a2": turn * 1j * unit.imag, "angle": 1j * turn * own,
               "eccentricity": turn * 1j * own.imag * eccentricity * aspect**2, "x0": 1, "y0": 1j}
    return turn * own + x0 + 1j * y0, {name: (motion, 0) for name, motion in motions.items()}
