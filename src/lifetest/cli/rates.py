"""`lifetest rates`: failure rates, probabilities and predictions."""

import re
from typing import Any

import lifetest as lt
from lifetest.cli.analysis import Analysis, Answer, bounds_phrase, call
from lifetest.cli.flags import Flags, UsageError, add_bounds, names, number, number_or_name, several
from lifetest.cli.loading import Input
from lifetest.cli.priors import FOR_RATES, make_prior

SUMMARY = "how often each part fails: a rate or a probability, with bounds"
ROLES = ("failures", "exposure", "trials", "value", "sigma")
EXAMPLES = """\
lifetest rates returns.csv --by part
lifetest rates returns.csv --by part --method bayes --prior fleet --output rates.xlsx
lifetest rates returns.csv --by part --predict failures --units 400 --duration 8760"""

_OTHER_NAMES = {"eli": "likelihood", "credible": "bayes", "confidence": "exact"}
_PLAN = ("plan_units", "plan_replace", "stop_failures", "stop_time")
_HINT = "--support goes with --method likelihood, --level and --side with bayes or exact, --units with --predict."


def add_flags(parser: Any) -> None:
    group = parser.add_argument_group("analysis")
    group.add_argument(
        "--method",
        type=lambda name: _OTHER_NAMES.get(name, name),
        choices=["likelihood", "bayes", "exact"],
        help="extended likelihood (default), credible or exact confidence intervals",
    )
    group.add_argument("--prior", **several(names, "WORD"), help="; ".join(FOR_RATES) + " (learnt from the groups)")
    group.add_argument("--support", type=number, metavar="R", help="relative likelihood at the bounds (default 0.1)")
    group.add_argument("--scale", choices=["linear", "log"], help="scale on which the prior's density is taken")
    add_bounds(group)
    group.add_argument("--terminated", choices=["time", "failure"], help="how the test ended, for exact intervals")
    other = group.add_mutually_exclusive_group()
    other.add_argument("--totals", action="store_true", help="only add up failures and exposure")
    other.add_argument("--prior-worth", action="store_true", help="how much data the prior is worth")
    other.add_argument("--predict", choices=["failures", "time", "trials"], help="predict instead of estimating")
    group.add_argument("--units", type=number_or_name, metavar="N", help="future units or trials; also a column")
    group.add_argument("--duration", type=number, metavar="T", help="how long they will run")
    group.add_argument("--nth", type=number, metavar="N", help="predict the time or trials to this many failures")
    group.add_argument("--drift", type=number, metavar="SD", help="how far the future rate may differ from the past")
    plan = parser.add_argument_group("test plan", "With a plan, the file lists only the times of the failures.")
    plan.add_argument("--plan-units", type=number, metavar="N", help="units on test")
    plan.add_argument("--plan-replace", action="store_true", help="failed units were replaced")
    plan.add_argument("--stop-failures", type=number, metavar="N", help="the test stopped at this failure")
    plan.add_argument("--stop-time", type=number, metavar="T", help="the test stopped at this time")


def choose(flags: Flags, source: Input) -> Analysis:
    verb, name, options = _choose_verb(flags)
    columns = source.columns()
    if any(flag in flags for flag in _PLAN):
        units = flags.need("A test plan", "plan_units")["plan_units"]
        columns["plan"] = lt.Plan(units, flags.get("plan_replace", False), **flags.take("stop_failures", "stop_time"))
    words = None if verb in ("totals", "confidence_interval") else flags.get("prior")
    asked = make_prior(words, FOR_RATES)
    if asked == "fleet":
        flags.need("--prior fleet", "by")

    def run(table: Any) -> Answer:
        table = source.aged(table)
        prior = _from_table(asked, table, columns) if isinstance(asked, str) else asked
        result = call(getattr(table.lifetest, verb), **options, **columns, **({"prior": prior} if words else {}))
        rounded = re.sub(r"(?<==)-?\d+\.\d+(?:e[-+]\d+)?", lambda value: f"{float(value[0]):.6g}", repr(prior))
        title = name[0].upper() + name[1:] + (f", with the prior {rounded}" if words else "")
        worst = "lowest" if verb in ("predict_time", "predict_trials") else "highest"
        return Answer(result, title, lambda result, ax: result.lifetest.plot(worst=worst, ax=ax))

    has_bounds = verb not in ("totals", "prior_worth")
    return Analysis(name, run, [options.get("units"), *(words or ())[1:]], _HINT * has_bounds, has_bounds)


def _choose_verb(flags: Flags) -> tuple[str, str, dict[str, Any]]:
    """The verb, what to call its result, and its arguments."""
    if flags.get("totals"):
        return "totals", "totals", {}
    if flags.get("prior_worth"):
        flags.need("--prior-worth", "prior")
        return "prior_worth", "the prior's worth", flags.take("support")
    method, predicted = flags.get("method", "likelihood"), flags.get("predict")
    options = flags.take("support") if method == "likelihood" else flags.take("level", "side")
    bounds = {
        "likelihood": f"extended likelihood intervals at support {options.get('support', 0.1):g}",
        "bayes": bounds_phrase(options, "Bayesian" if predicted else "credible"),
        "exact": bounds_phrase(options, "exact confidence"),
    }[method]
    if method == "bayes" and "prior" not in flags:
        raise UsageError("--method bayes needs --prior. If nothing is known, use --prior jeffreys or --prior fleet.")
    if predicted:
        if method == "exact":
            raise UsageError("--predict takes --method likelihood or --method bayes.")
        options |= _prediction(flags, predicted) | {"method": method}
        return f"predict_{predicted}", f"predicted {predicted}, with {bounds}", options
    if method == "likelihood":
        return "eli", bounds, options | flags.take("scale")
    if method == "exact":
        return "confidence_interval", bounds, options | flags.take("terminated")
    return "credible_interval", bounds, options


def _prediction(flags: Flags, predicted: str) -> dict[str, Any]:
    if predicted == "failures":
        return flags.need("--predict failures", "units") | flags.take("duration", "drift")
    return flags.need("--predict trials", "nth") if predicted == "trials" else flags.take("nth", "units")


def _from_table(kind: str, table: Any, columns: dict[str, Any]) -> lt.Gamma | lt.Beta:
    if kind == "fleet":
        return call(table.lifetest.fit_prior, **columns)
    totals = call(table.lifetest.totals, **columns)  # on a cluster, its columns are known without computing it
    return lt.Beta.jeffreys() if "trials" in totals.columns else lt.Gamma.jeffreys()
