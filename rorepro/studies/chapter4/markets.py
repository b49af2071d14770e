"""Section 4.5: synthetic markets, and what their prices earn in simulation."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...files.sources import stored_instance
from ...models.pricing import Market, set_prices
from ...models.result import plan_of
from ...solving.status import Array
from ..simulation import stream

PERCENTILES = [1, 5, 10]


@dataclass(frozen=True, eq=False)
class Setting:
    """A market, with the prices that nominal planning expects the competitors to charge."""

    market: Market
    usual: Array

    def prices(self, solver: str) -> tuple[dict[str, Array], str]:
        """Prices in whole cents, by plan, and the solver of the robust ones."""
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            robust = set_prices(self.market, "dual", solver)
        plans = {
            "Nominal": self.market.nominal_prices(self.usual),
            "Robust": plan_of(robust),
            "Mean-based": self.market.nominal_prices(self.market.levels.mean(axis=-1)),
        }
        return {name: each.round(2) for name, each in plans.items()}, robust.solver

    def rivals_against(self, prices: Array) -> Array:
        """What the competitors charge in the worst case of these prices, shaped like alpha."""
        market = self.market
        level = market.shifts.worst_case(prices[market.good]).ranges.reshape(*market.alpha.shape, 1)
        return np.take_along_axis(market.levels, level, axis=-1)[..., 0]

    def varied(self, deviating: float) -> "Setting":
        """With another share of the noise terms deviating."""
        market = self.market
        budgets = market.shifts.range_budgets[0], int(deviating * market.alpha.size)
        return Setting(
            Market(market.a, 1, market.alpha, market.levels, market.noise, *budgets), self.usual
        )

    def revenues(
        self, prices: dict[str, Array], count: int, random: np.random.RandomState
    ) -> dict[str, Array]:
        """Common futures: every level equally likely, and the noise uniform."""
        market, levels = self.market, self.market.levels.shape[-1]
        shifts = (market.alpha[..., None] * market.levels).reshape(-1, levels)
        chosen = np.arange(len(shifts)), random.randint(levels, size=(count, len(shifts)))
        noise = market.noise.reshape(-1, levels)[chosen] * random.uniform(-1, 1, chosen[1].shape)
        intercepts = market.a + (shifts[chosen] + noise).reshape(count, market.n, -1).sum(axis=2)
        return {name: (intercepts - market.beta * p) @ p for name, p in prices.items()}


def random_market(goods: int, competitors: int, levels: int, seed: int, number: int = 0) -> Setting:
    """β = 1, α in [0.5, 2] shared among the competitors, and a as in Section 4.5."""

    def make() -> pd.DataFrame:
        random, shape = stream(seed, f"market {competitors}", number), (goods, competitors, levels)
        usual = random.uniform(20, 100, (goods, 1, 1))
        factors = np.sort(random.uniform(0.7, 1, shape))
        factors[..., -1] = random.uniform(1, 1.15, shape[:2])
        columns = {
            "market_price": usual,
            "alpha": random.uniform(0.5, 2, (goods, competitors, 1)) / competitors,
            "price": usual * factors,
            "noise": usual * random.uniform(0.05, 0.15, shape) / competitors,
        }
        index = pd.Index(np.repeat(np.arange(1, goods + 1), competitors * levels), name="good")
        return pd.DataFrame(
            {k: np.broadcast_to(v, shape).ravel() for k, v in columns.items()}, index
        ).round(4)

    table = stored_instance(f"market-{number}-{goods}x{competitors}x{levels}-seed{seed}", make)
    shape = (goods, levels) if competitors == 1 else (goods, competitors, levels)
    usual, alpha, price, noise = (table[name].to_numpy().reshape(shape) for name in table)
    usual, alpha = usual[..., 0], alpha[..., 0]
    # This a makes the market price the best reply to competitors who all charge it.
    a = 2 * usual.reshape(goods, -1)[:, 0] - (alpha * usual).reshape(goods, -1).sum(axis=1)
    per_level = math.ceil((goods if competitors == 1 else competitors) / levels)
    return Setting(Market(a, 1, alpha, price, noise, [per_level] * levels, alpha.size // 2), usual)


def percentile_gains(revenues: Array, baseline: Array) -> Array:
    """Percent gains at the 1st, 5th and 10th percentiles, and in the mean."""
    ours, theirs = (
        np.r_[np.percentile(each, PERCENTILES), each.mean()] for each in (revenues, baseline)
    )
    return 100 * (ours / theirs - 1)


def gain_table(revenues: dict[str, Array], random: np.random.RandomState) -> pd.DataFrame:
    """The robust prices' gains, with 95% intervals from resampling the common futures."""
    robust, parts = revenues["Robust"], []
    resamples = random.randint(len(robust), size=(400, len(robust)))
    for name in ("Nominal", "Mean-based"):
        gains = [percentile_gains(robust[rows], revenues[name][rows]) for rows in resamples]
        low, high = np.percentile(gains, [2.5, 97.5], axis=0)
        columns = {"Gain (%)": percentile_gains(robust, revenues[name]), "From": low, "To": high}
        measures = ["1st percentile", "5th percentile", "10th percentile", "Mean"]
        parts.append(pd.DataFrame({"Against": name, "Measure": measures} | columns))
    return pd.concat(parts, ignore_index=True)
