"""How many photons give a star's diameter to 1% on an 8 m unit telescope of the VLT, in visible light?"""
import astropy.units as u
import matplotlib.pyplot as plt
import numpy as np

import subray

diameters = np.geomspace(0.5, 32, 25) * u.mas
data = subray.compute(shape="disk", size=diameters / 2, wavelength=550 * u.nm, diameter=8 * u.m, obstruction=0.14,
                      measure=["zernike:1-3", "direct"], tolerance=1e-6).squeeze()

# A bound is the variance for one photon, and the radius has the same relative error as the diameter.
variance = (0.01 * data["size"]) ** 2
photons = {"quantum limit": data.qcrb / variance,
           "three-mode sorter": data.crb.sel(measurement="zernike:1-3") / variance,
           "ideal image": data.crb.sel(measurement="direct") / variance}

for (name, needed), style in zip(photons.items(), ["k-", "C1--", "C0:"]):
    plt.loglog(diameters.value, needed, style, label=name)
    print(f"{name}: {needed.sel(size=1, method='nearest').item():.1e} photons for a star of 2 mas")
# -> quantum limit: 4.0e+05 photons for a star of 2 mas
# -> three-mode sorter: 4.0e+05 photons for a star of 2 mas
# -> ideal image: 3.9e+06 photons for a star of 2 mas
plt.xlabel("diameter [mas]")
plt.ylabel("detected photons for 1%")
plt.legend()
plt.show()
