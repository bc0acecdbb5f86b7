"""`auto` on large networks, beside uniform scaling and `ga` given the same time.

    python studies/large_networks.py MODEL.toml ... [--time-limit SECONDS] [--quick]

Without a time limit `auto` runs as it does by default. With no model, a random one is used.
"""

import argparse
import warnings

import optinv as oi


def compare(model: oi.Model, policy: oi.Policy, time_limit: float | None) -> None:
    problem = oi.Problem(model, policy)
    auto = oi.optimize(problem, time_limit=time_limit)
    ga = oi.optimize(problem, oi.GA(), time_limit=auto.seconds)
    scaled = auto.details["stages"][0]["value"]  # auto begins with the best uniform scaling
    print(
        f"| {model.name} | {len(model.nodes):,} | {policy.name} | {auto.seconds:.0f} "
        f"| {auto.value:,.0f} | {auto.search.fill_rate:.2%} | {auto.holdout.fill_rate:.2%} "
        f"| {scaled:,.0f} | {ga.value:,.0f} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*")
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--quick", action="store_true", help="a short run, to try the script")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", oi.RangeWarning)
    models = [oi.load_model(path) for path in arguments.models]
    print("| Network | Nodes | Policy | Seconds | `auto` | Fill rate | Hold-out | Scaling | `ga` |")
    print("|---" * 9 + "|")
    for model in models or [oi.random_mesh(20 if arguments.quick else 300, acyclic=True)]:
        for policy in (oi.BaseStock(), oi.NetworkedBaseStock()):
            compare(model, policy, 1 if arguments.quick else arguments.time_limit)


if __name__ == "__main__":
    main()
