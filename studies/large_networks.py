"""`auto` on large networks, beside uniform scaling and `ga` given the same time.

    python -m studies.large_networks MODEL.toml ... [--time-limit SECONDS] [--quick]

Without a time limit `auto` runs as it does by default. With no model, a random one is used.
"""

import optinv as oi
from studies.common import print_header, print_row, read_flags


def compare(model: oi.Model, policy: oi.Policy, time_limit: float | None) -> None:
    problem = oi.Problem(model, policy)
    auto = oi.optimize(problem, time_limit=time_limit)
    ga = oi.optimize(problem, oi.GA(), time_limit=auto.seconds)
    scaled = auto.details["stages"][0]["value"]  # auto begins with the best uniform scaling
    rates = (
        f"{figures.fill_rate:.2%}" if figures else "" for figures in (auto.search, auto.holdout)
    )
    labels = model.name, f"{len(model.nodes):,}", policy.name, f"{auto.seconds:.0f}"
    print_row(*labels, f"{auto.value:,.0f}", *rates, f"{scaled:,.0f}", f"{ga.value:,.0f}")


def main() -> None:
    options = read_flags(__doc__, {"nodes": 20, "time_limit": 1.0}, [], nodes=300, time_limit=float)
    models = [oi.load_model(path) for path in options.paths]
    print_header(
        "Network",
        "Nodes",
        "Policy",
        "Seconds",
        "`auto`",
        "Fill rate",
        "Hold-out",
        "Scaling",
        "`ga`",
    )
    for model in models or [oi.random_mesh(options.nodes, acyclic=True)]:
        for policy in (oi.BaseStock(), oi.NetworkedBaseStock()):
            compare(model, policy, options.time_limit)


if __name__ == "__main__":
    main()
