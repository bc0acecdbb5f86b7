"""The `--quick` form of every script runs, and prints a figure that is known to be right.

Timings are not held to any value; of a benchmark, only the arithmetic and the counts are.
"""

import importlib
import re
import sys
from pathlib import Path

import pytest

import optinv as oi
from studies.common import BY_GIVEN_SHARES

STUDIES = Path(__file__).parents[1] / "studies"
CHECKS = {}


def checks(script):
    return lambda check: CHECKS.setdefault(script, check)


class Printed(str):
    @property
    def tables(self):
        """Each Markdown table, as a list of rows by heading."""
        found = []
        for block in re.findall(r"(?:^\|.*\n)+", self, re.MULTILINE):
            head, _, *rows = ([c.strip() for c in r.split("|")[1:-1]] for r in block.splitlines())
            found.append([dict(zip(head, row, strict=False)) for row in rows])
        return found


def number(cell):
    return float(re.search(r"[-+]?\d[\d,]*\.?\d*", cell)[0].replace(",", ""))


@checks("optimizers")
def no_optimiser_beats_the_proved_optimum(out):
    [best], excesses, *_ = out.tables
    assert 8366.8 <= number(best["reference"]) < 1.5 * 8366.8
    assert len(excesses) == 8
    assert Path("optimizer-study/optimizers-profile.png").stat().st_size > 10_000


@checks("forecast_levels")
def a_forecast_costs_little_on_steady_demand_and_saves_much_at_a_peak(out):
    steady, peaks = out.tables
    assert all(abs(number(row["Cost above `nbs`, %"])) < 25 for row in steady)
    assert all(number(row["Cost against `nbs`"]) < 80 for row in peaks)


@checks("yardsticks")
def no_policy_beats_the_best_of_any_form(out):
    [optimum], [lost_sales], (best, fixed, trained) = out.tables
    assert number(optimum["Largest error"]) < 0.005
    assert -0.1 < number(lost_sales["`neural` above, %"]) < 1
    assert number(best["Lost sales"]) <= number(trained["Lost sales"]) < number(fixed["Lost sales"])


@checks("policies")
def the_differences_are_those_of_the_costs(out):
    [rows] = out.tables
    assert {row["Policy"].strip("`") for row in rows} == set(BY_GIVEN_SHARES)
    costs = [number(row["Hold-out cost"]) for row in rows]
    assert costs == sorted(costs)
    above = [number(row["Above the leader, %"]) for row in rows]
    assert above == pytest.approx([100 * (cost / costs[0] - 1) for cost in costs], abs=0.02)


@checks("large_networks")
def auto_meets_the_target_at_no_more_than_the_scaling_costs(out):
    assert [row["Policy"] for row in out.tables[0]] == ["cbs", "nbs"]
    for row in out.tables[0]:
        assert number(row["Fill rate"]) >= 98
        assert 0 < number(row["`auto`"]) <= number(row["Scaling"])


@checks("opening_stock")
def the_saving_is_that_of_the_stored_runs(out):
    runs = oi.load_runs("opening-study/3-2-cycles-steady")
    costs = runs.pivot(index="model", columns="policy", values="holdout_cost")
    saving = 100 * (1 - costs.nbs.mean() / costs.cbs.mean())
    assert number(out.tables[0][0]["Saving, steady"]) == pytest.approx(saving, abs=0.05)


@checks("tuned_shares")
def free_shares_cost_no_more_than_the_given_ones_that_they_start_from(out):
    assert len(out.tables[0]) == 4
    for row in out.tables[0]:
        assert 0 < number(row["Tuned shares"]) < 1.03 * number(row["Cost a period, given shares"])


@checks("imperfect_information")
def every_variant_is_held_against_perfect_information_at_the_same_target(out):
    assert [number(row["Above `nbs`, %"]) for row in out.tables[0][::8]] == [0, 0]
    assert all(97 < number(row["Fill rate"]) < 99.5 for row in out.tables[0])


@checks("literature.dual_sourcing")
def the_dual_index_is_near_the_best(out):
    assert number(out.tables[0][0]["`dual-index`"]) == pytest.approx(16.7824, rel=0.003)


@checks("literature.clark_scarf")
def waiting_requests_reach_the_optimum_of_a_chain(out):
    assert all(abs(number(cell)) < 0.7 for cell in list(out.tables[0][0].values())[3:])


@checks("benchmarks.custom_plugins")
def each_ratio_is_that_of_its_speeds(out):
    assert len(out.tables[0]) == 5
    for row in out.tables[0]:
        ratio = number(row["From a file"]) / number(row["Built-in, candidates a second"])
        assert number(row["Ratio"]) == pytest.approx(100 * ratio, rel=0.05)


