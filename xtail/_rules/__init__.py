"""Rules that choose k. Each works on a whole batch, for any estimator."""

from xtail._rules.candidates import Candidates
from xtail._rules.discrepancy import expected_quantile_discrepancy
from xtail._rules.distances import KS_DISTANCE, QUANTILE_DISTANCE
from xtail._rules.double_bootstrap import WORKSPACE, double_bootstrap
from xtail._rules.forest import forest
from xtail._rules.formulas import amse, rule_of_thumb
from xtail._rules.rule import Rule
from xtail._rules.stability import stability, stable_order

RULES = {
    rule.name: rule
    for rule in (
        Rule("amse", amse, options=lambda index: () if index.best_k else ("rho", "beta")),
        Rule("forest", forest, paths=lambda width: 20, least_workspace=2**12),
        Rule("stability", stability, paths=lambda width: 12),
        Rule("double_bootstrap", double_bootstrap, least_workspace=WORKSPACE),
        Rule("rule_of_thumb", rule_of_thumb),
        KS_DISTANCE,
        QUANTILE_DISTANCE,
        Rule(
            "expected_quantile_discrepancy",
            expected_quantile_discrepancy,
            least_workspace=WORKSPACE,
            options=lambda index: ("resamples",),
            marks=(),
        ),
    )
}

__all__ = ["RULES", "Candidates", "Rule", "stable_order"]
