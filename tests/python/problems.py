"""Small random problems, written as text for the solver's tests."""

import numpy as np
import pandas as pd


class Problem:
    """Spots and cells from a few shared clusters, seen through a linear platform effect."""

    def __init__(self, llot, folder, spots, cells, genes):
        self.llot, self.folder, self.store = llot, folder, folder / "fit.llot"
        random = self.random = np.random.default_rng([spots, cells, genes])
        centres = random.normal(2, 1, (4, genes))
        x, y = (
            centres[random.integers(4, size=count)] + random.normal(0, 0.6, (count, genes))
            for count in (spots, cells)
        )
        self.x = np.round(x * random.uniform(0.7, 1.4, genes) + 0.3, 4)
        self.y = np.round(y, 4)
        self.coords = np.round(random.uniform(0, 100, (spots, 2)), 4)
        self.spot_names = [f"s{i}" for i in range(spots)]
        self.cell_names = [f"c{j}" for j in range(cells)]

    def inputs(self):
        """Writes the arrays as they are now, and returns the arguments that read them."""
        genes = [f"g{k}" for k in range(self.x.shape[1])]
        tables = {
            "spatial": pd.DataFrame(self.x, self.spot_names, genes),
            "cells": pd.DataFrame(self.y, self.cell_names, genes),
            "coords": pd.DataFrame(self.coords, self.spot_names, ["x", "y"]),
        }
        arguments = ["--normalize", "none"]
        for name, table in tables.items():
            table.to_csv(self.folder / f"{name}.csv")
            arguments += [f"--{name}", self.folder / f"{name}.csv"]
        return arguments

    def fit(self, *settings, status=0):
        """Returns the coupling, and keeps the fit's summary."""
        arguments = [*self.inputs(), *settings, "--force", "-o", self.store]
        self.summary = self.llot.json("fit", *arguments, status=status)
        self.llot("export", self.store, "-o", self.folder / "coupling.npy")
        return np.load(self.folder / "coupling.npy").astype(float)
