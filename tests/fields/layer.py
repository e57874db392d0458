"""A field source from outside the package: a buried layer whose density varies along it."""

from dataclasses import asdict, dataclass

import numpy as np

import bayesgrav as bg


@dataclass(eq=False)
class Layer(bg.FieldSource):
    name = "layer"
    amplitudes = "waves"
    derived_parameters = (bg.Parameter("mean_density", "kg/m²"),)

    left: float
    right: float

    def __post_init__(self):
        self.x = np.linspace(self.left, self.right, 12)
        orders = np.arange(6)[:, None]
        self.modes = np.cos(orders * np.linspace(0, np.pi, 12)) / (1 + orders) ** 2
        spread = bg.Parameter("spread", "kg/m²", limits=(0, np.inf), scale=True)
        self.latent = (spread, bg.Parameter("waves", "", shape=(6,), standard=True))
        self.parameters = (spread, bg.Parameter("density", "kg/m²", shape=(12,)))

    @classmethod
    def under(cls, survey, request):
        return cls(survey.x.min(), survey.x.max())

    def state(self):
        return asdict(self)

    def default_ranges(self, spacing, extent):
        return {"spread": (1e2, 1e5)}

    def log_sds(self, xp, scalars):
        return xp.log(scalars["spread"])[..., None]

    def node_values(self, xp, scalars, field):
        return field

    def kernel(self, stations, metres):
        width, depth = self.x[1] - self.x[0], 30.0
        return 2 * 6.6743e-6 * width * depth / ((stations.x[:, None] - self.x) ** 2 + depth**2)

    def describe(self, xp, p, contrast, site):
        return {"mean_density": p["density"].mean(axis=-1)}
