"""The settings of the Kalman-filter flow."""

from dataclasses import dataclass, field

from uvms_vision.errors import InputError
from uvms_vision.settings import Settings, setting

_GREY_SQUARED = "grey levels²"


@dataclass(frozen=True)
class PyramidFlowSettings(Settings):
    smoothness: float = setting(0.7, "How tightly neighbours' flows are tied", bounds=(0.01, 100.0))
    flow_noise: float = setting(
        0.003, "The least variance that flow gains in a frame", unit="px²", bounds=(1e-6, 100.0)
    )
    prefilter: float = setting(0.5, "The sigma of the smoothing", unit="px", bounds=(0.0, 10.0))
    scale: float = setting(0.7, "The size of each resolution, as a share of the last", bounds=(0.4, 0.95))
    iterations: int = setting(3, "Linearisations at each resolution", bounds=(1, 50))
    sweeps: int = setting(20, "Sweeps of the solver for each linearisation", bounds=(1, 500))


@dataclass(frozen=True)
class PaperFlowSettings(Settings):
    """Every number that the document gives for its experiment on RubberWhale is the default."""

    nodes: str = setting(
        "blocks",
        "Where flow is a state: amid 2x2 blocks or on alternate pixels (pseudo-dense), or on every pixel",
        choices=("blocks", "alternate", "dense"),
    )
    differences: str = setting("central", "The operator for slopes", choices=("central", "sobel"))
    tile: int = setting(12, "The side of a tile", unit="px", bounds=(5, 30))
    margin: int = setting(2, "The rim of a tile, which its neighbours replace", unit="px", bounds=(0, 10))
    substeps: int = setting(8, "Runge-Kutta steps a frame; more than the flow in pixels", bounds=(1, 64))
    linearisations: int = setting(2, "Of the model in a frame; the document has 1", bounds=(1, 10))
    prefilter: float = setting(2.0, "The sigma of the smoothing", unit="px", bounds=(0.0, 10.0))
    pixel_noise: float = setting(0.1, "A pixel's own variance", unit=_GREY_SQUARED, bounds=(1e-3, 1e4))
    light_noise: float = setting(1.0, "The variance of the light", unit=_GREY_SQUARED, bounds=(0.0, 1e4))
    light_reach: float = setting(
        20.0, "How far a change of light is shared; 1e6 for the whole tile", unit="px", bounds=(1.0, 1e6)
    )
    brightness_noise: float = setting(
        1e-3, "The variance that brightness gains in a frame", unit=_GREY_SQUARED, bounds=(1e-4, 1e3)
    )
    edge_factor: float = setting(
        10.0, "Multiplies that one pixel inside a tile's edge, and twice on the edge", bounds=(1.0, 100.0)
    )
    flow_noise: float = setting(
        1.0, "The variance that flow gains in a frame", unit="px²", bounds=(1e-6, 100)
    )
    first_variance: float = setting(100.0, "The flow's variance at the start", unit="px²", bounds=(1e-3, 1e4))
    divergence: float = setting(1e4, "Reset a state whose variance grows this many times", bounds=(1.0, 1e12))
    threads: int = setting(2, "How many cores share the tiles", bounds=(1, 64))

    def __post_init__(self) -> None:
        super().__post_init__()
        if 2 * self.margin >= self.tile:
            raise InputError(f"margin: {self.margin} px on each side leaves nothing of a {self.tile} px tile")


@dataclass(frozen=True)
class FlowSettings(Settings):
    method: str = setting(
        "default", "The default, or the filter as the patent application has it", choices=("default", "paper")
    )
    pyramid: PyramidFlowSettings = field(default_factory=PyramidFlowSettings)
    paper: PaperFlowSettings = field(default_factory=PaperFlowSettings)
