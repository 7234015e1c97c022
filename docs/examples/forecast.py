"""A policy with memory: order up to a smoothed forecast of demand."""

from agents import Situation


class Forecast:
    def __init__(self, smoothing=0.3, cover=2.5):
        self.smoothing, self.cover = smoothing, cover  # cover: cycles of demand to hold
        self.forecast = None

    def __call__(self, now: Situation):
        if self.forecast is None:
            self.forecast = now.demand_distribution.expectation()
        else:
            self.forecast += self.smoothing * (now.past_demand[-1] - self.forecast)
        return max(self.cover * self.forecast - now.position, 0)


if __name__ == "__main__":
    from experiments import simulate

    result = simulate("disrupted", policy=Forecast, replications=10)
    print(result.totals.loc[["profit", "fill_rate"]])
