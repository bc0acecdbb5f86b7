import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from gymnasium.wrappers.vector import RecordEpisodeStatistics

import optinv as oi
from optinv.plugins import POLICIES
from tests.dynamics.test_links_and_allocation import random_model, scarce

pytestmark = pytest.mark.filterwarnings("ignore::optinv.errors.InputWarning")


@pytest.mark.filterwarnings("ignore:.*symmetric and normalized")
@pytest.mark.parametrize("settings", [{}, {"by_link": True}, {"scenarios": "holdout"}])
def test_gymnasiums_checker_passes(settings):
    env = oi.NetworkEnv(random_model(4), **settings)
    check_env(env, skip_render_check=True)
    assert env.reset()[0] in env.observation_space


def played(env):
    """The sums over one episode's counted periods, under the problem's own policy."""
    (_, info), sums, is_over = env.reset(), 0.0, False
    while not np.all(is_over):
        _, reward, _, is_over, info = env.step(info["policy_action"])
        sums += info["counted"] * np.array(
            [-reward, info["holding_cost"], info["unmet"], info["demand"]]
        )
    return sums


@pytest.mark.parametrize(("seed", "name"), list(enumerate(POLICIES)))
def test_a_built_in_policy_gets_the_simulators_figures(seed, name):
    model = replace(random_model(seed), warmup=3, holdout_scenarios=11)
    problem = oi.Problem(model, oi.load_policy(name))
    point, by_link = scarce(problem, seed), name in ("dual-index", "neural") or seed == 1
    result = oi.simulate(problem, point)
    one = oi.NetworkEnv(problem, point, scenarios="search", by_link=by_link)
    many = oi.NetworkVectorEnv(problem, point, num_envs=11, scenarios="holdout", by_link=by_link)
    sums = np.mean([played(one), played(one)], axis=0), played(many).mean(axis=1)
    for (cost, holding_cost, unmet, demand), found in zip(
        sums, (result.search, result.holdout), strict=True
    ):
        expected = found.cost, found.holding_cost, found.fill_rate
        assert (cost, holding_cost, 1 - unmet / demand) == pytest.approx(expected, rel=1e-9)


def test_an_agent_that_reads_the_observation_alone_matches_base_stock():
    problem = oi.Problem(random_model(3), oi.BaseStock(), scenarios=1)
    levels = scarce(problem, 0)
    env = oi.NetworkEnv(problem, levels, scenarios="search", observe=lambda state: state.position)
    (position, _), cost = env.reset(), 0.0
    for _ in range(problem.model.periods):
        position, reward, *_ = env.step(levels - position)
        cost -= reward
    assert cost == pytest.approx(problem.evaluate(levels).cost[0])


def test_fresh_demand_follows_the_seed_and_is_new_in_each_episode():
    env = oi.NetworkEnv(random_model(1))

    def first_demand(**seed):
        env.reset(**seed)
        return env.step(env.action_space.low)[4]["demand"]

    demands = [first_demand(seed=1), first_demand(), first_demand(seed=2), first_demand(seed=1)]
    assert demands[0] == demands[3]
    assert len(set(demands)) == 3


def test_the_vector_form_opens_new_runs_as_gymnasiums_wrappers_expect():
    env = RecordEpisodeStatistics(oi.NetworkVectorEnv(random_model(2), num_envs=3))
    env.reset(seed=0)
    infos = [env.step(env.action_space.sample())[4] for _ in range(41)]
    assert [
        (t, info["episode"]["l"].tolist()) for t, info in enumerate(infos) if "episode" in info
    ] == [
        (19, [20] * 3),
        (40, [20] * 3),
    ]


def test_faults_get_a_remedy():
    model = random_model(0)
    env = oi.NetworkEnv(model)
    with pytest.raises(oi.InputError, match=r"call reset\(\) first"):
        env.step(env.action_space.low)
    env.reset()
    for action in (3, [np.nan] * len(model.nodes), "all"):
        with pytest.raises(oi.InputError, match="give a finite order for each of the"):
            env.step(action)
    with pytest.raises(oi.InputError, match="set by_link=True"):
        oi.NetworkEnv(oi.Problem(model, oi.DualIndex()))
    with pytest.warns(oi.InputWarning, match="reward is highest with no stock"):
        oi.NetworkEnv(oi.random_mesh(2, 1, 1))


def test_without_gymnasium_the_package_imports_and_says_what_to_install():
    code = "import sys; sys.modules['gymnasium'] = None; from optinv import *; NetworkEnv(None)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert 'pip install "optinv[gym]"' in done.stderr.splitlines()[-1]
