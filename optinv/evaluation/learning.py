"""Leave out of a search the periods in which a rule is still learning."""

from collections.abc import Iterator

from optinv.checks.user_code import returned_by
from optinv.checks.validation import whole
from optinv.errors import PolicyError, show
from optinv.model.scenarios import Sample
from optinv.model.steady import Window
from optinv.policies.contract import Policy
from optinv.policies.setting import Setting
from optinv.results.records import Finding


def window_after_learning(policy: Policy, setting: Setting, search: Sample) -> Window:
    """Only a replay that goes on into its hold-out has learnt by the time that it is scored."""
    history, window = setting.model.history, search.window
    with returned_by(policy.periods_to_learn, PolicyError):
        if not whole().holds(periods := policy.periods_to_learn(setting)):
            raise PolicyError(f"periods_to_learn() returned {show(periods)}; give a whole number.")
        is_replayed = history and not search.block_length and history.holdout_by == "period"
        if not is_replayed or search.is_steady or periods <= window.warmup:
            return window
        if periods >= window.periods:
            raise PolicyError(
                f"periods_to_learn() returned {periods:,}, which leaves none of the "
                f"{window.periods:,} searched periods; return less, or add history."
            )
    return Window(int(periods), window.periods - int(periods))


def learning_findings(search: Sample) -> Iterator[Finding]:
    periods, counted = search.window
    if not search.is_steady and periods > search.model.warmup:
        text = (
            f"The policy learns from the first {periods:,} periods, so its search counts only the "
            f"{counted:,} after them. To search other policies on the same periods, set warmup = "
            f"{periods}."
        )
        yield Finding("learning", "neutral", text)
