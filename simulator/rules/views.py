"""What a stage can see when it orders."""

from dataclasses import dataclass

from simulator.simpy_model.stage import StageProcess


@dataclass(frozen=True, slots=True)
class Observation:
    """What a custom rule with local information sees, after the downstream order has come in.

    `demand` is what the stage was asked for since its previous order day: by customers at stage 1, lost
    sales included, and by the stage below elsewhere. `position` is on_order + on_hand − owed.
    """

    period: int
    stage: int
    on_hand: int
    on_order: int
    owed: int
    position: int
    demand: int


@dataclass(frozen=True, slots=True)
class EchelonObservation(Observation):
    """With echelon information a rule also sees these. `customer_demand` is since its previous order day."""

    echelon_position: int
    customer_demand: int


class DemandWatch:
    """Counts the demand on a stage, or with `of_customers` on the whole chain, between two looks."""

    def __init__(self, of_customers: bool) -> None:
        self._of_customers = of_customers
        self._watched: StageProcess | None = None
        self._requested = 0
        self._period = 0

    def since_last_look(self, stage: StageProcess) -> tuple[int, int]:
        """The units asked for, and the periods that have passed."""
        if self._watched is None:
            while self._of_customers and stage.downstream:
                stage = stage.downstream
            self._watched = stage
        requested, period = self._watched.requested, int(stage.env.now)
        seen = requested - self._requested, period - self._period
        self._requested, self._period = requested, period
        return seen
