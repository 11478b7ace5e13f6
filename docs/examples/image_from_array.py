"""A source of your own: a limb-darkened star with a spot, and how well its size can be known."""
import matplotlib.pyplot as plt
import numpy as np

import subray

# The first row is the top, so y runs downward.
y, x = np.mgrid[1:-1:48j, -1:1:48j]
star = np.sqrt(np.maximum(0, 1 - x**2 - y**2)) * (1 - 0.8 * np.exp(-12 * ((x - 0.4)**2 + (y - 0.3)**2)))

# `size` is the image's full width.
data = subray.compute(shape="image", file=star, size=np.geomspace(0.05, 4, 30), measure=["zernike:1-3", "zernike:1-10"])
efficiency = (data.qcrb / data.crb).sel(parameter="size")

figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.6), constrained_layout=True)
left.imshow(star, cmap="inferno")
left.set_axis_off()
efficiency.plot.line(x="size", ax=right, xscale="log")
right.set(title="", ylabel="efficiency, qcrb / crb")

error = np.sqrt(data.qcrb.sel(parameter="size")[0].item() / 1e4)
print(f"least error of the smallest size, from 10,000 photons: {error:.2g} λ/R")
# -> least error of the smallest size, from 10,000 photons: 0.0051 λ/R
plt.show()
