"""A process: the dockers may strike when much cargo is on its way."""

from agents import WorldView


def port_strike(world: WorldView):
    while True:
        yield world.env.timeout(7)
        if world.on_order > 90 and world.rng.random() < 0.1:
            days = world.rng.uniform(10, 30)
            world.disrupt("transit", days, name="port strike")
            yield world.env.timeout(days + 180)  # the new agreement holds for a while


if __name__ == "__main__":
    from experiments import simulate

    result = simulate("disrupted", processes=[port_strike], replications=10)
    print(result.events.query("disruption == 'port strike'")[["day", "event"]])
