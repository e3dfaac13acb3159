"""A simulated tissue whose cells vary within their types, for what no public tissue has a truth:
`predict --by-type`, `assign` and `--cell-batches`. Each score comes with the naive way's."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from accuracy_common import fit, llot_table, score_proportions
from sections import write_inputs

TYPES = ["astrocyte", "microglia", "neuron", "vessel"]
SIDE, CELLS, GENES, PER_SPOT = 20, 2000, 120, 4
HIDDEN = "gene0"  # Rises with the state in every type, and is not measured at the spots.


@dataclass(frozen=True)
class Planted:
    store: Path
    batches: Path
    members: pd.DataFrame  # Spots x types: the number of cells.
    states: pd.DataFrame  # Spots x types: the state, from -1 to 1, of those cells.
    cell_states: pd.Series


def plant(work: Path, batch_effect: float = 0) -> Planted:
    """Each type has its own profile, and a programme that follows its own direction in space. Half
    of the types come nine times in ten from one batch, and the rest from the other."""
    random = np.random.default_rng(1)
    kinds = len(TYPES)
    profiles = random.normal(0.5, 0.7, (kinds, GENES))
    slopes = random.choice([-1, 1], GENES) * (np.arange(GENES) % kinds == np.arange(kinds)[:, None])
    profiles[:, 0], slopes[:, 0] = 1.5, 1
    genes = [f"gene{g}" for g in range(GENES)]

    types, cell_states = random.integers(kinds, size=CELLS), random.uniform(-1, 1, CELLS)
    batches = (types % 2) ^ (random.random(CELLS) < 0.1)
    effects = random.normal(0, batch_effect, (2, GENES))[batches]
    rates = np.exp(profiles[types] + slopes[types] * cell_states[:, None] + effects)
    cells = pd.DataFrame(random.poisson(rates), [f"cell{j}" for j in range(CELLS)], genes)

    places = np.indices((SIDE, SIDE)).reshape(2, -1).T
    x, y = (2 * places / (SIDE - 1) - 1).T
    states = np.stack([x, y, -x, -y], axis=1)
    members = random.multinomial(PER_SPOT, np.ones(kinds) / kinds, len(places))
    rates = (members[:, :, None] * np.exp(profiles + slopes * states[:, :, None])).sum(axis=1)
    names = [f"spot{i}" for i in range(len(places))]
    spots = pd.DataFrame(random.poisson(rates * np.exp(random.normal(0, 0.7, GENES))), names, genes)

    files = write_inputs(
        work, spots.drop(columns=HIDDEN), cells, pd.DataFrame(places, names, ["x", "y"])
    )
    facts = pd.DataFrame({"type": np.array(TYPES)[types], "batch": batches}, cells.index)
    for column in facts:
        facts[column].to_csv(work / f"{column}.csv", index_label="cell")
    return Planted(
        fit(work, *files, "--labels", work / "type.csv"),
        work / "batch.csv",
        pd.DataFrame(members, names, TYPES),
        pd.DataFrame(states, names, TYPES),
        pd.Series(cell_states, cells.index),
    )


def by_type(tissue: Planted) -> tuple[float, float]:
    """The hidden gene's correlation with a type's state, where the type is. The naive way is the
    gene's prediction for the whole spot."""
    within = llot_table("predict", tissue.store, "--genes", HIDDEN, "--by-type")
    overall = llot_table("predict", tissue.store, "--genes", HIDDEN)[HIDDEN]
    states = tissue.states[tissue.members > 0]
    return (
        float(np.mean([states[name].corr(within[f"{HIDDEN}:{name}"]) for name in TYPES])),
        float(states.corrwith(overall).mean()),
    )


def assignment(tissue: Planted) -> tuple[float, float]:
    """The mean error in the assigned cells' states. The naive way draws a cell of the same type."""
    seats = llot_table("assign", tissue.store, "--cells-per-spot", PER_SPOT)
    truth = tissue.states.stack().loc[list(zip(seats["spot"], seats["cell_type"], strict=True))]
    shuffled = seats.groupby("cell_type")["cell"].transform(np.random.default_rng(0).permutation)
    found, naive = (
        float(np.abs(tissue.cell_states[cells].to_numpy() - truth.to_numpy()).mean())
        for cells in (seats["cell"], shuffled)
    )
    return found, naive


def batch_correction(tissue: Planted) -> tuple[float, float]:
    """The proportions' divergence. The naive way pools the batches."""
    told = llot_table("deconvolve", tissue.store, "--cell-batches", tissue.batches)
    pooled = llot_table("deconvolve", tissue.store)
    return score_proportions(told, tissue.members)[1], score_proportions(pooled, tissue.members)[1]