@checks("literature.paper")
def levels_for_full_service_lose_no_sale(out):
    assert [row["fill rate"] for row in out.tables[2]] == ["100.00%, 100.00%"] * 2
    for row in out.tables[2]:
        saving = 100 * (1 - number(row["NBS cost"]) / number(row["CBS cost"]))
        assert number(row["saving"]) == pytest.approx(saving, abs=1)


@checks("literature.zipkin")
def the_costs_are_zipkins(out):
    [[row]] = out.tables
    assert number(row["`cbs` (level)"]) == pytest.approx(4.16, abs=0.02)
    assert 4.04 < number(row["`capped` (level, cap)"]) < 4.1


@checks("literature.zheng_federgruen")
def the_cost_is_the_published_optimum(out):
    assert number(out.tables[0][0]["Cost"]) == pytest.approx(35.022, rel=0.003)


@checks("benchmarks.speed")
def each_ratio_is_that_of_its_rates(out):
    lines = re.findall(r": ([\d.,]+)× \(([\d,]+) against ([\d.,e+]+) million", out)
    assert len(lines) >= 7
    for ratio, ours, theirs in (map(number, line) for line in lines):
        assert ratio * theirs == pytest.approx(ours, rel=0.01, abs=0.5 + 0.005 * theirs)


@checks("benchmarks.waiting")
def each_wait_is_set_against_the_import(out):
    first, *others = out.tables[0]
    assert len(others) == 3
    for row in others:
        seconds = number(row["Against `import numpy`"]) * number(first["Seconds"])
        assert seconds == pytest.approx(number(row["Seconds"]), rel=0.15)


@checks("benchmarks.custom_policy")
def the_manuals_policy_runs_under_each_optimiser(out):
    assert len(out.tables[0]) == 5
    for _, built_in, own, ratio in map(dict.values, out.tables[0]):
        assert number(ratio) / 100 * number(built_in) == pytest.approx(number(own), rel=0.05, abs=2)


@checks("benchmarks.runner_scaling")
def a_run_is_stored_in_a_few_kilobytes(out):
    [[row]] = out.tables
    assert row["Runs"] == "20"
    assert 1 < number(row["kB a run"]) < 5


@checks("benchmarks.table_loading")
def one_table_is_read_and_one_refused(out):
    [read], [refused] = out.tables
    assert (read["Rows"], refused["Refused"]) == ("2,000", "cell_in_the_far_corner")


@checks("benchmarks.exact_frontier")
def the_proof_is_of_the_grids_optimum(out):
    row = out.tables[0][0]
    assert (row["Status"], row["Cost"]) == ("optimal", "2,627.5")


@checks("benchmarks.highs_and_scip")
def every_way_proves_a_tiny_mesh(out):
    [rows] = out.tables
    assert [row["Gap"] for row in rows] == ["proved"] * 4
    assert rows[0]["LPs"] == "0" != rows[2]["LPs"]


@checks("benchmarks.known_optima")
def the_reference_optimum_is_proved(out):
    [[row]] = out.tables
    assert (row["Distance"], row["Status"]) == ("0.000%", "optimal")


@checks("benchmarks.ga_vs_exact")
def the_ga_finds_the_optima(out):
    found = [(number(row["Value"]), row["ga"]) for row in out.tables[0]]
    assert found == [(2509.81, "0.000%"), (2456.32, "0.000%")]


@checks("validation.milp_vs_grid")
def every_problem_is_checked_and_none_is_wrong(out):
    rows = [row for row in out.tables[0] if row["Check"].startswith("milp")]
    assert sum(number(row["Problems"]) for row in rows) == 3
    assert "WRONG" not in out


@checks("validation.confidence")
def confidence_buys_service(out):
    for plain, sure in zip(out.tables[0][::2], out.tables[0][1::2], strict=True):
        assert sure["Runs that meet 95%"] == "2 of 2"
        assert number(sure["Mean cost"]) > number(plain["Mean cost"])


@checks("validation.history_intervals")
def confidence_meets_the_target_of_the_true_process(out):
    assert len(out.tables[0]) == 9
    assert all(number(row["True fill rate"]) >= 95 for row in out.tables[0])


@checks("validation.steady_runs")
def a_steady_run_gives_the_long_runs_figures(out):
    [[row]] = out.tables
    assert abs(number(row["Fill rate, points"])) < 0.3
    assert abs(number(row["Cost, %"])) < 2


@pytest.mark.parametrize("script", CHECKS)
@pytest.mark.filterwarnings("ignore::optinv.errors.OptinvWarning")
def test_the_quick_form(script, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [script, "--quick"])
    assert not importlib.import_module(f"studies.{script}").main()
    CHECKS[script](Printed(capsys.readouterr().out))


def test_every_script_has_a_check():
    scripts = [p for p in STUDIES.rglob("*.py") if "\ndef main(" in p.read_text(encoding="utf-8")]
    assert {".".join(p.relative_to(STUDIES).with_suffix("").parts) for p in scripts} == set(CHECKS)
