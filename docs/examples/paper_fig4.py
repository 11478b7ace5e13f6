"""Fig. 4 of the paper: the information on a disk's radius, at the quantum limit and in four sets of Zernike modes."""
import matplotlib.pyplot as plt
import numpy as np

import subray

# The paper's four measurements are the default.
data = subray.compute(shape="disk", size=np.linspace(0.01, 3, 300)).squeeze()

plt.plot(data["size"], data.qfi, color="black", label="QFI")
for name in data.measurement.values:
    plt.plot(data["size"], data.cfi.sel(measurement=name), "--", label=f"CFI, {name}")
plt.xlabel("radius [λ/R]")
plt.ylabel("information per photon [(λ/R)⁻²]")
plt.legend()

print(f"QFI at 0.25 λ/R: {data.qfi.sel(size=0.25, method='nearest').item():.4f}")
# -> QFI at 0.25 λ/R: 17.7568
plt.show()
