"""An oracle for the high-aperture model: each dipole's field on a polar rule, with differences for derivatives.

Lengths are in nm, at a wavelength of 650 nm. A source is a function from its parameters to a list of emitters
(x, y, z, weight, directions), where `directions` has a weighted dipole in each row."""
import numpy as np

from lenses import Bench
from plane_waves import gauss, noll_modes

WAVELENGTH = 650.0
ISOTROPIC = np.eye(3) / np.sqrt(3)


def cone(polar, azimuth, wobble=0.0):
    """Directions that fill a cone evenly."""
    heights, weights = gauss(2, 0, 1)
    c = np.repeat(1 - heights * (1 - np.cos(wobble)), 3)
    s, turn = np.sqrt(1 - c * c), np.tile(2 * np.pi * np.arange(3) / 3, 2)
    x, y, z = s * np.cos(turn), s * np.sin(turn), c
    x, z = x * np.cos(polar) + z * np.sin(polar), z * np.cos(polar) - x * np.sin(polar)
    x, y = x * np.cos(azimuth) - y * np.sin(azimuth), y * np.cos(azimuth) + x * np.sin(azimuth)
    rows = np.transpose([x, y, z]) * np.sqrt(np.repeat(weights, 3) / 3)[:, None]
    return rows if wobble else rows[:1] / np.linalg.norm(rows[0])


