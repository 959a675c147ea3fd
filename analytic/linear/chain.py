"""The stages' filters joined into a chain."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from analytic.linear.filters import DELAY, ONE, Filter
from analytic.linear.stages import stage_filters
from supplymodel.arrays import Floats
from supplymodel.checks.errors import LimitError
from supplymodel.scenario import Scenario

_LONGEST_RESPONSE = 2**22


def _delayed(signal: Floats, periods: int) -> Floats:
    return np.concatenate([np.zeros(periods), signal])[: len(signal)]


class FilterChain:
    """Customers come after a period's orders, so every stage sees their demand one period later."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.stages = [stage_filters(scenario, index) for index in range(len(scenario.stages))]

    def _orders(self, demand: Floats) -> Iterator[Floats]:
        """Stage by stage, the response to these departures from a steady demand."""
        seen, asked = _delayed(demand, 1), demand
        for stage, delay in zip(self.stages, self._scenario.order_delays, strict=True):
            inputs = zip(stage, (asked, seen), strict=True)
            order = np.sum([own.apply(signal) for own, signal in inputs if own is not None], axis=0)
            yield order
            asked = _delayed(order, delay)

    def gains(self, frequencies: Floats) -> Iterator[Floats]:
        """`_orders` for waves."""
        delay = np.exp(-2j * np.pi * frequencies)
        asked = np.ones_like(delay)
        for stage, periods in zip(self.stages, self._scenario.order_delays, strict=True):
            inputs = zip(stage, (asked, delay), strict=True)
            order = np.sum([own.at(frequencies) * wave for own, wave in inputs if own is not None], axis=0)
            yield np.abs(order)
            asked = order * delay**periods

    def response(self, demand: Floats) -> dict[str, Floats]:
        orders, stocks, asked = list(self._orders(demand)), [], demand
        for order, stage in zip(orders, self._scenario.stages, strict=True):
            stocks.append(np.cumsum(_delayed(order, stage.order_delay + stage.lead_time) - asked))
            asked = _delayed(order, stage.order_delay)
        return {"order": np.column_stack(orders), "net_stock": np.column_stack(stocks)}

    def peak(self, index: int) -> tuple[float, float | None]:
        """The largest gain and its period: the best point of a grid, made finer around it."""
        frequencies = np.union1d(np.linspace(0, 0.5, 2049), np.geomspace(1e-7, 0.01, 200))
        for _ in range(4):
            gains = next(islice(self.gains(frequencies), index, None))
            best = int(np.argmax(gains))
            if frequencies[0] == 0 and gains[best] <= gains[0] * (1 + 1e-9):
                return float(gains[0]), None
            peak = float(gains[best]), float(1 / frequencies[best])
            frequencies = np.linspace(frequencies[max(best - 1, 0)], frequencies[: best + 2][-1], 65)
        return peak

    def variance_ratios(self, radii: dict[int, float]) -> dict[int, float]:
        """For the stages in `radii`, whose disturbances fade by those factors a period.

        Demand is noise around a repeating mean, and the filters pass each on separately.
        """
        demand, of_noise = self._scenario.demand, self._noise_ratios(radii)
        means = np.array([phase.mean for phase in demand.phases])
        if not np.ptp(means):
            return of_noise
        noise = np.mean([phase.variance for phase in demand.phases])
        waves = np.abs(np.fft.fft(means - means.mean()) / len(means)) ** 2
        gains = list(self.gains(np.arange(len(means)) / len(means)))
        return {
            index: float((ratio * noise + waves @ gains[index] ** 2) / (noise + waves.sum()))
            for index, ratio in of_noise.items()
        }

    def _noise_ratios(self, radii: dict[int, float]) -> dict[int, float]:
        """The sums of the squared impulse responses, taken until the rest cannot matter."""
        rho = self._scenario.demand.autocorrelation
        # AR(1) demand of variance 1 is independent noise of variance 1 − ρ², filtered.
        colouring = Filter(np.sqrt(1 - rho**2) * ONE, ONE - rho * DELAY)
        lags = sum(len(each.denominator.coef) for stage in self.stages for each in stage.present)
        length = 256 + 8 * lags + 2 * sum(self._scenario.order_delays)
        ratios: dict[int, float] = {}
        while len(ratios) < len(radii):
            if length > _LONGEST_RESPONSE:
                raise LimitError(
                    "policy", "lets a disturbance last too long to be summed; let it adjust or smooth faster"
                )
            impulse = np.zeros(length)
            impulse[0] = 1
            for index, order in enumerate(self._orders(colouring.apply(impulse))):
                if index not in radii:
                    continue
                if not np.isfinite(total := float(order @ order)):
                    raise LimitError("policy", "amplifies by more than a number can hold; use fewer stages")
                fading = 1 - max(radii[index], abs(rho))
                if np.mean(order[-length // 4 :] ** 2) <= 1e-14 * fading * total:
                    ratios[index] = total
            length *= 4
        return ratios