class Microscope(Bench):
    """A field is an array (column, polarisation, radius, angle)."""

    def __init__(self, aperture=1.4, immersion=1.518, sample=None, scalar=False, radii=(), count=36, angles=48,
                 graded=False):
        """With `graded`, the rings close in on the critical radius and keep plain Gauss nodes, as a vortex needs."""
        self.aperture, self.immersion, self.sample, self.scalar = aperture, immersion, sample or immersion, scalar
        critical = self.sample / aperture
        near = critical * (1 + np.outer([-1, 1], 0.3 * 5.0**-np.arange(6))).ravel() if graded else []
        super().__init__([radius for radius in (*radii, critical, *near) if radius < 1], count, angles)
        self.scale = WAVELENGTH / aperture
        if critical <= 1 and not graded:
            t, weights = gauss(count)
            rings = list(zip(self.edges, np.diff(self.edges)))
            self.r = np.concatenate([low + width * np.sin(np.pi * t / 2)**2 for low, width in rings])
            self.dr = np.concatenate([width * np.pi / 2 * np.sin(np.pi * t) * weights for _, width in rings])
            self.rho = self.r[:, None] + 0 * self.phi
            self.u, self.v = self.rho * np.cos(self.phi), self.rho * np.sin(self.phi)
            self.area = (self.r * self.dr)[:, None] * 2 * np.pi / angles + 0 * self.rho
        self.c_i, self.c_s = (np.sqrt(1 + 0j - (aperture * self.rho / n)**2) for n in (immersion, self.sample))

    def field(self, emitters, k=1.0):
        n_i, n_s, c_i, c_s = self.immersion, self.sample, self.c_i, self.c_s
        t_p, t_s = (2 * n_s * np.sqrt(c_i) / (n_s * a + n_i * b) for a, b in ((c_i, c_s), (c_s, c_i)))
        cos, sin = np.cos(self.phi), np.sin(self.phi)
        radial = t_p * np.array([c_s * cos, c_s * sin, -self.aperture * self.rho / n_s + 0 * c_s])
        around = t_s * np.array([-sin, cos, 0 * cos])
        unit = np.stack([radial * cos - around * sin, radial * sin + around * cos], 1)
        columns = []
        for x, y, z, weight, directions in emitters:
            phase = self.waves(k * x / self.scale, k * y / self.scale) * np.exp(
                2j * np.pi * k * n_s * z * (c_s - 1) / WAVELENGTH)
            own = t_s[None, None] if self.scalar else np.tensordot(directions, unit, 1)
            columns.append(np.sqrt(weight) * self.pupil * phase * own)
        return np.concatenate(columns)

    def light(self, source, values, steps, colours=((1.0, 1.0),)):
        """For each (frequency, share): the normalised field and then its derivative by each parameter."""
        def normalised(at):
            fields = np.array([np.sqrt(share) * self.field(source(*at), k) for k, share in colours])
            return fields / np.sqrt((abs(fields)**2 * self.area).sum())

        return self.with_slopes(normalised, values, steps)

    @staticmethod
    def with_slopes(fields, values, steps):
        stencil = {-3: -1 / 60, -2: 3 / 20, -1: -3 / 4, 1: 3 / 4, 2: -3 / 20, 3: 1 / 60}
        slopes = [sum(weight * fields(values + n * move) for n, weight in stencil.items()) / move.sum()
                  for move in np.diag(steps)]
        return np.stack([fields(values), *slopes], 1)

    def qfi(self, light, sky=0.0, occupation=0.0):
        """`sky` is in each mode of each polarisation."""
        parts = (light * np.sqrt(self.area)).reshape(*light.shape[:2], -1).swapaxes(1, 2)
        u, s, vh = np.linalg.svd(parts[0], full_matrices=False)
        nu, terms = s * s + sky + 1e-300, []
        for slope in parts[1:]:
            moved = slope @ vh.conj().T
            d = u.conj().T @ moved
            sums = np.add.outer(nu, nu) + 2 * occupation * np.outer(nu, nu)
            inside = (d * s + (d * s).conj().T) * np.sqrt(2 / sums)
            outside = 2 * (moved - u @ d) * s / np.sqrt(nu + sky + 2 * occupation * nu * sky)
            terms.append(np.concatenate([inside.ravel(), outside.ravel()]))
        return np.real(np.conj(terms) @ np.transpose(terms))

    def focused(self, light, focus, k=1.0):
        return light * np.exp(-2j * np.pi * k * self.immersion * focus * self.c_i / WAVELENGTH)

    def polarised(self, light, axis):
        cos, sin = np.cos(self.phi), np.sin(self.phi)
        unit = np.array({"x": [1 + 0 * cos, 0 * cos], "y": [0 * cos, 1 + 0 * cos], "radial": [cos, sin],
                         "azimuthal": [-sin, cos]}[axis])
        return (light * unit).sum(-3, keepdims=True) * unit

    def through(self, light, element):
        """`element` takes a list of scalar fields."""
        return element(light.reshape(-1, *self.u.shape)).reshape(light.shape)

    def amplitudes(self, light, modes):
        return self.overlaps(light.reshape(-1, *self.u.shape), modes).reshape(*light.shape[:3], -1)

    def in_modes(self, light, modes):
        """Rows: P and its derivatives."""
        amplitudes = self.amplitudes(light, modes)
        rows = (amplitudes[0].conj() * amplitudes).real.sum((1, 2))
        return rows * np.minimum(2, 1 + np.arange(len(rows)))[:, None]

    def in_all(self, light):
        rows = ((light[0].conj() * light).real * self.area).sum((1, 2, 3, 4))
        return (rows * np.minimum(2, 1 + np.arange(len(rows))))[:, None]

    def pixels(self, light, pixel, pixels, k=1.0):
        waves, sums = self.pixel_waves(k * pixel / self.scale, pixels)
        return self.in_modes(light, waves) @ sums.T

    def zernike_modes(self, count):
        terms = [self.pupil * self.rho**p * (np.cos(m * self.phi) if m >= 0 else np.sin(-m * self.phi))
                 for p, m in noll_modes(12)[:count]]
        roots = np.sqrt(self.area).ravel()
        return (np.linalg.qr(np.reshape(terms, (count, -1)).T * roots[:, None])[0].T / roots).reshape(-1, *self.u.shape)

    def sorted(self, light, count):
        """The first Zernike modes and the remaining light."""
        rows = self.in_modes(light, self.zernike_modes(count))
        return np.column_stack([rows, self.in_all(light) - rows.sum(1, keepdims=True)])

    def parities(self, light):
        opposite = np.roll(light, self.u.shape[1] // 2, -1)
        return np.column_stack([self.in_all((light + sign * opposite) / 2) for sign in (1, -1)])
